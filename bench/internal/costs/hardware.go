package costs

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/topology"
)

// measureMachine fills in a model's Machine, apart from its hops. What cannot be measured stays zero, and
// notify is told why.
func measureMachine(ctx context.Context, model *sim.Model, cpus topology.Topology, notify func(string)) error {
	if len(cpus) == 0 {
		notify("this system does not tell how its CPUs are arranged, so the model has one die")
		return nil
	}
	model.Machine = describe(cpus, os.DirFS("/sys/devices/system"))
	set := func(key string, figure *float64, measure func() (float64, error)) {
		if ctx.Err() != nil {
			return
		}
		if value, err := measure(); err == nil {
			*figure = threeDigits(value)
		} else if ctx.Err() == nil {
			notify(fmt.Sprintf("%s is not measured: %v", key, err))
		}
	}
	set("bandwidth", &model.Bandwidth, func() (float64, error) {
		const cacheFactor, least, most = 8, 512 << 20, 4 << 30
		bytes := cacheFactor * int(model.DieCacheBytes) * model.DiesPerSocket
		return bandwidth(socketCores(cpus), min(max(bytes, least), most))
	})
	if _, has := pairs(cpus)[topology.SameCore]; has {
		set("sibling-slowdown", &model.SiblingSlowdown, func() (float64, error) { return siblingSlowdown(ctx, cpus) })
	}
	return ctx.Err()
}

// A hop is a distance over which a line's move is timed.
type hop struct {
	key   string
	price *float64
	pair  [2]int
	times []float64
	err   error
}

// hopsOf returns those that the machine has.
func hopsOf(model *sim.Model, cpus topology.Topology) (hops []*hop) {
	found := pairs(cpus)
	for distance, h := range []*hop{
		topology.SameCore:    {key: "same-core-transfer", price: &model.SameCoreTransfer},
		topology.SameDie:     {key: "transfer", price: &model.Transfer},
		topology.OtherDie:    {key: "other-die-transfer", price: &model.OtherDieTransfer},
		topology.OtherSocket: {key: "other-socket-transfer", price: &model.OtherSocketTransfer},
	} {
		if pair, has := found[topology.Distance(distance)]; has {
			h.pair, hops = pair, append(hops, h)
		}
	}
	return hops
}

// measure times the move once more. One moment would not do: the host of a virtual machine moves
// its CPUs about, so that they are now on one core and now on two dies.
func (h *hop) measure() {
	if took, err := pingPong(h.pair); err == nil {
		h.times = append(h.times, took)
	} else {
		h.err = err
	}
}

// setPrice follows the last measurement.
func (h *hop) setPrice(notify func(string)) {
	if len(h.times) > 0 {
		*h.price = threeDigits(median(h.times))
	} else {
		notify(fmt.Sprintf("%s is not measured: %v", h.key, h.err))
	}
}

// onCPUs runs work on a pinned thread for each CPU, or on none if any cannot be pinned.
func onCPUs(cpus []int, work func(thread int)) error {
	if len(cpus) > runtime.GOMAXPROCS(0) {
		return fmt.Errorf("it takes %d threads, and the process may run %d at once", len(cpus), runtime.GOMAXPROCS(0))
	}
	faults := make([]error, len(cpus))
	var pinned, running sync.WaitGroup
	pinned.Add(len(cpus))
	for thread, cpu := range cpus {
		running.Go(func() {
			unpin, err := topology.Pin(cpu)
			if faults[thread] = err; err == nil {
				defer unpin()
			}
			pinned.Done()
			pinned.Wait()
			if errors.Join(faults...) == nil {
				work(thread)
			}
		})
	}
	running.Wait()
	return errors.Join(faults...)
}

// pingPong returns the nanoseconds in which a cache line moves from one CPU to the other.
// Two threads take turns to add one to a counter, so each turn is one move.
func pingPong(pair [2]int) (float64, error) {
	const samples, roundTrips = 101, 1000
	var shared struct {
		_     [2 * raw.Line]byte
		turns atomic.Uint64
		_     [2 * raw.Line]byte
	}
	var times []float64
	err := onCPUs(pair[:], func(thread int) {
		turn := uint64(thread)
		for range samples {
			began := time.Now()
			for end := turn + 2*roundTrips; turn < end; {
				if shared.turns.CompareAndSwap(turn, turn+1) {
					turn += 2
				}
			}
			if thread == 0 {
				times = append(times, float64(time.Since(began))/(2*roundTrips))
			}
		}
	})
	if err != nil {
		return 0, err
	}
	return median(times), nil
}

// bandwidth returns the bytes a nanosecond at which the CPUs together read so much memory,
// in the best of a few passes. Each reads pages that it touched first, which are on its node.
func bandwidth(cpus []int, bytes int) (float64, error) {
	const passes, wordsPerLine = 7, raw.Line / 8
	var arena raw.Arena
	defer arena.Close()
	parts := make([][]uint64, len(cpus))
	for i := range parts {
		parts[i] = raw.Make[uint64](&arena, bytes/8/len(cpus))
	}
	if err := onCPUs(cpus, func(thread int) { raw.TouchPages(parts[thread]) }); err != nil {
		return 0, err
	}
	var best float64
	for range passes {
		began := time.Now()
		err := onCPUs(cpus, func(thread int) {
			var sum uint64
			for i, part := 0, parts[thread]; i < len(part); i += wordsPerLine {
				sum += part[i]
			}
			runtime.KeepAlive(sum)
		})
		if err != nil {
			return 0, err
		}
		best = max(best, float64(bytes)/float64(time.Since(began)))
	}
	return best, nil
}

// siblingSlowdown compares a worker that has its core to itself with two that share one.
// They only read a few cached rows, so no line moves between them.
func siblingSlowdown(ctx context.Context, cpus topology.Topology) (float64, error) {
	if first := cpus.ThreadsFirst(); first[0].Core != first[1].Core || runtime.GOMAXPROCS(0) < 2 {
		return 0, errors.New("the process may not use two hyper-threads of its first core")
	}
	alone := &probe{workload: tiny + "write-share=0", workers: 1, pin: policy.PinThreads}
	sharing := &probe{workload: alone.workload, workers: 2, pin: policy.PinThreads}
	if err := measure(ctx, []*probe{alone, sharing}, nil); err != nil {
		return 0, err
	}
	if why := sharing.real.Placement().NotPinned; why != "" {
		return 0, errors.New(why)
	}
	return min(max(2*median(sharing.times)/median(alone.times), 1), mostSlowdown), nil
}

// middle returns the median, or the value just above it.
