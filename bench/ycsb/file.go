package ycsb

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"strconv"

	"github.com/contend-db/contend/bench/internal/filekind"
	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/bench/internal/zipf"
	"github.com/contend-db/contend/core"
)

// A file is what a YCSB property file says beyond the flags' settings.
type file struct {
	mix               [kinds]float64
	distribution      string
	hotData, hotOps   float64
	decay             float64 // exponential's weight falls by e^decay over as many records as were loaded
	insertRoom        uint64  // in zipfian's key space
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
	if err := filekind.Check(text, filekind.YCSB); err != nil {
		return nil, flags, fmt.Errorf("%s: %w", path, err)
	}
	f, values, err := parseFile(string(text), flags)
	if err != nil {
		return nil, flags, fmt.Errorf("%s: %w", path, err)
	}
	for i, notice := range f.notices {
		f.notices[i] = path + ": " + notice
	}
	return f, values, nil
}

func parseFile(text string, flags core.Values) (*file, core.Values, error) {
	p, err := parseProperties(text)
	if err != nil {
		return nil, flags, err
	}
	f := &file{
		distribution: p.values["requestdistribution"],
		hotData:      p.number("hotspotdatafraction"),
		hotOps:       p.number("hotspotopnfraction"),
		decay:        -math.Log1p(-p.number("exponential.percentile")/100) / p.number("exponential.frac"),
		hashed:       p.values["insertorder"] == "hashed",
		fields:       int(p.number("fieldcount")),
		readAll:      p.values["readallfields"] == "true",
		writeAll:     p.values["writeallfields"] == "true",
		operations:   int64(p.number("operationcount")),
		notices:      p.notices(),
	}
	if flags.Given("theta") && f.distribution != latest {
		f.distribution = zipfian
	}
	if err := f.setScanLengths(p); err != nil {
		return nil, flags, err
	}
	if err := f.setMix(p, flags); err != nil {
		return nil, flags, err
	}
	if p.number("recordcount") == 0 && !flags.Given("rows") {
		return nil, flags, errors.New("it has no recordcount above 0; add one, or give --rows")
	}
	given := f.merge(p, flags)
	values, err := core.NewValues(options, given)
	if err != nil {
		return nil, flags, err
	}
	if f.distribution == zipfian {
		f.setInsertRoom(p, flags, values.Float("rows"))
		if theta := values.Float("theta"); theta > 0 && theta < ycsbTheta {
			f.notices = append(f.notices, "as in YCSB, zipfian draws from 10^10 ranks, so a theta below 0.99 "+
				"gives far less skew than the same --theta without a file")
		}
	}
	f.effective = maps.Clone(given)
	f.effective["ycsb-digest"] = p.digest()
	return f, values, nil
}

// merge returns the option values in effect.
func (f *file) merge(p *properties, flags core.Values) map[string]string {
	theta := 0.0
	switch f.distribution {
	case zipfian:
		theta = p.number("zipfianconstant")
	case latest:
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
	return given
}

func (f *file) setScanLengths(p *properties) error {
	f.minScan = int(p.number("minscanlength"))
	maxScan := int(p.number("maxscanlength"))
	if maxScan < f.minScan {
		if !hasScans(p) {
			return nil
		}
		return textfile.Errorf(cmp.Or(p.lines["minscanlength"], p.lines["maxscanlength"]), "minscanlength is above maxscanlength")
	}
	theta := 0.0
	if p.values["scanlengthdistribution"] == zipfian {
		theta = ycsbTheta
	}
	f.scanLengths = zipf.New(uint64(maxScan-f.minScan+1), theta)
	return nil
}

// maxRoomPerRow bounds the draws that it takes to land on a record that exists.
const maxRoomPerRow = 100

// setInsertRoom leaves room for twice the inserts that the file expects, as YCSB does.
func (f *file) setInsertRoom(p *properties, flags core.Values, rows float64) {
	share := p.number("insertproportion")
	if flags.Given("write-share") {
		share = f.mix[insert]
	}
	room := float64(f.operations) * share * 2
	if limit := maxRoomPerRow * rows; room > limit {
		f.notices = append(f.notices, fmt.Sprintf("zipfian will reach only the first %.0f inserted records, where YCSB would reach %.0f", limit, room))
		room = limit
	}
	f.insertRoom = uint64(room)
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
