package result

// An Explanation says why a run has its throughput. Its times are means over the workers, so
// each is a part of Result.Seconds.
type Explanation struct {
	// Costs add up to all of the time.
	Costs []Cost `json:"costs"`
	// Waits has the workers' waits for each other, by the reason that the protocol gave.
	Waits []Wait `json:"waits,omitempty"`
	// Fights has the rows and the words that lost the most time.
	Fights []Fight `json:"fights,omitempty"`
	// Helps has the speed-up without each of the largest costs. Only a simulated run has any.
	Helps []Help `json:"helps,omitempty"`
	// Noise is the most by which other timing alone changed the throughput, as a share.
	Noise float64 `json:"noise,omitempty"`
}

// A Cost is the time that went to one thing, for one cause.
type Cost struct {
	Cause   string  `json:"cause"`
	Of      string  `json:"of,omitempty"`
	Seconds float64 `json:"seconds"`
}

// A Wait adds up those of one reason.
type Wait struct {
	Reason  string  `json:"reason"`
	Count   int64   `json:"count"`
	Seconds float64 `json:"seconds"`
}

// A Fight is what one row, or the words of one name, cost. Real cores show no transfers.
type Fight struct {
	Name      string `json:"name"`
	Transfers int64  `json:"transfers,omitempty"`
	// FalseSharing counts the transfers in which the word itself was not shared.
	FalseSharing    int64   `json:"false_sharing,omitempty"`
	TransferSeconds float64 `json:"transfer_seconds,omitempty"`
	QueuedSeconds   float64 `json:"queued_seconds,omitempty"`
	Waits           int64   `json:"waits"`
	WaitedSeconds   float64 `json:"waited_seconds"`
	Aborts          int64   `json:"aborts"`
}

// Lost is all the time that was lost over it, apart from that of the aborts.
func (f *Fight) Lost() float64 { return f.TransferSeconds + f.QueuedSeconds + f.WaitedSeconds }

// A Help is the result of running the same seed again without one cost.
type Help struct {
	Without string `json:"without"`
	// General marks a wider cost, as against one thing in the protocol.
	General bool `json:"general,omitempty"`
	// Seconds is what the cost itself took.
	Seconds float64 `json:"seconds"`
	// SpeedUp is zero if the run failed, and Error then says why.
	SpeedUp float64 `json:"speed_up"`
	Error   string  `json:"error,omitempty"`
}
