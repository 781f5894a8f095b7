package measure

// Seconds is the unit of a setting that is a time.
const Seconds = "s"

var settings = map[string]Measure{
	"rate": {What: "offered load", Unit: "txn/s"}, "theta": {What: "theta (zipfian skew)"}, "batch": {What: "batch", Unit: "transactions"},
	"row-bytes": {What: "row size", Unit: "bytes"}, "write-share": {What: "share of accesses that write"}, "ops": {What: "accesses per transaction"},
	"epoch": {What: "epoch", Unit: Seconds}, "duration": {What: "duration", Unit: Seconds},
	"batch-deadline": {What: "batch deadline", Unit: Seconds}, "op-delay": {What: "delay at each access", Unit: Seconds},
}

// Setting returns the words for an axis along which a setting is swept.
func Setting(name string) Measure {
	if m, known := settings[name]; known {
		return m
	}
	return Measure{What: name}
}
