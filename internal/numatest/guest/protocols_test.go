//go:build numa && linux

package guest

import (
	"strings"
	"testing"

	_ "github.com/contend-db/contend/cc/all"
	"github.com/contend-db/contend/core"
)

func TestProtocols(t *testing.T) {
	var names []string
	for _, d := range core.Protocols() {
		if !d.Unsafe {
			names = append(names, d.Name)
		}
	}
	results := launch{}.run(t, "--verify --workers 16 --pin cores --rows 2000 --ops 4 --txns 1000 --protocol "+strings.Join(names, ","))
	if len(results) != len(names) {
		t.Errorf("%d results for %d protocols", len(results), len(names))
	}
	for _, r := range results {
		t.Logf("%s: %d commits, %d aborts", r.Protocol, r.Commits, r.Aborts)
		if !r.Verified || r.Oversubscribed || len(r.Placement.CPUs) != 16 || len(r.Placement.Nodes) != 2 {
			t.Errorf("want a verified run on 16 CPUs and 2 nodes, got %+v", r)
		}
	}
}
