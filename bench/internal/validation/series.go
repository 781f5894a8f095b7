// Package validation holds the simulator against measurements from real servers.
//
// Measurements are grouped into series, in which only the number of threads varies. Each
// series is simulated under its own run policy. Another system takes another time for an
// access than Contend does, so each series has one number fitted to its one-thread throughput.
// docs/validation.md describes the command.
package validation

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/internal/sim"
)

// A Comparison is measurements, and after Simulate their simulated twins.
type Comparison struct {
	series []*series
	// columns names what Where can select by.
	columns []string
}

// A series is measurements that differ only in their threads.
type series struct {
	// fields describe it in the input's own words, by column.
	fields map[string]string
	// source and protocol are as the input names them. settings sums up the rest.
	source, protocol, settings string
	points                     []*point // by ascending threads

	// refusal says why it cannot be reproduced. Otherwise setup says how.
	refusal string
	setup   setup
	// notes say what was assumed.
	notes []string

	// base is the series whose one-thread run the speed-ups are over: itself, another, or nil.
	base *series
	// measuredOne and simulatedOne are its own runs on one thread, if it has them.
	measuredOne, simulatedOne outcome
	// fitted is false for Contend's own runs, which keep their delay and their prices.
	fitted bool
	scale  float64 // of the prices; see fit
}

// A setup is how a series is simulated.
type setup struct {
	protocol, workload, index   string
	options, protocolOptions    map[string]string
	policy                      map[string]string
	noInserts, unprotectedReads bool // see tpccVariant
	sameBackOff                 bool // the policy's rule holds even for a protocol that has its own
	batch                       int
	seed                        uint64
	modelName                   string
	model                       *sim.Model
}

// A point is a series at one number of threads.
type point struct {
	threads int
	repeats []outcome
	lines   []int // of a CSV file

	measured, simulated outcome
	// failure says why its simulation gave no outcome.
	failure string
	// hostTime is how long its simulation took.
	hostTime time.Duration
}

// An outcome is what one run did. abortRate is aborts over attempts, or NaN if it is unknown.
type outcome struct{ throughput, abortRate float64 }

// Read reads a CSV file of measurements, or a results folder. A model that is not empty
// is the name or file of the cost model for every series.
func Read(path, model string) (*Comparison, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	read := readCSV
	if info.IsDir() || strings.HasSuffix(path, ".jsonl") {
		read = readResults
	}
	c, err := read(path, model)
	if err != nil {
		return nil, err
	}
	if len(c.series) == 0 {
		return nil, fmt.Errorf("%s has no measurements", path)
	}
	for _, s := range c.series {
		s.scale = 1
		s.takeMedians()
	}
	for _, s := range c.series {
		s.chooseBase(c.series)
	}
	return c, nil
}

// add records one measurement, and returns its point.
func (s *series) add(threads int, o outcome) *point {
	i, found := slices.BinarySearchFunc(s.points, threads, func(p *point, n int) int { return p.threads - n })
	if !found {
		s.points = slices.Insert(s.points, i, &point{threads: threads})
	}
	s.points[i].repeats = append(s.points[i].repeats, o)
	return s.points[i]
}

func (s *series) takeMedians() {
	for _, p := range s.points {
		var throughputs, abortRates []float64
		for _, o := range p.repeats {
			throughputs, abortRates = append(throughputs, o.throughput), append(abortRates, o.abortRate)
		}
		p.measured = outcome{median(throughputs), median(abortRates)}
		if p.threads == 1 {
			s.measuredOne = p.measured
		}
	}
}

func (s *series) note(format string, args ...any) {
	s.notes = append(s.notes, fmt.Sprintf(format, args...))
}

// rivalry is equal for the series that differ only in their protocol.
func (s *series) rivalry() string {
	u := s.setup
	return fmt.Sprint(s.source, s.fields["machine"], u.workload, u.index, u.options, u.policy, u.noInserts, u.unprotectedReads, u.batch, u.modelName)
}

// rivalries groups the series that can be reproduced, in the order of the input.
func (c *Comparison) rivalries() [][]*series {
	reproduced := slices.DeleteFunc(slices.Clone(c.series), func(s *series) bool { return s.refusal != "" })
	return ordered.GroupBy(reproduced, (*series).rivalry)
}

// shortSource is a repository's name without its owner and commit, or the first clause of
// any other description.
func (s *series) shortSource() string {
	if strings.Contains(s.source, " ") {
		clause, _, _ := strings.Cut(s.source, ",")
		return clause
	}
	name, _, _ := strings.Cut(s.source, "@")
	return cmp.Or(name[strings.LastIndex(name, "/")+1:], s.source)
}

// spellOut writes settings as "name value, name value".
func spellOut(values map[string]string) string {
	var words []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		words = append(words, name+" "+values[name])
	}
	return strings.Join(words, ", ")
}
