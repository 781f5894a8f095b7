package runner

import (
	"time"

	"github.com/contend-db/contend/internal/engine"
)

// These are rough times on one host core. They leave conflicts out, since nothing is known of
// those before a run. A Forecast makes up for that as the runs come in.
const (
	setUpTime       = 0.1    // seconds
	loadedPerSecond = 1e9    // bytes, with the check of the data afterwards
	generateTime    = 100e-9 // for each access of the pool
	accessTime      = 50e-9  // on a real core, and so on a virtual one
	simulateTime    = 600e-9 // for each access, on a few virtual cores
	// A simulation takes twice as long for each access on this many cores, since it switches more.
	doublingCores = 64
	// Rows that a transaction inserts or finds by a scan are not in its declaration.
	undeclaredFactor = 3
	explainFactor    = 8 // for its further runs
	recordFactor     = 10
	storeLoadFactor  = 5
	storeFactor      = 30
)

// guessTime returns about how long a job takes, whose data and pool have so many bytes.
func (j *Job) guessTime(bytes float64) time.Duration {
	stream := j.Stream()
	loading := bytes / loadedPerSecond
	if j.Header.Durable {
		loading *= storeLoadFactor
	}
	generating := float64(stream.PoolSize(1)) * stream.Accesses() * generateTime
	seconds := setUpTime + loading + generating/float64(j.Header.Machine.Cores) + j.guessWindow(j.warmup) + j.guessWindow(j.measure)
	if j.explains && j.model != nil {
		seconds *= explainFactor
	}
	return time.Duration(min(seconds, 1e9) * float64(time.Second))
}

// guessWindow returns about how many of the host's seconds a window takes.
func (j *Job) guessWindow(w engine.Window) float64 {
	workers, accesses := float64(j.config.Workers), j.Stream().Accesses()
	if j.Stream().Schema().Fresh {
		accesses *= undeclaredFactor
	}
	txnTime := accesses * (accessTime + j.config.Policy.OpDelay.Seconds())
	known, isKnown := w.MostTxns()
	txns := float64(known)
	if fit := workers * w.Duration.Seconds() / txnTime; w.Duration > 0 && (!isKnown || fit < txns) {
		txns = fit
	}
	var checking float64
	if j.config.Record {
		checking = txns * accesses * accessTime * recordFactor
	}
	switch {
	case j.model != nil:
		return checking + txns*accesses*simulateTime*(1+workers/doublingCores)
	case w.Duration > 0:
		return checking + w.Duration.Seconds()
	case j.Header.Durable:
		txnTime += accesses * accessTime * storeFactor
	}
	running := txns * txnTime / min(workers, float64(j.Header.Machine.Cores))
	if w.Rate > 0 {
		running = max(running, txns/w.Rate)
	}
	return checking + running
}

// A Forecast is the time that a series of jobs will take. It starts from their guesses, and
// learns from those that are done.
type Forecast struct {
	left, done time.Duration // as guessed
	told       time.Duration // the whole time, as last given
}

// NewForecast returns the forecast for jobs that have not started.
func NewForecast(jobs []*Job) *Forecast {
	var seconds float64
	for _, job := range jobs {
		seconds += job.Expected.Seconds()
	}
	all := time.Duration(min(seconds, 9e9) * float64(time.Second))
	return &Forecast{left: all, told: all}
}

// Total is the time for all the jobs, rounded up to seconds.
func (f *Forecast) Total() time.Duration { return wholeSeconds(f.told) }

func wholeSeconds(d time.Duration) time.Duration { return (d + time.Second - 1).Truncate(time.Second) }

// Done notes that a job has ended, so long after the first began. It returns the time that is
// left, if the whole is now far longer than the forecast has said. Otherwise it returns zero.
func (f *Forecast) Done(j *Job, elapsed time.Duration) (left time.Duration) {
	const worthTelling = 5 * time.Second
	f.left, f.done = f.left-j.Expected, f.done+j.Expected
	left = time.Duration(min(float64(f.left)*float64(elapsed)/float64(max(f.done, 1)), 9e18-float64(elapsed)))
	// The first runs say too little: they go side by side, and are the first to touch their memory.
	if left < worthTelling || elapsed < 2*worthTelling || (elapsed+left)/2 < f.told {
		return 0
	}
	f.told = elapsed + left
	return wholeSeconds(left)
}
