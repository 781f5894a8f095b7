package result

import (
	"testing"
	"time"

	"github.com/contend-db/contend/bench/internal/machine"
)

func TestAProgramIsNamedByTheCommitOfItsEarliestRun(t *testing.T) {
	runs := []struct {
		started              int64
		binary, commit, want string
	}{
		{4, "one", "b", "a"},
		{3, "one", "a", "a"},
		{5, "one", "unknown", "a"},
		{1, "two", "c", "c"},
		{1, "", "d", "d"}, // stamped with a clean commit
		{2, "", "e", "e"},
		{1, "unknown", "f", "f"},
		{2, "unknown", "g", "g"},
	}
	var results []*Result
	for _, r := range runs {
		results = append(results, &Result{Started: time.Unix(r.started, 0), Machine: machine.Machine{Binary: r.binary, Commit: r.commit}})
	}
	UnifyBuilds(results)
	for i, r := range runs {
		if got := results[i].Machine.Commit; got != r.want {
			t.Errorf("%+v: the commit is %s", r, got)
		}
	}
}
