package cli

import (
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/contend-db/contend/bench/internal/console"
)

// checkProgress shows how far the kit has come: as a bar on a terminal, and elsewhere as a line now and then.
type checkProgress struct {
	console  console.Console
	protocol string
	bar      *progressbar.ProgressBar
	stop     func()

	mu            sync.Mutex
	check         string
	done, planned int
}

func watchCheck(c console.Console, protocol string) *checkProgress {
	const barEvery, lineEvery = 100 * time.Millisecond, 5 * time.Second
	p := &checkProgress{console: c, protocol: protocol, bar: c.ProgressBar(1)}
	every := lineEvery
	if c.OnTerminal() {
		every = barEvery
	}
	stopping := make(chan struct{})
	var showing sync.WaitGroup
	showing.Go(func() {
		for began, ticks := time.Now(), time.Tick(every); ; {
			select {
			case <-stopping:
				_ = p.bar.Finish() // a fault has nowhere to go
				return
			case <-ticks:
				p.show(time.Since(began).Round(time.Second))
			}
		}
	})
	p.stop = func() { close(stopping); showing.Wait() }
	return p
}

// update is kit.Config.Progress.
func (p *checkProgress) update(check string, done, planned int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.check, p.done, p.planned = check, done, planned
}

func (p *checkProgress) show(elapsed time.Duration) {
	p.mu.Lock()
	check, done, planned := p.check, p.done, p.planned
	p.mu.Unlock()
	switch {
	case p.console.OnTerminal():
		p.bar.ChangeMax(max(planned, done+1))
		p.bar.Describe(p.protocol + ": " + check)
		_ = p.bar.Set(done) // as above
	case done < planned:
		p.console.Tell("%s: %d of %d checks in %v, now %s", p.protocol, done, planned, elapsed, check)
	default:
		p.console.Tell("%s: %d checks in %v, now %s", p.protocol, done, elapsed, check)
	}
}
