package instance

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/core"
)

func TestProtocolsThatTakeTurnsHaveHeaderWordsOfTheirOwn(t *testing.T) {
	with := func(words int, others ...core.Instance) core.Instance {
		return core.Instance{HeaderWords: words, Others: others, New: func(core.Worker) core.Protocol { return nil }}
	}
	s, err := New(Config{Protocol: core.Definition{Setup: func(core.Env) (core.Instance, error) { return with(2, with(1), with(3)), nil }}})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	var got [2]int
	s.UseHeader = func(first, n int) { got = [2]int{first, n} }
	for number, want := range [][2]int{{0, 2}, {2, 1}, {3, 3}} {
		if err := s.Use(number); err != nil || got != want {
			t.Errorf("protocol %d has %d words from word %d, with error %v; want %v", number, got[1], got[0], err, want)
		}
	}
	if s.AllHeaderWords() != 6 || s.Use(3) == nil {
		t.Errorf("a row has %d header words, and a fourth protocol gives error %v", s.AllHeaderWords(), s.Use(3))
	}
}

// inner is what the protocol of that name sets up.
var inner core.Instance

func init() {
	core.Register(core.Definition{Name: "inner", Setup: func(core.Env) (core.Instance, error) { return inner, nil }})
}

func TestEachQuietPointIsCalledOnce(t *testing.T) {
	var calls []string
	named := func(name string, others ...core.Instance) core.Instance {
		return core.Instance{
			Others: others, New: func(core.Worker) core.Protocol { return nil },
			QuietPoint: func(core.Worker) { calls = append(calls, name) },
		}
	}
	inner = named("inner")
	s, err := New(Config{Protocol: core.Definition{Setup: func(env core.Env) (core.Instance, error) {
		_, _ = env.Setup("inner") // as by a protocol that wraps only New
		kept, err := env.Setup("inner")
		return named("outer", kept, named("other")), err
	}}})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	s.QuietPoint(nil)
	if want := []string{"inner", "inner", "other", "outer"}; !slices.Equal(calls, want) {
		t.Errorf("got calls %v, want %v", calls, want)
	}
}
