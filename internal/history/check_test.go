package history_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/history"
)

// A store is rows with no concurrency control, and the history of their use. Each
// worker has one transaction.
type store struct {
	*history.History
	rows [][]byte
}

func newStore(rows, workers int) *store {
	s := &store{History: history.New(workers)}
	for range rows {
		s.rows = append(s.rows, make([]byte, 24))
		workload.Words(s.rows[len(s.rows)-1])[0] = 1 // present
		history.StampLoaded(s.rows[len(s.rows)-1])
	}
	for worker := range workers {
		s.Log(worker).Begin(int64(worker), 0)
	}
	return s
}

func value(image []byte) *uint64 { return &workload.Words(image)[1] }

func (s *store) check() *history.Anomaly { return s.judge(core.Serializable).Violation }

func (s *store) judge(level core.Isolation) history.Verdict {
	return s.Check(history.Data{
		Each: func(visit func(core.Key, []byte)) {
			for key, image := range s.rows {
				visit(core.Key(key), image)
			}
		},
		Row:       func(key core.Key) string { return fmt.Sprint("row ", key) },
		Procedure: func(int) string { return "test" },
	}, level)
}

// play runs steps such as "0r1": a worker, a verb and a row. r reads a copy, w
// writes in place, b writes to a copy, t tears the row, c commits and a aborts.
// n begins the transaction only now.
func play(script string) *store {
	s := newStore(3, 3)
	var ends [3][]func(commit bool)
	for n, step := range strings.Fields(script) {
		worker := int(step[0] - '0')
		log, key := s.Log(worker), core.Key((step + "0")[2]-'0')
		row, before := s.rows[key], slices.Clone(s.rows[key])
		switch verb := step[1]; verb {
		case 'r':
			log.Read(key, before)
		case 'n':
			log.Begin(int64(worker+3), 0)
		case 't':
			*value(row) += 100
		case 'w', 'b':
			edited, kept := row, before
			if verb == 'b' {
				edited, kept = before, row
			}
			log.Write(key, edited)
			*value(edited) = uint64(n + 1)
			log.Settle()
			ends[worker] = append(ends[worker], func(commit bool) {
				if commit == (verb == 'b') {
					copy(row, map[bool][]byte{true: edited, false: kept}[commit])
				}
			})
		default:
			if verb == 'c' {
				log.Seal()
				log.Commit()
			}
			for _, end := range ends[worker] {
				end(verb == 'c')
			}
		}
	}
	return s
}

func TestEachAnomalyHasItsNameAndALegalTwin(t *testing.T) {
	for _, c := range []struct {
		kind           history.Kind
		illegal, legal string
	}{
		{history.DirtyWrite, "0w0 1w0 1w1 0w1 0c 1c", "0w0 1w0 0w1 1w1 0c 1c"}, // a write may be released early
		{history.DirtyWrite, "0w0 0t0 1w0 0c 1c", "0w0 0t0 0c 1w0 1c"},
		{history.AbortedRead, "0w0 1r0 0a 1c", "0w0 0a 1r0 1c"},
		{history.IntermediateRead, "0w0 1r0 0t0 0c 1c", "0w0 0t0 0c 1r0 1c"},
		{history.CircularFlow, "0w0 1w1 0r1 1r0 0c 1c", "0w0 0r1 0c 1w1 1r0 1c"},
		{history.LostUpdate, "0b0 1b0 0c 1c", "0b0 1b0 0c 1a"},
		{history.ReadSkew, "0r0 1b0 1b1 1c 0r1 0c", "0r0 1b0 1b1 0r1 1c 0c"},
		{history.WriteSkew, "0r0 1r1 0b1 1b0 0c 1c", "0r0 1r2 0b1 1b0 0c 1c"},
		{history.WriteSkew, "0r0 0r1 1b1 1c 2r0 2r1 2c 0b0 0c", "0r0 0r1 1b1 1c 0b0 0c"}, // the read-only anomaly
		{history.TornRow, "0w0 0c 1t0 1r0 1c", "0w0 0c 1r0 1c"},
		{history.LostWrite, "1w0 1a 0b0 0c 1a", "1w0 1a 0b0 0c"},
	} {
		if got := play(c.illegal).check(); got == nil || got.Kind != c.kind {
			t.Errorf("%s: got %v, want %s", c.illegal, got, c.kind)
		}
		if got := play(c.legal).check(); got != nil {
			t.Errorf("%s: got %v", c.legal, got)
		}
	}
}

func TestEachLevelForbidsItsOwnAnomaliesAndAdmitsTheRest(t *testing.T) {
	for script, kind := range map[string]history.Kind{
		"0w0 1r0 0a 1c":               history.AbortedRead,
		"0w0 1w1 0r1 1r0 0c 1c":       history.CircularFlow,
		"0b0 1b0 0c 1c":               history.LostUpdate,
		"0r0 1b0 1b1 1c 0r1 0c":       history.ReadSkew,
		"0r0 1r1 0b1 1b0 0c 1c":       history.WriteSkew,
		"0r0 1b0 1c 2n 2r1 2c 0b1 0c": history.StaleRead, // 2 must come before 0, and so before 1
	} {
		for _, level := range []core.Isolation{core.StrictSerializable, core.Serializable, core.SnapshotIsolation, core.ReadCommitted} {
			verdict := play(script).judge(level)
			admitted := slices.ContainsFunc(verdict.Admitted, func(a *history.Anomaly) bool { return a.Kind == kind })
			violated := verdict.Violation != nil && verdict.Violation.Kind == kind
			if forbidden := kind.ForbiddenBy(level); violated != forbidden || !forbidden && (!admitted || verdict.Violation != nil) {
				t.Errorf("%s under %s: got %v, admitting %v", script, level, verdict.Violation, verdict.Admitted)
			}
		}
	}
}

