// Package cctest tests and benchmarks any registered protocol, one call each:
//
//	func TestConformance(t *testing.T) { cctest.Run(t, Name) }
//	func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, Name) }
//
// The kit runs the protocol in the real runtime: known anomalies and random
// transactions of all sizes under thousands of seeded schedules, exhaustive searches
// of short scripts, and then stress on real threads. docs/correctness.md says what a pass proves.
package cctest

import (
	"context"
	"errors"
	"flag"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/kit"
)

var (
	seedFlag = flag.Uint64("cctest.seed", 1, "seed of the conformance kit's schedules")
	onlyFlag = flag.String("cctest.only", "", "run only this check of the conformance kit")
)

// Run fails the test unless the protocol passes the kit. Each option is of the
// form "strife.alpha=0.5", and is held fixed; the kit varies the protocol's others.
// With -short it tries a tenth of the schedules, and with -v it says what it covered. Up to
// -parallel checks run side by side, each on an
// instance of its own, except that a check on real threads runs alone.
func Run(t *testing.T, protocol string, options ...string) {
	t.Helper()
	threads, _ := flag.Lookup("test.parallel").Value.(flag.Getter).Get().(int)
	report, err := check(t.Context(), protocol, options, kit.Config{Seed: *seedFlag, Only: *onlyFlag, Short: testing.Short(), Threads: threads})
	if f, ok := errors.AsType[*kit.Failure](err); ok {
		replay := "To replay it:"
		if !f.Repeats {
			replay = "Real threads do not repeat exactly. To try again:"
		}
		command := "go test"
		if testing.Short() {
			command += " -short" // which changes what a check draws
		}
		t.Fatalf("%v\n%s\n\t%s %s -run '^%s$' -cctest.seed=%d -cctest.only=%s", err,
			replay, command, testedPackage(), strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^"), *seedFlag, f.Check)
	} else if err != nil {
		t.Fatal(err)
	}
	t.Log(report)
}

// Check is Run outside a test. It returns the first failure, with its schedule.
func Check(protocol string, seed uint64, options ...string) error {
	_, err := check(context.Background(), protocol, options, kit.Config{Seed: seed, Threads: runtime.GOMAXPROCS(0)})
	return err
}

func check(ctx context.Context, protocol string, options []string, config kit.Config) (report *kit.Report, err error) {
	if config.Subject, err = kit.NewSubject(protocol, options); err != nil {
		return nil, err
	}
	return kit.Run(ctx, config)
}

func testedPackage() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Path != "" {
		return strings.TrimSuffix(info.Path, ".test")
	}
	return "."
}
