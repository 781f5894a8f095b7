package ycsb

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/bench/internal/zipf"
	"github.com/contend-db/contend/core"
)

// A file is what a YCSB property file says beyond the flags' settings.
type file struct {
	mix               [kinds]float64
	distribution      string
	hotData, hotOps   float64
	hashed            bool
	fields            int
	readAll, writeAll bool
	minScan           int
	scanLengths       zipf.Sampler
	operations        int64

	effective map[string]string
	notices   []string
}

// ycsbTheta is the skew of YCSB's own zipfian and latest distributions.
const ycsbTheta = 0.99

// readFile reads a property file, and returns the flags' values with the file's
// in place of those that were not given.
func readFile(path string, flags core.Values) (*file, core.Values, error) {
	text, err := textfile.Small(path)
	if err != nil {
		return nil, flags, err
	}
	p, err := parseProperties(string(text))
	if err != nil {
		return nil, flags, fmt.Errorf("%s: %w", path, err)
	}
	f := &file{
		distribution: p.values["requestdistribution"],
		hotData:      p.number("hotspotdatafraction"), hotOps: p.number("hotspotopnfraction"),
		hashed: p.values["insertorder"] == "hashed", fields: int(p.number("fieldcount")),
		readAll: p.values["readallfields"] == "true", writeAll: p.values["writeallfields"] == "true",
		minScan: int(p.number("minscanlength")), operations: int64(p.number("operationcount")),
	}
	if len(p.passedOver) > 0 {
		f.notices = append(f.notices, fmt.Sprintf("%s: passing over %s, which only YCSB's own client uses", path, strings.Join(p.passedOver, ", ")))
	}
	given, err := f.merge(p, flags)
	if err == nil {
		flags, err = core.NewValues(options, given)
	}
	if err != nil {
		return nil, flags, fmt.Errorf("%s: %w", path, err)
	}
	// Results must tell two files of one name apart.
	digest := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(p.values)) {
		digest.Write([]byte(name + "=" + p.values[name] + "\n"))
	}
	f.effective = maps.Clone(given)
	f.effective["ycsb-digest"] = fmt.Sprintf("sha256:%.8x", digest.Sum(nil))
	return f, flags, nil
}

// merge finishes f, and returns the option values in effect.
func (f *file) merge(p *properties, flags core.Values) (map[string]string, error) {
	maxScan := int(p.number("maxscanlength"))
	if maxScan < f.minScan {
		return nil, textfile.Errorf(cmp.Or(p.lines["minscanlength"], p.lines["maxscanlength"]), "minscanlength is above maxscanlength")
	}
	f.scanLengths = zipf.New(uint64(maxScan-f.minScan+1), 0)
	if p.values["scanlengthdistribution"] == "zipfian" {
		f.scanLengths = zipf.New(uint64(maxScan-f.minScan+1), ycsbTheta)
	}
	if err := f.setMix(p, flags); err != nil {
		return nil, err
	}
	if p.number("recordcount") == 0 && !flags.Given("rows") {
		return nil, errors.New("it has no recordcount above 0; add one, or give --rows")
	}
	if flags.Given("theta") && f.distribution != "latest" {
		f.distribution = "zipfian"
	}
	theta := 0.0
	if f.distribution == "zipfian" || f.distribution == "latest" {
		theta = ycsbTheta
	}
	format := func(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }
	given := map[string]string{
		"rows":        p.values["recordcount"],
		"row-bytes":   format(max(p.number("fieldcount")*p.number("fieldlength"), 8)),
		"partitions":  "1",
		"ops":         "1",
		"theta":       format(theta),
		"write-share": format(f.mix[update] + f.mix[readModifyWrite] + f.mix[insert]),
	}
	for _, o := range options {
		if flags.Given(o.Name) {
			given[o.Name] = flags.Text(o.Name)
		}
	}
	return given, nil
}

// setMix scales the proportions to add up to 1, as YCSB does. --write-share then
// scales the writing kinds against the reading ones.
func (f *file) setMix(p *properties, flags core.Values) error {
	var sums [2]float64
	side := func(kind int) int {
		if kind == read || kind == scan {
			return 0
		}
		return 1
	}
	for kind, name := range [kinds]string{"read", "update", "readmodifywrite", "scan", "insert"} {
		f.mix[kind] = p.number(name + "proportion")
		sums[side(kind)] += f.mix[kind]
	}
	if sums[0]+sums[1] == 0 {
		return errors.New("every proportion is 0")
	}
	writes := sums[1] / (sums[0] + sums[1])
	if flags.Given("write-share") {
		writes = flags.Float("write-share")
	}
	for s, kind := range [2]int{read, update} {
		if sums[s] == 0 {
			f.mix[kind], sums[s] = 1, 1
		}
	}
	for kind := range f.mix {
		f.mix[kind] = f.mix[kind] / sums[side(kind)] * [2]float64{1 - writes, writes}[side(kind)]
	}
	return nil
}
