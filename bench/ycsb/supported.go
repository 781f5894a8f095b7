package ycsb

import (
	"slices"

	"github.com/contend-db/contend/bench/internal/zipf"
	"github.com/contend-db/contend/core"
)

// A property is a setting of YCSB's CoreWorkload, with YCSB's default.
type property struct {
	core.Option
	// matters, if not nil, says whether the rest of the file gives the property
	// any effect. If it has none, an unsupported value is no error.
	matters func(*properties) bool
	// advice follows the error for an unsupported value.
	advice string
}

func number(name, fallback string, least, most float64) core.Option {
	return core.Option{Name: name, Kind: core.Float, Default: fallback, Min: least, Max: most}
}

func proportion(name, fallback string) core.Option {
	return number(name+"proportion", fallback, 0, 1e6)
}

func count(name, fallback string, least, most float64) core.Option {
	return core.Option{Name: name, Kind: core.Int, Default: fallback, Min: least, Max: most}
}

func choice(name string, choices ...string) core.Option {
	return core.Option{Name: name, Default: choices[0], Choices: choices}
}

func hasScans(p *properties) bool { return p.number("scanproportion") > 0 }

func draws(distribution string) func(*properties) bool {
	return func(p *properties) bool { return p.values["requestdistribution"] == distribution }
}

func never(*properties) bool { return false }

// basic lists the properties that are part of every digest, set or not. Saved
// results have that digest, so the names and defaults here must not change.
//
// Here and in extra, a property comes after those that decide whether it matters.
var basic = []property{
	{
		Option: choice("workload", "site.ycsb.workloads.coreworkload", "com.yahoo.ycsb.workloads.coreworkload", "coreworkload", "core"),
		advice: "Contend runs YCSB's core workload, not its time-series or REST ones",
	},
	{Option: count("recordcount", "0", 0, 1e12)},
	{Option: count("operationcount", "0", 0, 1e15)},
	{Option: count("fieldcount", "10", 1, 1<<20)},
	{Option: count("fieldlength", "100", 1, 1<<20)},
	{Option: choice("fieldlengthdistribution", "constant"), advice: oneSizeAdvice},
	{Option: choice("readallfields", "true", "false")},
	{Option: choice("writeallfields", "false", "true")},
	{Option: proportion("read", "0.95")},
	{Option: proportion("update", "0.05")},
	{Option: proportion("insert", "0")},
	{Option: proportion("scan", "0")},
	{Option: proportion("readmodifywrite", "0")},
	{Option: choice("requestdistribution", uniform, zipfian, latest, hotspot, exponential, sequential)},
	{Option: number("hotspotdatafraction", "0.2", 0, 1), matters: draws(hotspot)},
	{Option: number("hotspotopnfraction", "0.8", 0, 1), matters: draws(hotspot)},
	{Option: count("minscanlength", "1", 1, 100_000), matters: hasScans},
	{Option: count("maxscanlength", "1000", 1, 100_000), matters: hasScans},
	{
		Option:  choice("scanlengthdistribution", uniform, zipfian),
		matters: hasScans,
		advice:  "for scans of one length, make minscanlength and maxscanlength equal",
	},
	{Option: choice("insertorder", "hashed", "ordered")},
	{Option: choice("insertstart", "0"), advice: wholeTableAdvice},
	// This has YCSB's client check the values that it reads.
	{Option: choice("dataintegrity", "false"), matters: never},
}

// extra lists the properties that are part of a digest only where a file sets them
// and they matter.
var extra = []property{
	{Option: number("zipfianconstant", "0.99", 0, zipf.MaxTheta), matters: draws(zipfian)},
	{Option: number("exponential.percentile", "95", 0.000001, 99.999999), matters: draws(exponential)},
	{Option: number("exponential.frac", "0.8571428571", 1e-12, 1e6), matters: draws(exponential)},
}

var supported = slices.Concat(basic, extra)

const (
	oneSizeAdvice    = "all rows have one size, so give the mean as fieldlength"
	wholeTableAdvice = "one run loads and uses all the records, so give their number as recordcount"
)

// synonyms are the names that ports and forks of YCSB use.
var synonyms = map[string]string{
	"zipfian_const":    "zipfianconstant",
	"zipfian_constant": "zipfianconstant",
}
