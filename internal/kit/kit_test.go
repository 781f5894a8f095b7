package kit

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/seeded"
	"github.com/contend-db/contend/internal/sim"
)

// runKit runs the kit, or a part of it.
func runKit(t *testing.T, protocol string, config Config) (*Report, error) {
	t.Helper()
	var err error
	config.Subject, err = NewSubject(protocol, nil)
	rig.Must(t, err)
	return Run(t.Context(), config)
}

func failure(t *testing.T, protocol fault, seed uint64) error {
	t.Helper()
	_, err := runKit(t, string(protocol), Config{Seed: seed})
	return err
}

func TestEveryFaultIsCaughtOnEverySeed(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	for _, family := range families {
		t.Run(family.name, func(t *testing.T) {
			t.Parallel()
			if _, err := runKit(t, family.name, Config{Seed: 1, Short: true}); err != nil {
				t.Fatalf("without a fault: %v", err)
			}
			for _, f := range family.faults {
				seeds := uint64(20)
				if caughtBy[f] == "wide" || caughtBy[f] == "large-0" {
					seeds = seeded.Count(3, seeds)
				}
				for seed := uint64(1); seed <= seeds; seed++ {
					_, err := runKit(t, string(f), Config{Seed: seed, NoStory: true, Only: caughtBy[f]})
					// Real threads would catch it only by luck.
					if caught, ok := errors.AsType[*Failure](err); !ok || !caught.Repeats {
						t.Errorf("%s passes every schedule of seed %d", f, seed)
					}
				}
			}
		})
	}
}

func TestAWideFailureIsShrunkToWhatItNeeds(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	_, err := runKit(t, string(shortReadSet), Config{Seed: 1, Only: "wide"})
	f, _ := errors.AsType[*Failure](err)
	if ops := len(slices.Concat(f.trial.programs...)); f.trial.workers != 2 || ops < 66 || ops > 75 || strings.Count(err.Error(), "\n") > 100 {
		t.Errorf("it has %d operations:\n%v", ops, err)
	}
}

func TestAnUnfairLatchStarvesAndAFairOneDoesNot(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	_, err := runKit(t, string(unfairLatch), Config{Seed: 1, Only: starvationGroup})
	if !errors.Is(err, ErrStarved) {
		t.Errorf("got %v", err)
	}
	report, err := runKit(t, "latching", Config{Seed: 1, Only: starvationGroup})
	if err != nil || report.Trials[starvationGroup] == 0 {
		t.Errorf("got %v after %v", err, report)
	}
}

// The same protocol, which never validates its reads, claims each level in turn.
func TestAProtocolIsJudgedByTheLevelThatItClaims(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	subject, err := NewSubject(string(noReadValidation), nil)
	rig.Must(t, err)
	for _, level := range []core.Isolation{core.Serializable, core.SnapshotIsolation, core.ReadCommitted} {
		subject.Protocol.Isolation = level
		report, err := Run(t.Context(), Config{Subject: subject, Seed: 1, Only: scriptsGroup, NoStory: true})
		if passes := level == core.ReadCommitted; (err == nil) != passes || passes && (report.Seen[history.ReadSkew] == "" || report.Seen[history.WriteSkew] == "") {
			t.Errorf("as %s: got %v, having seen %v", level, err, report.Seen)
		}
	}
}

func TestRecordingDoesNotChangeAnImageBehindTheProtocolsBack(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	subject, err := NewSubject("locking", nil)
	rig.Must(t, err)
	var watcher imageWatcher
	subject.Protocol.Setup = func(core.Env) (core.Instance, error) {
		return core.Instance{New: func(core.Worker) core.Protocol { return &watcher }}, nil
	}
	rig.Must(t, subject.run(trial{programs: scenario{script: "w0 r1"}.programs(), workers: 1}, sim.Random(1)).err)
	if watcher.compared == 0 || watcher.changed > 0 {
		t.Errorf("of %d images, %d changed after the procedure had finished with them", watcher.compared, watcher.changed)
	}
}

// imageWatcher compares its last write, as of the Read after it, with what it is at Commit.
type imageWatcher struct {
	core.InPlace
	image, asLeft     []byte
	compared, changed int
}

func (p *imageWatcher) Write(row core.Row) (image []byte, err error) {
	p.image, p.asLeft = row.Image(), nil
	return p.InPlace.Write(row)
}

func (p *imageWatcher) Read(row core.Row) ([]byte, error) {
	p.asLeft = slices.Clone(p.image)
	return p.InPlace.Read(row)
}

