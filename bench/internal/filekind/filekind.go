// Package filekind recognizes a file of settings that was given in place of another kind,
// such as another tool's, and says what to do with it.
package filekind

import (
	"fmt"
	"regexp"
)

// A Kind is a kind of file.
type Kind struct {
	name string
	// sign matches text that only this kind has.
	sign   *regexp.Regexp
	advice string
}

func kind(name, sign, advice string) *Kind { return &Kind{name, regexp.MustCompile(sign), advice} }

func mappedIn(section string) string {
	return "docs/other-tools.md#" + section + " maps its settings to Contend's"
}

const writeTOML = "Contend's files of settings are TOML, with lines such as theta = 0.9; see docs/other-tools.md"

// The kinds that Contend reads.
var (
	Experiment = kind("an experiment file", `(?m)^\s*(protocol|workers|theta|rows|duration|txns|trace|ycsb-file)\s*=`, `give it to "contend run -f"`)
	Model      = kind("a cost model", `(?m)^\s*(measured-on|transaction|transfer|sockets|cores-per-die)\s*=`, "give it to --model")
	Figures    = kind("a figure file", `(?m)^\s*(\[+(figure|table)\b|(x|y|panels|series|baseline|columns)\s*=)`, `give it to "contend report --figures"`)
	YCSB       = kind("a YCSB property file", `(?mi)^\s*(((record|operation|field|thread)count|\w+(distribution|proportion|length|allfields)|insertorder)[=: \t]|workload\W+\S+\.ycsb\.)`,
		"give it to --ycsb-file, which docs/ycsb-files.md describes")
)

// kinds has each tool's file before the syntax that it is written in.
var kinds = []*Kind{
	kind("a BenchBase or OLTP-Bench configuration", `(?s)\A\s*<.*<(scalefactor|terminals|transactiontypes|works)\b`, mappedIn("benchbase")),
	kind("XML", `\A\s*<[?!\w]`, writeTOML),
	kind("DBx1000's config.h", `(?m)^\s*#\s*define\s+(CC_ALG|THREAD_CNT|CORE_CNT|ZIPF_THETA|SYNTH_TABLE_SIZE|NUM_WH)\b`, mappedIn("dbx1000")),
	kind("a C header", `(?m)^\s*#(define\s+[A-Z_]{2}|ifndef\s|pragma once|include\s*[<"])`, writeTOML),
	kind("a list of CCBench's flags", `(?m)(^|\s)--?(thread_num|extime|(ycsb_)?tuple_num|tpcc_num_wh)=`, mappedIn("ccbench")),
	kind("Contend's results", `\A\s*\{"format":\d+,"id":`, `"contend report" reads those, and the experiment.toml beside them repeats the runs`),
	kind("JSON", `\A\s*(\[\s*)?\{`, writeTOML+"; a trace goes after --trace"),
	YCSB, Model, Figures, Experiment,
	kind("YAML", `\A(\s*#.*\n)*\s*(---\s*\n|[\w.-]+:(\s|\z))`, writeTOML),
	kind("a table", `\A(\s*#.*\n)*\s*("?[\w ]+"?[,;\t])+"?[\w ]+"?\n`, `a trace goes after --trace, and measurements after "contend validate --against"`),
}

// Check returns an error if a text has no sign of the wanted kind, and has one of another.
func Check(text []byte, wanted *Kind) error {
	if wanted.sign.Match(text) {
		return nil
	}
	for _, k := range kinds {
		if k.sign.Match(text) {
			return fmt.Errorf("this seems to be %s, and not %s; %s", k.name, wanted.name, k.advice)
		}
	}
	return nil
}
