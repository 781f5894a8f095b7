// Package result is the saved form of runs: one JSON line each, in a folder with
// their histograms and profiles. docs/experiments.md describes the fields.
package result

import (
	"encoding/json"
	"regexp"
	"slices"
	"time"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/core"
)

// Format is the version of the JSON lines. Fields may be added within a version.
const Format = 1

// A Result is one run.
type Result struct {
	Format int `json:"format"`
	// ID stands for the settings and the repeat, on any machine.
	ID       string           `json:"id"`
	Label    string           `json:"label,omitempty"`
	Protocol string           `json:"protocol"`
	Workload string           `json:"workload"`
	Index    string           `json:"index"`
	Workers  int              `json:"workers"`
	Seed     uint64           `json:"seed"`
	Repeat   int              `json:"repeat"`
	Params   map[string]Value `json:"params"`
	// OtherIndexes names the index of each table that cannot have Index.
	OtherIndexes map[string]string `json:"other_indexes,omitempty"`
	// DefaultBatch says that the batch size in Params follows from the workers.
	DefaultBatch bool `json:"default_batch,omitempty"`
	// BeforePolicy says that the run is older than the run policy, so that Params has the
	// values that were then built in.
	BeforePolicy bool            `json:"-"`
	Machine      machine.Machine `json:"machine"`
	// Placement is set for a run on real threads.
	Placement *Placement `json:"placement,omitempty"`
	Started   time.Time  `json:"started"`

	Outcomes
	Seconds      float64 `json:"seconds"`
	TxnPerSec    float64 `json:"txn_per_sec"`
	AllocsPerTxn float64 `json:"allocs_per_txn"`
	LoadSeconds  float64 `json:"load_seconds"`

	// Recorded says that the run paid for a history, and Verified that it passed.
	Recorded       bool `json:"recorded"`
	Verified       bool `json:"verified"`
	Simulated      bool `json:"simulated"`
	Durable        bool `json:"durable"`
	Unsafe         bool `json:"unsafe"`
	Oversubscribed bool `json:"oversubscribed"`
	// Model names the machine of a simulated run. Params has its digest.
	Model string `json:"model_name,omitempty"`
	// TimingVaried says that a simulated run has the timing of its own repeat. Without it, the
	// repeats of one seed are copies of one run.
	TimingVaried bool `json:"timing_varied,omitempty"`
	// BeyondMachine says that a simulated run had more workers than its model's machine has CPUs.
	BeyondMachine bool `json:"beyond_machine,omitempty"`
	// Observed says that a real run paid for an explanation or a timeline.
	Observed bool `json:"observed,omitempty"`
	// VirtualProfile says that a simulated run's profile is in virtual time, and not of the simulator.
	VirtualProfile bool `json:"virtual_profile,omitempty"`
	// Isolation is set only for a level below serializable.
	Isolation string `json:"isolation,omitempty"`
	// Admitted names anomalies in a verified run that its protocol's level allows.
	Admitted []string `json:"admitted_anomalies,omitempty"`
	// Disturbed says that other work kept its threads off the cores.
	Disturbed bool   `json:"disturbed"`
	Error     string `json:"error,omitempty"`
	// Notices say where the run differed from what was asked for.
	Notices []string `json:"notices,omitempty"`
	// Misses counts the reads and writes of committed transactions that found no row.
	Misses int64 `json:"misses,omitempty"`
	// Starved counts the transactions that kept aborting until the runtime stopped their rivals.
	Starved int64 `json:"starved,omitempty"`

	Transactions []Transaction    `json:"transactions,omitempty"`
	AbortCauses  map[string]int64 `json:"abort_causes,omitempty"`
	HotKeys      []HotKey         `json:"hot_keys,omitempty"`
	Time         []Span           `json:"time,omitempty"`
	Timeline     *Timeline        `json:"timeline,omitempty"`
	OpenLoop     *OpenLoop        `json:"open_loop,omitempty"`
	Counters     map[string]int64 `json:"counters,omitempty"`
	Declarations Declarations     `json:"declarations,omitzero"`
	Plan         *Plan            `json:"plan,omitempty"`
	Store        *Store           `json:"store,omitempty"`
	Explanation  *Explanation     `json:"explanation,omitempty"`
	Files        Files            `json:"files"`
}

// Placement is where a run's workers and tables were.
type Placement struct {
	// CPUs has each worker's, if they were pinned.
	CPUs []int `json:"cpus,omitempty"`
	// Nodes lists the NUMA nodes that the tables were interleaved over, if any.
	Nodes []int `json:"nodes,omitempty"`
	// NotPinned and NotInterleaved say why that could not be done.
	NotPinned      string `json:"not_pinned,omitempty"`
	NotInterleaved string `json:"not_interleaved,omitempty"`
}

// Outcomes counts how transactions ended, and how long they took.
type Outcomes struct {
	Commits   int64   `json:"commits"`
	Rollbacks int64   `json:"rollbacks"`
	GivenUp   int64   `json:"given_up,omitempty"`
	Aborts    int64   `json:"aborts"`
	Latency   Latency `json:"latency_ns"`
}

