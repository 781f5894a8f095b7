package lock

import (
	"flag"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

var rewrite = flag.Bool("rewrite", false, "replace the results in testdata with those of this run")

// TestTranscripts plays the files in testdata. The README there gives their format.
func TestTranscripts(t *testing.T) {
	files, _ := filepath.Glob("testdata/*.txt")
	if len(files) == 0 {
		t.Fatal("there are no transcripts")
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txt"), func(t *testing.T) { play(t, file) })
	}
}

func play(t *testing.T, file string) {
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	var s *stage
	paragraphs := strings.Split(strings.TrimSpace(strings.ReplaceAll(string(text), "\r\n", "\n")), "\n\n")
	line := 1
	for i, paragraph := range paragraphs {
		input, want, hasResult := strings.Cut(paragraph, "\n----")
		var events []string
		for command := range strings.Lines(input) {
			switch words := strings.Fields(command); {
			case strings.HasPrefix(command, "#"):
			case len(words) == 2 && words[0] == "policy":
				s = newStage(t, words[1])
			case s == nil || !hasResult:
				t.Fatalf("%s:%d: a request needs a policy before it, and ---- after it", file, line)
			default:
				events = append(events, s.do(words)...)
			}
		}
		if hasResult {
			got := "\n" + strings.Join(append(events, s.locks()...), "\n")
			if got != want && !*rewrite {
				t.Fatalf("%s:%d:\n%s\n---- got%s\n---- want%s", file, line, input, got, want)
			}
			paragraphs[i] = input + "\n----" + got
		}
		line += strings.Count(paragraph, "\n") + 2
	}
	if *rewrite {
		if err := os.WriteFile(file, []byte(strings.Join(paragraphs, "\n\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// A stage is a lock table whose workers are coroutines. Each runs until it pauses.
type stage struct {
	core.Env // only what NewTable calls is there
	t        *testing.T
	table    *Table
	rows     map[string]core.Row
	actors   []*actor
	events   []string
}

func (*stage) Workers() int                   { return 6 }
func (*stage) Spins(int) int                  { return 1 }
func (*stage) Words(n int) core.Words         { return core.Words{Values: make([]uint64, n)} }
func (s *stage) PaddedWords(n int) core.Words { return s.Words(n) }

var rowNames = []string{"a", "b"}

func newStage(t *testing.T, policy string) *stage {
	s := &stage{t: t, rows: map[string]core.Row{}}
	s.table = NewTable(s)
	// With one bucket, the queues of different rows have to share it.
	s.table.latches = NewLatches(s, 1)
	slab, cursor := raw.NewSlab(new(raw.Arena), nil, 1, 8, len(rowNames)), new(raw.Cursor)
	for key, name := range rowNames {
		s.rows[name] = core.Row(slab.Row(slab.Alloc(cursor), uint64(key)))
	}
	for id := range s.Workers() {
		a := &actor{stage: s, id: id}
		p, known := map[string]Policy{"none": nil, "plain": a, "ranked": rankedActor{a}}[policy]
		if !known {
			t.Fatalf("unknown policy %q", policy)
		}
		a.locker = s.table.Locker(a, p)
		s.actors = append(s.actors, a)
	}
	return s
}

// An actor is a worker, and its policy.
type actor struct {
	core.Worker // only what a Locker calls is there
	stage       *stage
	id          int
	locker      Locker
	read        []string // the rows that it has asked to read
	refuses     bool

	yield  func(struct{}) bool
	resume func() (struct{}, bool) // nil unless a request is under way
}

func (a *actor) ID() int         { return a.id }
func (a *actor) Pause(core.Wait) { a.yield(struct{}{}) }

func (a *actor) say(event string) { a.stage.events = append(a.stage.events, names(a.id)+" "+event) }

func (a *actor) verdict() error {
	if a.refuses {
		return core.ErrConflict
	}
	return nil
}

// Blocked records only the Blocks of queued requests.
func (a *actor) Blocked(block *Block) error {
	if block.Ticket == 0 {
		return nil
	}
	a.say("is blocked by " + names(block.Workers...))
	return a.verdict()
}

type rankedActor struct{ *actor }

func (a rankedActor) Rank() uint64 { return uint64(a.id) }

func (a rankedActor) Pass(atOnce bool) error {
	if atOnce {
		a.say("asks to pass, and join the holders")
	} else {
		a.say("asks to pass")
	}
	return a.verdict()
}

func (a *actor) request(name string, exclusive bool) {
	row := a.stage.rows[name]
	if !exclusive {
		a.read = append(a.read, name)
	} else if slices.Contains(a.read, name) {
		row.Use |= 1 // an upgrade
	}
	a.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		a.yield = yield
		call := a.locker.Read
		if exclusive {
			call = a.locker.Write
		}
		if _, err := call(row); err != nil {
			a.say("is refused " + name)
		} else {
			a.say("gets " + name)
		}
		a.resume = nil
	})
}

// do carries out a command, lets every worker go as far as it can, and returns what happened.
func (s *stage) do(words []string) []string {
	id := slices.IndexFunc(s.actors, func(a *actor) bool { return len(words) > 1 && words[0] == names(a.id) })
	if id < 0 {
		s.t.Fatalf("%q is not a transaction and a verb", words)
	}
	s.events = nil
	switch a, verb := s.actors[id], words[1]; {
	case verb == "refuse":
		a.refuses = true
	case verb == "nudge":
		s.table.Nudge(id)
	case a.resume != nil:
		s.t.Fatalf("%q: it is still waiting", words)
	case (verb == "read" || verb == "write") && len(words) == 3 && slices.Contains(rowNames, words[2]):
		a.request(words[2], verb == "write")
	case verb == "commit":
		_ = a.locker.Commit() // it cannot fail
		a.read, a.refuses = nil, false
	case verb == "abort":
		a.locker.Abort()
		a.read, a.refuses = nil, false
	default:
		s.t.Fatalf("unknown command %q", words)
	}
	// A request takes two turns to queue, and what it sets off takes at most one for each worker.
	for range 2 + len(s.actors) {
		for _, a := range s.actors {
			if a.resume != nil {
				a.resume()
			}
		}
	}
	return s.events
}

// locks describes those in use, from their words and the table.
func (s *stage) locks() (lines []string) {
	for _, name := range rowNames {
		row := s.rows[name]
		word := state(row.Word(0).Load())
		var parts, queue []string
		if writer, held := word.writer(); held {
			parts = append(parts, "writer "+names(writer))
		}
		if readers := s.table.readers.find(word, row.Key(), -1, nil); len(readers) > 0 {
			parts = append(parts, "readers "+names(readers...))
		}
		for _, r := range s.table.buckets[0].requests {
			if r.key == row.Key() {
				queue = append(queue, describe(r))
			}
		}
		if word.queued() != (len(queue) > 0) {
			s.t.Errorf("the queued bit of %s is %v, and its queue is %q", name, word.queued(), queue)
		}
		if len(queue) > 0 {
			parts = append(parts, "queue "+strings.Join(queue, ", "))
		}
		if len(parts) > 0 {
			lines = append(lines, name+": "+strings.Join(parts, "; "))
		}
	}
	if len(lines) == 0 {
		return []string{"all free"}
	}
	return lines
}

func describe(r request) string {
	switch who := names(int(r.worker)); {
	case r.upgrade:
		return who + " upgrade"
	case r.exclusive:
		return who + " write"
	default:
		return who + " read"
	}
}

func names(workers ...int) string {
	if len(workers) == 0 {
		return "nobody"
	}
	var all []string
	for _, id := range workers {
		all = append(all, fmt.Sprint("T", id))
	}
	return strings.Join(all, " ")
}

// Simulated cores are charged by this size.
func TestRequestBytesIsTheSizeOfARequest(t *testing.T) {
	if size := raw.SizeOf[request](); size != requestBytes {
		t.Errorf("a request takes %d bytes, and requestBytes is %d", size, requestBytes)
	}
}
