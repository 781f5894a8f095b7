package cli

import (
	_ "github.com/contend-db/contend/cc/nowait"
	"github.com/contend-db/contend/core"
)

// planted is nowait with a slow-down that its option picks. It uses only the public API.
type planted struct {
	core.Protocol
	worker              core.Worker
	fault               string
	counter, own, latch core.Word
}

func init() {
	core.Register(core.Definition{
		Name: "planted", Summary: "nowait, slowed down",
		Options: []core.Option{{Name: "fault", Default: "none", Choices: []string{"none", "counter", "line", "latch", "short-latch"}, Usage: "the slow-down"}},
		Setup:   setUpPlanted,
	})
}

func setUpPlanted(env core.Env) (core.Instance, error) {
	instance, err := env.Setup("nowait")
	counter, latch := env.PaddedWords(1).Named("the planted counter").At(0), env.PaddedWords(1).Named("the planted latch").At(0)
	own := env.Words(env.Workers()) // made: line
	inner := instance.New
	instance.New = func(w core.Worker) core.Protocol {
		return &planted{inner(w), w, env.Options().Text("fault"), counter, own.At(w.ID()), latch}
	}
	return instance, err
}

func (p *planted) Read(row core.Row) ([]byte, error) {
	if p.fault == "line" {
		p.own.Add(1) // culprit: line
	}
	return p.Protocol.Read(row)
}

func (p *planted) Commit() error {
	err := p.Protocol.Commit()
	switch p.fault {
	case "counter":
		for range 3 {
			p.counter.Add(1) // culprit: counter
		}
	case "latch", "short-latch":
		for p.latch.Load() != 0 || !p.latch.CompareAndSwap(0, 1) {
			p.worker.Pause(core.Wait{For: "the latch", Unbounded: true})
		}
		if p.fault == "latch" {
			p.worker.Work(500) // culprit: latch
		}
		p.latch.Store(0)
	}
	return err
}
