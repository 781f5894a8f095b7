package measure

import "cmp"

var settingLabels = map[string]string{
	"rate": "offered load (txn/s)", "theta": "theta (zipfian skew)", "batch": "batch (transactions)", "row-bytes": "row size (bytes)",
	"epoch": "epoch (s)", "duration": "duration (s)", "batch-deadline": "batch deadline (s)", "op-delay": "delay at each access (s)",
	"write-share": "share of accesses that write", "ops": "accesses per transaction",
}

// SettingLabel is the label of an axis along which a setting is swept.
func SettingLabel(name string) string { return cmp.Or(settingLabels[name], name) }
