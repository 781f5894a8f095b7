package runner

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"os"
	"regexp"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/meter"
)

// fill copies a window's statistics into its result.
func fill(r *result.Result, s *engine.Stats, stream *feed.Stream) {
	r.Started, r.Outcomes, r.Seconds = s.Began.UTC(), outcomes(&s.Outcomes), s.Elapsed.Seconds()
	if r.Seconds > 0 {
		r.TxnPerSec = float64(r.Commits) / r.Seconds
	}
	if !r.Simulated { // the count would be of the simulator, and of the runs beside this one
		r.AllocsPerTxn = mean(int64(s.Mallocs), s.Ended())
	}
	r.Timeline = throughputs(&s.Timeline, s.Elapsed)
	for i, name := range stream.Classes() {
		r.Transactions = append(r.Transactions, result.Transaction{Name: name, Outcomes: outcomes(&s.Procedures[i])})
	}
	r.AbortCauses, r.Counters, r.Misses, r.Starved = s.Causes, s.Counters, s.Misses, s.Starved
	r.Time = spans(s.Time)
	for _, hot := range s.HotKeys {
		r.HotKeys = append(r.HotKeys, result.HotKey{Key: stream.Describe(hot.Key), Aborts: hot.Aborts})
	}
	if r.Params["rate"] != "" {
		r.OpenLoop = &result.OpenLoop{Overloaded: s.Overloaded, Backlog: s.Backlog}
	}
	r.Declarations = result.Declarations{Reconnaissances: s.Recons, Stale: s.Stale, RanAlone: s.Alone}
	if p := s.Plan; p != nil {
		r.Plan = &result.Plan{
			Batches: p.Batches, Clusters: mean(p.Clusters, p.Batches), ResidualShare: mean(p.Residual, p.Txns),
			Smallest: mean(p.Smallest, p.Clustered), Median: mean(p.Median, p.Clustered), Largest: mean(p.Largest, p.Clustered),
			Fallbacks: p.Fallbacks, Phases: spans(p.Phases), Stages: spans(p.Stages),
		}
		if p.Fallbacks == nil {
			r.Plan.Fallbacks = map[string]int64{}
		}
	}
}

// throughputs has the whole intervals of a window.
func throughputs(t *meter.Timeline, elapsed time.Duration) *result.Timeline {
	intervals := min(int(elapsed>>t.Shift), len(t.Commits))
	if intervals == 0 {
		return nil
	}
	line := &result.Timeline{StepSeconds: (time.Duration(1) << t.Shift).Seconds()}
	for _, commits := range t.Commits[:intervals] {
		line.TxnPerSec = append(line.TxnPerSec, math.Round(float64(commits)/line.StepSeconds))
	}
	return line
}

func mean(sum, n int64) float64 { return float64(sum) / float64(max(n, 1)) }

func spans(timings meter.Timings) []result.Span {
	all := []result.Span{}
	for _, t := range timings {
		all = append(all, result.Span{Name: t.Name, Seconds: t.Time.Seconds()})
	}
	return all
}

func outcomes(o *meter.Outcomes) result.Outcomes {
	// The histogram gives the top of a bucket, which may lie above every sample.
	at := func(percentile float64) int64 { return min(o.Latency.ValueAtQuantile(percentile), o.Max) }
	return result.Outcomes{
		Commits: o.Commits, Rollbacks: o.Rollbacks, GivenUp: o.GivenUp, Aborts: o.Aborts,
		Latency: result.Latency{P50: at(50), P90: at(90), P99: at(99), P999: at(99.9), Max: o.Max, Overflow: o.Overflow},
	}
}

const histogramFile = "latency.hlog"

var notInTag = regexp.MustCompile(`[^\w.-]`)

// writeHistograms saves the run's latencies as an HdrHistogram log: all of them
// untagged, and then by type of transaction if there are several.
func writeHistograms(path string, r *result.Result, s *engine.Stats) error {
	var text bytes.Buffer
	log := hdr.NewHistogramLogWriter(&text)
	start := s.Began.Unix() * 1000 // the header keeps whole seconds
	log.SetBaseTime(start)
	comment := "latency in nanoseconds"
	if r.Simulated {
		comment = "simulated " + comment
	}
	err := errors.Join(log.OutputLogFormatVersion(), log.OutputComment(comment), log.OutputStartTime(start), log.OutputBaseTime(start), log.OutputLegend())
	add := func(h *hdr.Histogram, tag string) {
		h.SetTag(notInTag.ReplaceAllString(tag, "_"))
		h.SetStartTimeMs(s.Began.UnixMilli())
		h.SetEndTimeMs(s.Began.Add(s.Elapsed).UnixMilli())
		err = cmp.Or(err, log.OutputIntervalHistogram(h))
	}
	add(s.Latency, "")
	for i, t := range r.Transactions {
		if len(r.Transactions) > 1 {
			add(s.Procedures[i].Latency, t.Name)
		}
	}
	if err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o666)
}
