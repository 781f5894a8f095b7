package observe

import (
	"testing"

	"github.com/contend-db/contend/core"
)

func TestClosePausesForOneThingAreOneWait(t *testing.T) {
	run := New(2, 3)
	log, lock := run.Logs[0], core.Wait{For: "a lock", Row: core.Row{ID: 7}, Workers: []int{1}}
	pause := func(wait core.Wait, from, to int64) {
		log.Pause(&wait, from)
		log.Paused(to)
	}
	pause(lock, 100, 110)
	pause(lock, 130, 140) // the same wait, with the loop's own time
	pause(core.Wait{For: "a commit"}, 150, 160)
	pause(lock, 170, 180)
	pause(lock, 100_000, 100_010) // long after
	log.EndWait()
	pause(lock, 100_020, 100_030) // in the next attempt
	run.Ended = 200_000

	if got, want := *log.Reasons["a lock"], (Waits{4, 70}); got != want || *log.Rows[7] != want || len(log.Rows) != 1 {
		t.Errorf("the waits for the lock are %v, and those for rows %v", got, log.Rows)
	}
	first := Span{Kind: Waiting, From: 100, To: 140, Name: "a lock", Row: RowOf(7, true), Behind: 2}
	if len(log.Spans) != 3 || log.Spans[0] != first || run.CompleteTo() != 100_000 {
		t.Errorf("the spans are %+v, and complete to %d", log.Spans, run.CompleteTo())
	}
}