func TestRecordingLeavesAnImageAloneOnceItIsHandedOut(t *testing.T) {
	s := play("0w0")
	before := slices.Clone(s.rows[0])
	s.Log(0).Seal()
	s.Log(0).Commit()
	if !slices.Equal(s.rows[0], before) {
		t.Errorf("the image went from %v to %v", before, s.rows[0])
	}
}

func TestTheHistoryForElle(t *testing.T) {
	var text strings.Builder
	if err := play("0r1 0w0 0c 1n 1r0 1c").WriteElle(&text); err != nil {
		t.Fatal(err)
	}
	const want = `{:index 0, :type :invoke, :process 0, :f :txn, :value [[:r 1 nil][:r 0 nil][:w 0 549755813889]]}
{:index 1, :type :ok, :process 0, :f :txn, :value [[:r 1 nil][:r 0 nil][:w 0 549755813889]]}
{:index 2, :type :invoke, :process 1, :f :txn, :value [[:r 0 nil]]}
{:index 3, :type :ok, :process 1, :f :txn, :value [[:r 0 549755813889]]}
`
	if text.String() != want {
		t.Errorf("got\n%s", text.String())
	}
}

// An op is an access with the value that it saw. Every write stores its
// transaction's number plus one.
type op struct {
	key    int
	writes bool
	saw    uint64
}

// serial searches the orders of the transactions for one in which each sees what
// it saw, and which ends in the final state.
func serial(txns [][]op, left []int, state, final [3]uint64) bool {
	for i, txn := range left {
		next, fits := state, true
		for _, o := range txns[txn] {
			if fits = fits && state[o.key] == o.saw; o.writes {
				next[o.key] = uint64(txn + 1)
			}
		}
		if fits && serial(txns, slices.Delete(slices.Clone(left), i, i+1), next, final) {
			return true
		}
	}
	return len(left) == 0 && state == final
}

// Each transaction sees one of the versions so far, mostly the newest, and some
// never commit, so about half of these histories are illegal.
func TestAgreesWithASearchOfSerialOrders(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	verdicts := map[bool]int{}
	for trial := range 20_000 {
		n := 2 + rng.IntN(4)
		s, txns := newStore(3, n), make([][]op, n)
		versions := [3][][]byte{{s.rows[0]}, {s.rows[1]}, {s.rows[2]}}
		var committed []int
		for _, txn := range rng.Perm(n) {
			log, written := s.Log(txn), map[int][]byte{}
			for _, key := range rng.Perm(3)[:1+rng.IntN(3)] {
				image := slices.Clone(s.rows[key])
				if rng.IntN(3) == 0 {
					image = slices.Clone(versions[key][rng.IntN(len(versions[key]))])
				}
				o := op{key, rng.IntN(2) == 0, *value(image)}
				if txns[txn] = append(txns[txn], o); o.writes {
					log.Write(core.Key(key), image)
					*value(image), written[key] = uint64(txn+1), image
					versions[key] = append(versions[key], image)
				} else {
					log.Read(core.Key(key), image)
				}
			}
			if log.Seal(); rng.IntN(10) > 0 {
				log.Commit()
				committed = append(committed, txn)
				for key, image := range written {
					s.rows[key] = image
				}
			}
		}
		want := serial(txns, committed, [3]uint64{}, [3]uint64{*value(s.rows[0]), *value(s.rows[1]), *value(s.rows[2])})
		if got := s.check(); (got == nil) != want {
			t.Fatalf("trial %d: %+v with %v committed: the search says %v, the checker %v", trial, txns, committed, want, got)
		}
		verdicts[want]++
	}
	if min(verdicts[true], verdicts[false]) < 4000 {
		t.Errorf("the histories are lopsided: %v", verdicts)
	}
}

func TestTextStaysTextInGraphviz(t *testing.T) {
	a := history.Anomaly{Edges: []history.Edge{{From: "a", To: "b", Row: "\"];\n x -> y \\N &lt;"}}}
	if dot := a.Graphviz(); !strings.Contains(dot, `\"];`+"\uFFFD"+` x -> y \\N &amp;lt;`) {
		t.Errorf("got %s", dot)
	}
}

// BenchmarkCheck checks transactions of 20 accesses, half of them writes.
func BenchmarkCheck(b *testing.B) {
	for _, txns := range []int{100_000, 300_000, 1_000_000} {
		b.Run(fmt.Sprint("txns=", txns), func(b *testing.B) {
			const rows = 1 << 22
			s, rng := newStore(rows, 2), rand.New(rand.NewPCG(1, 1))
			for txn := range txns {
				log, first := s.Log(txn%2), rng.IntN(rows)
				log.Begin(int64(txn), 0)
				for i := range 20 {
					if key := (first + i*209_719) % rows; i%2 == 0 {
						log.Read(core.Key(key), s.rows[key])
					} else {
						log.Write(core.Key(key), s.rows[key])
						*value(s.rows[key])++
					}
				}
				log.Seal()
				log.Commit()
			}
			for b.Loop() {
				if anomaly := s.check(); anomaly != nil {
					b.Fatal(anomaly)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*txns), "ns/txn")
		})
	}
}
