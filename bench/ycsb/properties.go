package ycsb

import (
	"slices"
	"strconv"
	"strings"

	javaprops "github.com/magiconair/properties"

	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/spell"
)

func share(name, fallback string) core.Option {
	return core.Option{Name: name, Kind: core.Float, Default: fallback, Max: 1}
}

func proportion(name, fallback string) core.Option {
	return core.Option{Name: name + "proportion", Kind: core.Float, Default: fallback, Max: 1e6}
}

func count(name, fallback string, least, most float64) core.Option {
	return core.Option{Name: name, Kind: core.Int, Default: fallback, Min: least, Max: most}
}

func choice(name string, choices ...string) core.Option {
	return core.Option{Name: name, Default: choices[0], Choices: choices}
}

// supported lists the properties of YCSB's CoreWorkload, with its defaults. Some
// are supported only at the value that changes nothing.
var supported = []core.Option{
	choice("workload", "site.ycsb.workloads.coreworkload", "com.yahoo.ycsb.workloads.coreworkload", "core"),
	count("recordcount", "0", 0, 1e12), count("operationcount", "0", 0, 1e15),
	count("fieldcount", "10", 1, 1<<20), count("fieldlength", "100", 1, 1<<20),
	choice("readallfields", "true", "false"), choice("writeallfields", "false", "true"),
	proportion("read", "0.95"), proportion("update", "0.05"), proportion("insert", "0"),
	proportion("scan", "0"), proportion("readmodifywrite", "0"),
	choice("requestdistribution", "uniform", "zipfian", "latest", "hotspot"),
	share("hotspotdatafraction", "0.2"), share("hotspotopnfraction", "0.8"),
	count("minscanlength", "1", 1, 100_000), count("maxscanlength", "1000", 1, 100_000),
	choice("scanlengthdistribution", "uniform", "zipfian"),
	choice("insertorder", "hashed", "ordered"),
	choice("fieldlengthdistribution", "constant"), choice("insertstart", "0"), choice("dataintegrity", "false"),
}

// clientOnly lists properties that say how YCSB's client connects, paces itself,
// spells names or reports.
var clientOnly = []string{
	"db", "table", "columnfamily", "fieldnameprefix", "zeropadding", "readallfieldsbyname",
	"threadcount", "target", "maxexecutiontime", "dotransactions", "status", "label",
	"exporter", "exportfile", "measurementtype", "reportlatencyforeacherror", "latencytrackederrors",
	"core_workload_insertion_retry_limit", "core_workload_insertion_retry_interval",
}

// isClientOnly also takes a dotted name, as the settings of YCSB's measurements
// and database bindings have, unless it belongs to a key distribution.
func isClientOnly(name string) bool {
	return slices.Contains(clientOnly, name) || strings.Contains(name, ".") && !strings.HasPrefix(name, "exponential.")
}

// properties holds a checked value for every supported property.
type properties struct {
	values     map[string]string
	lines      map[string]int
	passedOver []string
}

func (p *properties) number(name string) float64 {
	n, _ := strconv.ParseFloat(p.values[name], 64) // checked when it was read
	return n
}

// parseProperties hands the library one logical line at a time, so that an error
// can give the line.
func parseProperties(text string) (*properties, error) {
	p := &properties{values: map[string]string{}, lines: map[string]int{}}
	for _, o := range supported {
		p.values[o.Name] = o.Default
	}
	loader := javaprops.Loader{Encoding: javaprops.UTF8, DisableExpansion: true}
	lines := strings.Split(text, "\n")
	for next := 0; next < len(lines); {
		first := next
		next++
		if start := strings.TrimSpace(lines[first]); start == "" || start[0] == '#' || start[0] == '!' {
			continue
		}
		for next < len(lines) && (len(lines[next-1])-len(strings.TrimRight(lines[next-1], `\`)))%2 == 1 {
			next++
		}
		parsed, err := loader.LoadBytes([]byte(strings.Join(lines[first:next], "\n") + "\n"))
		if err != nil {
			return nil, textfile.Errorf(first+1, "this is not a property: %w", err)
		}
		for name, value := range parsed.Map() {
			if err := p.set(strings.ToLower(name), value, first+1); err != nil {
				return nil, err
			}
		}
	}
	return p, nil
}

func (p *properties) set(name, value string, line int) (err error) {
	i := slices.IndexFunc(supported, func(o core.Option) bool { return o.Name == name })
	if i >= 0 {
		if p.values[name], err = supported[i].Parse(value); err != nil {
			return textfile.Errorf(line, "property %s is not supported with this value: %w", name, err)
		}
		p.lines[name] = line
		return nil
	}
	if isClientOnly(name) {
		if p.lines[name] == 0 {
			p.passedOver, p.lines[name] = append(p.passedOver, name), line
		}
		return nil
	}
	var names []string
	for _, o := range supported {
		names = append(names, o.Name)
	}
	if nearest, ok := spell.Nearest(name, names); ok {
		return textfile.Errorf(line, "property %.60q is not supported; the nearest that is supported is %q", name, nearest)
	}
	return textfile.Errorf(line, "property %.60q is not supported", name)
}
