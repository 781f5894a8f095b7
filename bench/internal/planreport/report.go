// Package planreport says what a planner makes of a trace, and whether that beats running it unplanned.
package planreport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/runner"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/texttable"
	"github.com/contend-db/contend/core"
)

// A Report sums up plans. A transaction is known by its position in the trace.
type Report struct {
	Protocol      string  `json:"protocol"`
	Workers       int     `json:"workers"`
	Txns          int     `json:"txns"`
	ResidualShare float64 `json:"residual_share"`
	// Speedup is the most that the plans allow over one worker.
	Speedup     float64 `json:"speedup"`
	HottestKeys []Key   `json:"hottest_keys"`
	Batches     []Batch `json:"batches"`
	// Race is set by Judge.
	Race *Race `json:"simulated,omitempty"`

	work, span float64
	uses       map[core.Key]Key
}

// A Batch is one plan.
type Batch struct {
	Clusters [][]int `json:"clusters"`
	Residual []int   `json:"residual"`
	Fallback string  `json:"fallback,omitempty"`
}

// A Key counts the transactions that touch a key, and those that write it.
type Key struct {
	Name    string `json:"key"`
	Txns    int    `json:"txns"`
	Writers int    `json:"writers"`
}

// Make plans an experiment's trace with the first of the asked protocols that can, and races all
// the experiment's protocols on it.
func Make(ctx context.Context, x *sweep.Experiment, asked []string, c console.Console) (*Report, error) {
	jobs, err := runner.Jobs(x)
	if err != nil {
		return nil, err
	}
	for _, notice := range jobs[0].Stream().Schema().Notices {
		c.Tell("%s", notice)
	}
	o, err := firstPlans(ctx, jobs, asked)
	if err != nil {
		return nil, err
	}
	for _, job := range jobs {
		job.Shorten(MostRaced)
	}
	results, err := runner.RunUnsaved(ctx, jobs)
	if err == nil {
		err = o.Judge(results, func(first, second string, txns int64, repeat int) (float64, error) {
			return runner.Margin(ctx, jobs, [2]string{first, second}, txns, repeat)
		})
	}
	if err != nil {
		return nil, console.Failed(err)
	}
	return o, nil
}

// firstPlans has the plans of the first of some protocols that makes any.
func firstPlans(ctx context.Context, jobs []*runner.Job, protocols []string) (*Report, error) {
	for _, job := range jobs {
		if !slices.Contains(protocols, job.Header.Protocol) {
			continue
		}
		o := &Report{Protocol: job.Header.Protocol, Workers: job.Header.Workers, HottestKeys: []Key{}, uses: map[core.Key]Key{}}
		if err := job.Plans(ctx, o.Add); errors.Is(err, runner.ErrNoPlanner) {
			continue
		} else if err != nil {
			return nil, console.Failed(err)
		}
		o.Finish(job.Stream().Schema().Tables[0].Describe)
		return o, nil
	}
	return nil, fmt.Errorf("--protocol: none of %s plans batches", strings.Join(protocols, ","))
}

// cost is a transaction's work, in accesses.
func cost(txn []core.Access) float64 { return float64(max(len(txn), 1)) }

// Add takes the next batch.
//
// A phase lasts at least as long as its work spread over all workers, as its
// longest cluster, and as the writers of any one key, who have to take turns.
func (o *Report) Add(batch *core.Batch, plan *core.Plan) {
	b := Batch{Clusters: [][]int{}, Residual: []int{}, Fallback: plan.Fallback}
	for _, phase := range plan.Phases {
		var work, longest float64
		turns := map[core.Key]float64{}
		for _, queue := range phase.Queues {
			var members []int
			var length float64
			for _, i := range queue {
				members, length = append(members, o.Txns+int(i)), length+cost(batch.Txns[i])
				longest = max(longest, cost(batch.Txns[i]))
				for _, a := range batch.Txns[i] {
					use := o.uses[a.Key()]
					if use.Txns++; a.Writes() {
						use.Writers++
					}
					if o.uses[a.Key()] = use; a.Writes() && !phase.Bare {
						turns[a.Key()] += cost(batch.Txns[i])
						longest = max(longest, turns[a.Key()])
					}
				}
			}
			if work += length; !phase.Bare {
				b.Residual = append(b.Residual, members...)
			} else if len(members) > 0 {
				b.Clusters, longest = append(b.Clusters, members), max(longest, length)
			}
		}
		o.work, o.span = o.work+work, o.span+max(longest, work/float64(o.Workers))
	}
	o.ResidualShare = (o.ResidualShare*float64(o.Txns) + float64(len(b.Residual))) / float64(o.Txns+len(batch.Txns))
	o.Txns, o.Speedup, o.Batches = o.Txns+len(batch.Txns), o.work/o.span, append(o.Batches, b)
}

const shown = 10 // keys, batches, and clusters of a batch

// Finish picks the hottest keys: the most used of those that can conflict.
func (o *Report) Finish(describe func(uint64) string) {
	maps.DeleteFunc(o.uses, func(_ core.Key, use Key) bool { return use.Writers == 0 || use.Txns < 2 })
	keys := slices.SortedFunc(maps.Keys(o.uses), func(a, b core.Key) int {
		return cmp.Or(cmp.Compare(o.uses[b].Txns, o.uses[a].Txns), cmp.Compare(a, b))
	})
	for _, key := range keys[:min(len(keys), shown)] {
		o.HottestKeys = append(o.HottestKeys, Key{describe(key.ID()), o.uses[key].Txns, o.uses[key].Writers})
	}
}

func (o *Report) String() string {
	batches := texttable.New("", ">batch", ">clusters", ">residual", "cluster sizes", "fallback")
	for i, b := range o.Batches[:min(len(o.Batches), shown)] {
		var sizes []string
		for _, cluster := range b.Clusters {
			sizes = append(sizes, fmt.Sprint(len(cluster)))
		}
		if len(sizes) > shown {
			sizes = append(sizes[:shown], "...")
		}
		batches.Add([]string{fmt.Sprintf("%d of %d", i+1, len(o.Batches)), fmt.Sprint(len(b.Clusters)), fmt.Sprint(len(b.Residual)), strings.Join(sizes, " "), b.Fallback})
	}
	text := fmt.Sprintf("%s transactions, planned by %s for %d workers\n\n%v\n", texttable.Count(float64(o.Txns)), o.Protocol, o.Workers, batches)
	if len(o.HottestKeys) > 0 {
		keys := texttable.New("", "hottest keys", ">transactions", ">writers")
		for _, key := range o.HottestKeys {
			keys.Add([]string{key.Name, texttable.Percent(float64(key.Txns) / float64(o.Txns)), texttable.Percent(float64(key.Writers) / float64(o.Txns))})
		}
		text += keys.String() + "\n"
	}
	return text + fmt.Sprintf("Residual share: %s\nBest speed-up: %.2fx over one worker, before the cost of planning\n\n%v",
		texttable.Percent(o.ResidualShare), o.Speedup, o.Race)
}
