package cctest

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/contend-db/contend/bench/tpcc"
	"github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/txn"
)

// BenchmarkYCSB races the protocol on the paper's YCSB at three levels of
// contention. An iteration is one transaction, and -cpu sets the workers. With
// -short the table has 100,000 rows in place of 10 million.
//
// The environment variable CONTEND_POLICY sets the run policy. It takes the names and
// values of the flags of "contend run", as in "backoff=none,adaptive prefetch=off".
func BenchmarkYCSB(b *testing.B, protocol string, options ...string) {
	for _, c := range []struct{ theta, partitions string }{{"0", "4"}, {"0.9", "4"}, {"1.2", "2"}} {
		values := map[string]string{"theta": c.theta, "partitions": c.partitions}
		if testing.Short() {
			values["rows"] = "100k"
		}
		race(b, fmt.Sprintf("theta=%s/partitions=%s", c.theta, c.partitions), ycsb.Name, values, protocol, options)
	}
}

// BenchmarkTPCC is BenchmarkYCSB for TPC-C. With -short a district has 100
// customers in place of 3,000.
func BenchmarkTPCC(b *testing.B, protocol string, options ...string) {
	for _, c := range []struct{ mix, warehouses string }{{"paper", "1"}, {"paper", "4"}, {"full", "4"}} {
		values := map[string]string{"mix": c.mix, "warehouses": c.warehouses}
		if testing.Short() {
			values["customers"] = "100"
		}
		race(b, fmt.Sprintf("mix=%s/warehouses=%s", c.mix, c.warehouses), tpcc.Name, values, protocol, options)
	}
}

const (
	benchBatch  = 10_000
	benchWarmup = 5 * benchBatch
)

var trailingNumber = regexp.MustCompile(`-(\d+)$`)

// benchmarkName ends with the protocol, for "benchstat -col /protocol". benchstat
// reads a final "-2" as GOMAXPROCS, and with -cpu 1 the testing package adds no such
// suffix of its own. So that hyphen is escaped, as it is in a report's benchstat.txt.
func benchmarkName(settings, protocol string) string {
	return settings + "/protocol=" + trailingNumber.ReplaceAllString(protocol, "%2D$1")
}

const policyVariable = "CONTEND_POLICY"

// A namedPolicy's name is a part of a benchmark's, such as "/backoff=none".
type namedPolicy struct {
	name   string
	policy policy.Policy
}

// readPolicies returns a policy for every combination of the values in the text.
func readPolicies(text string) ([]namedPolicy, error) {
	defaults, err := policy.New(nil)
	policies := []namedPolicy{{"", defaults}}
	settings := policy.Settings()
	for field := range strings.FieldsSeq(text) {
		name, values, _ := strings.Cut(strings.TrimLeft(field, "-"), "=")
		i := slices.IndexFunc(settings, func(s policy.Setting) bool { return s.Name == name })
		if i < 0 {
			var names []string
			for _, s := range settings {
				names = append(names, s.Name)
			}
			return nil, fmt.Errorf("%s: %q is not one of %s", policyVariable, name, strings.Join(names, ", "))
		}
		var combined []namedPolicy
		for _, earlier := range policies {
			for value := range strings.SplitSeq(values, ",") {
				p := earlier
				if value, err = settings[i].Set(&p.policy, value); err != nil {
					return nil, fmt.Errorf("%s: %s: %w", policyVariable, name, err)
				}
				p.name += "/" + name + "=" + value
				combined = append(combined, p)
			}
		}
		policies = combined
	}
	return policies, err
}

func race(b *testing.B, name, workloadName string, values map[string]string, protocol string, options []string) {
	policies, err := readPolicies(os.Getenv(policyVariable))
	rig.Must(b, err)
	for _, p := range policies {
		raceUnder(b, p.policy, name+p.name, workloadName, values, protocol, options)
	}
}

func raceUnder(b *testing.B, policy policy.Policy, name, workloadName string, values map[string]string, protocol string, options []string) {
	s, err := kit.NewSubject(protocol, options)
	rig.Must(b, err)
	w, err := workload.New(workloadName, values)
	rig.Must(b, err)
	stream, err := feed.NewStream(w, 1, 0)
	rig.Must(b, err)
	defer stream.Close()

	// The testing package calls the function with a growing b.N. One load serves
	// them all, unless -cpu has changed.
	var e *engine.Engine
	workers := 0
	finish := func(b *testing.B) {
		if e != nil {
			defer e.Close()
			if txn.KeepsDataWhole(s.Protocol, stream.Schema()) && !b.Failed() {
				rig.Must(b, e.Check())
			}
		}
	}
	defer finish(b)
	b.Run(benchmarkName(name, protocol), func(b *testing.B) {
		if workers != runtime.GOMAXPROCS(0) {
			finish(b)
			workers = runtime.GOMAXPROCS(0)
			e, err = engine.Open(b.Context(), engine.Config{
				Stream: stream, Protocol: s.Protocol, Options: s.Options, Index: index.Hash,
				Workers: workers, Batch: benchBatch, Policy: policy, Watchdog: kit.Watchdog,
			})
			rig.Must(b, err)
			_, err = e.Run(b.Context(), engine.Window{Txns: benchWarmup, Warmup: true})
			rig.Must(b, err)
		}
		b.ResetTimer()
		stats, err := e.Run(b.Context(), engine.Window{Txns: int64(b.N)})
		b.StopTimer()
		rig.Must(b, err)
		b.ReportMetric(float64(stats.Commits)/stats.Elapsed.Seconds(), "txn/s")
		b.ReportMetric(float64(stats.Aborts)/float64(max(stats.Commits, 1)), "aborts/commit")
		b.ReportMetric(float64(stats.Latency.ValueAtQuantile(99)), "p99-ns")
		b.ReportMetric(float64(stats.Elapsed/time.Nanosecond)/float64(b.N), "ns/op")
	})
}
