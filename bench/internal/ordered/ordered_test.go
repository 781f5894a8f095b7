package ordered

import (
	"fmt"
	"testing"
)

func TestTheOrderOfFirstAppearanceIsKept(t *testing.T) {
	var list []string
	if got := fmt.Sprint(Add(&list, "occ"), Add(&list, "mvto"), Add(&list, "occ")); got != "0 1 0" || len(list) != 2 {
		t.Errorf("the indexes are %s, in %q", got, list)
	}
	groups := GroupBy([]string{"ssi", "mocc", "si", "mvto"}, func(name string) string { return name[:1] })
	if got := fmt.Sprint(groups); got != "[[ssi si] [mocc mvto]]" {
		t.Errorf("the groups are %s", got)
	}
}