func (p *imageWatcher) Commit() error {
	if p.asLeft != nil {
		p.compared++
		if !slices.Equal(p.image, p.asLeft) {
			p.changed++
		}
	}
	return p.InPlace.Commit()
}

func TestALockLeftBehindIsNamed(t *testing.T) {
	t.Parallel()
	s, err := NewSubject(string(leakOnAbort), nil)
	rig.Must(t, err)
	programs, err := parse("w0 w1 x")
	rig.Must(t, err)
	rig.Fails(t, s.run(trial{programs: programs, workers: 1}, sim.Random(1)).err, "is something left locked?")
}

func TestABadPlanIsNamed(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	rig.Fails(t, failure(t, ignoresReads, 1), "bad plan", "in different queues, conflict on")
	rig.Fails(t, failure(t, dropsTxn, 1), "bad plan", "is in no queue")
}

func TestTheSameSeedGivesTheSameHistory(t *testing.T) {
	t.Parallel()
	s, err := NewSubject("optimistic", nil)
	rig.Must(t, err)
	history := func(seed uint64) string {
		trial := randomTrial(rand.New(rand.NewPCG(1, 1)), 8, 3)
		r := s.runUnder(trial, schedule{policy: sim.Random(seed), told: true})
		rig.Must(t, r.err)
		return narrate(trial, r)
	}
	var all []string
	for seed := range uint64(20) {
		if all = append(all, history(seed)); history(seed) != all[seed] {
			t.Fatalf("seed %d gave two histories", seed)
		}
	}
	if slices.Sort(all); len(slices.Compact(all)) < 15 {
		t.Error("the seeds hardly change the history")
	}
}

// timingOut takes each row's lock at its first access, and ends a deadlock only by giving up.
type timingOut struct {
	spinning
	givesUp func(turns int, waited time.Duration) bool
}

func (p *timingOut) Begin(*core.Txn) error {
	p.held = nil
	return nil
}

func (p *timingOut) Read(row core.Row) ([]byte, error) {
	for turns, began := 0, p.worker.Now(); !row.Upgrade() && !row.Word(0).CompareAndSwap(0, 1); turns++ {
		if p.givesUp(turns, p.worker.Now()-began) {
			return nil, core.ErrConflict
		}
		p.worker.Pause(core.Wait{For: "a lock"})
	}
	if !row.Upgrade() {
		p.held = append(p.held, row.Word(0))
	}
	return row.Image(), nil
}

func (p *timingOut) Write(row core.Row) ([]byte, error) {
	if _, err := p.Read(row); err != nil {
		return nil, err
	}
	return p.InPlace.Write(row)
}

func timingOutSubject(givesUp func(int, time.Duration) bool, options ...core.Option) Subject {
	return Subject{Protocol: core.Definition{Name: "timing-out", Options: options, Setup: func(env core.Env) (core.Instance, error) {
		if env.Workers() > 128 {
			return core.Instance{}, errors.New("too many workers")
		}
		// It builds on mvto, and never needs that.
		_, err := env.Setup("mvto")
		return core.Instance{HeaderWords: 1, New: func(w core.Worker) core.Protocol { return &timingOut{spinning{worker: w}, givesUp} }}, err
	}}}
}

func TestALongTimeOutIsNoHang(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	for _, c := range []struct {
		only    string
		subject Subject
	}{
		{"upgrade-past-a-reader", timingOutSubject(func(_ int, waited time.Duration) bool { return waited > time.Second })},
		{"scan-sees-own-changes", timingOutSubject(func(_ int, waited time.Duration) bool { return waited > time.Second })},
		{"stalls-10", timingOutSubject(func(_ int, waited time.Duration) bool { return waited > time.Second })},
		{"G1c", timingOutSubject(func(turns int, _ time.Duration) bool { return turns > 2000 }, core.Option{Name: "turns", Kind: core.Int, Default: "2k", Min: 2000, Max: 2000})},
	} {
		if report, err := Run(t.Context(), Config{Subject: c.subject, Seed: 1, Only: c.only, NoStory: true}); err != nil || report.AllTrials() == 0 {
			t.Errorf("%s: got %v after %v", c.only, err, report)
		}
	}
}

func TestTrialsThatTheProtocolRefusesAreNamedAndNotCounted(t *testing.T) {
	report, err := Run(t.Context(), Config{Subject: timingOutSubject(nil), Only: "large-1"})
	if err != nil || report.AllTrials() != 0 || !strings.Contains(report.String(), "too many workers") {
		t.Errorf("got %v after %v", err, report)
	}
}