// Ended counts the transactions that are over, in whichever way.
func (o *Outcomes) Ended() int64 { return o.Commits + o.Rollbacks + o.GivenUp }

// AbortRate is the number of aborts per commit.
func (o *Outcomes) AbortRate() float64 { return float64(o.Aborts) / float64(max(o.Commits, 1)) }

// Latency is in nanoseconds. Overflow counts the samples above the histogram's
// ceiling, which the percentiles hold at the ceiling.
type Latency struct {
	P50      int64 `json:"p50"`
	P90      int64 `json:"p90"`
	P99      int64 `json:"p99"`
	P999     int64 `json:"p999"`
	Max      int64 `json:"max"`
	Overflow int64 `json:"overflow"`
}

// A Transaction is the outcomes of one type of transaction.
type Transaction struct {
	Name string `json:"name"`
	Outcomes
}

// Declarations counts the work on access sets that depend on the data.
type Declarations struct {
	Reconnaissances int64 `json:"reconnaissances"`
	Stale           int64 `json:"stale"`
	RanAlone        int64 `json:"ran_alone"`
}

// A Plan sums up a batch protocol's plans. Counts and sizes are means per batch.
type Plan struct {
	Batches       int64            `json:"batches"`
	Clusters      float64          `json:"clusters"`
	ResidualShare float64          `json:"residual_share"`
	Smallest      float64          `json:"smallest_cluster"`
	Median        float64          `json:"median_cluster"`
	Largest       float64          `json:"largest_cluster"`
	Fallbacks     map[string]int64 `json:"fallbacks"`
	Phases        []Span           `json:"phases"`
	Stages        []Span           `json:"stages"`
}

// A Timeline is a run's throughput in equal intervals, from its start.
type Timeline struct {
	StepSeconds float64   `json:"step_seconds"`
	TxnPerSec   []float64 `json:"txn_per_sec"`
}

// A HotKey is a row and the aborts that it caused.
type HotKey struct {
	Key    string `json:"key"`
	Aborts int64  `json:"aborts"`
}

// OpenLoop is how a run at a fixed rate kept up.
type OpenLoop struct {
	Overloaded bool  `json:"overloaded"`
	Backlog    int64 `json:"backlog"`
}

// A Store sums up a durable run's epochs.
type Store struct {
	Dir string `json:"dir"`
	// Commits counts from the store's creation.
	Commits       int64   `json:"commits"`
	Epochs        int64   `json:"epochs"`
	Rows          int64   `json:"rows_written"`
	WaitedSeconds float64 `json:"waited_seconds"`
}

// A Span is a named part of a run's time.
type Span struct {
	Name    string  `json:"name"`
	Seconds float64 `json:"seconds"`
}

// Weak reports whether the run's protocol claims less than serializability.
func (r *Result) Weak() bool { return r.Unsafe || r.Isolation != "" }

// WeakMark follows the protocol's name in a figure. It is empty for a serializable one.
func (r *Result) WeakMark() string {
	if r.Unsafe {
		return " (unsafe)"
	}
	if r.Isolation != "" {
		return " (" + r.Isolation + ")"
	}
	return ""
}

// level returns the run's isolation. One that this release does not know counts as the weakest.
func (r *Result) level() core.Isolation {
	switch r.Isolation {
	case "":
		return core.Serializable
	case core.SnapshotIsolation.String():
		return core.SnapshotIsolation
	}
	return core.ReadCommitted
}

// Overran reports whether the run lasted far past its duration. A notice has the cause.
func (r *Result) Overran() bool {
	asked, err := time.ParseDuration(string(r.Params["duration"]))
	return err == nil && r.Seconds > 1.25*asked.Seconds()
}

// LostTime names the parts of Result.Time that conflicts cause.
var LostTime = []string{"waiting", "back-off", "aborted work"}

// TimeShare returns the share of a run's time that went to some parts of Result.Time.
func (r *Result) TimeShare(names ...string) (share float64) {
	for _, span := range r.Time {
		if slices.Contains(names, span.Name) {
			share += span.Seconds / r.Seconds
		}
	}
	return share
}

// Files are paths inside the results folder, with forward slashes.
type Files struct {
	Histogram      string `json:"histogram,omitempty"`
	Profile        string `json:"profile,omitempty"`
	Counterexample string `json:"counterexample,omitempty"`
	History        string `json:"history,omitempty"`
}

// A Value is a setting. One that reads as a plain number is a number in JSON.
type Value string

var plainNumber = regexp.MustCompile(`^-?(0|[1-9][0-9]*)(\.[0-9]+)?$`)

// IsNumber reports whether the value is a plain number.
func (v Value) IsNumber() bool { return plainNumber.MatchString(string(v)) }

// MarshalJSON implements json.Marshaler.
func (v Value) MarshalJSON() ([]byte, error) {
	if v.IsNumber() {
		return []byte(v), nil
	}
	return json.Marshal(string(v))
}

// UnmarshalJSON implements json.Unmarshaler.
func (v *Value) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		return json.Unmarshal(data, (*string)(v))
	}
	*v = Value(data)
	return nil
}
