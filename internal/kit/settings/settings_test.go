package settings

import (
	"fmt"
	"slices"
	"testing"

	"github.com/contend-db/contend/core"
)

func TestTheValuesOfAnOption(t *testing.T) {
	for _, c := range []struct {
		option core.Option
		want   []string
	}{
		{core.Option{Default: "b", Choices: []string{"a", "b", "c"}}, []string{"b", "a", "c"}},
		{core.Option{Kind: core.Int, Default: "4", Max: 16}, []string{"4", "0", "1", "2", "16"}},
		{core.Option{Kind: core.Int, Default: "1k", Min: 1, Max: 1e9}, []string{"1000", "1", "2", "3", "16000"}},
		{core.Option{Kind: core.Int, Default: "1", Min: 1, Max: 1}, []string{"1"}},
		{core.Option{Kind: core.Float, Default: "0.2", Max: 1}, []string{"0.2", "0", "0.5", "1"}},
		{core.Option{Default: "one", NamesProtocol: true}, []string{"one", "other"}},
		{core.Option{Default: "any text"}, []string{"any text"}},
	} {
		if got := Values(c.option, []string{"other"}); !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v, want %v", c.option, got, c.want)
		}
	}
}

func TestEveryPairThatIsAcceptedOccursInFewSettings(t *testing.T) {
	values := map[string][]string{}
	for i, n := range []int{2, 4, 3, 2, 5, 1, 3} {
		for value := range n {
			values[fmt.Sprint("o", i)] = append(values[fmt.Sprint("o", i)], fmt.Sprint(value))
		}
	}
	refused := func(s Setting) bool { return s["o0"] == "1" && s["o4"] == "3" }
	picked := Pick(values, func(s Setting) bool { return !refused(s) })
	if len(picked) > 35 || slices.ContainsFunc(picked, refused) {
		t.Errorf("got %d settings of the 720: %v", len(picked), picked)
	}
	has := func(s Setting, option, value string) bool {
		return s[option] == value || s[option] == "" && value == "0"
	}
	for a := range values {
		for b := range values {
			for i := range len(values[a]) * len(values[b]) {
				x, y := values[a][i/len(values[b])], values[b][i%len(values[b])]
				occurs := slices.ContainsFunc(append(picked, nil), func(s Setting) bool { return has(s, a, x) && has(s, b, y) })
				if a != b && !occurs && !refused(Setting{a: x, b: y}) {
					t.Errorf("no setting has %s=%s with %s=%s", a, x, b, y)
				}
			}
		}
	}
}

func TestFewCombinationsAreAllTried(t *testing.T) {
	onOff := []string{"on", "off"}
	if picked := Pick(map[string][]string{"a": onOff, "b": onOff, "c": onOff}, func(Setting) bool { return true }); len(picked) != 7 {
		t.Errorf("got %v", picked)
	}
}
