package validation

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/internal/printable"
)

const (
	pointsFile     = "points.csv"
	overviewPanels = 4
)

var (
	pointsHeader = []string{
		"source", "settings", "protocol", "threads", "measured_txn_per_sec", "simulated_txn_per_sec",
		"measured_speedup", "simulated_speedup", "measured_abort_rate", "simulated_abort_rate",
		"simulated_protocol", "model", "pin", "backoff", "op_delay", "host_seconds", "figure", "not_simulated", "assumed",
		"abort_buffer", "price_scale",
	}
	figureFile = regexp.MustCompile(`^(overview|curves-\d+)\.svg$`)
)

// CheckDir refuses a folder that holds anything but an earlier comparison.
func CheckDir(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil && !os.IsNotExist(err) {
		return err
	}
	old, _ := os.ReadFile(filepath.Join(dir, pointsFile))
	if len(entries) > 0 && !bytes.HasPrefix(old, []byte(strings.Join(pointsHeader[:6], ","))) {
		return fmt.Errorf("%s is neither empty nor an earlier comparison", dir)
	}
	return nil
}

// Save writes the report, the points and the figures into a folder, in place of any earlier ones.
func (c *Comparison) Save(dir, report string) (err error) {
	files, figures := map[string][]byte{"report.txt": []byte(report)}, map[*series]string{}
	groups := c.rivalries()
	for i, rivals := range groups {
		name := fmt.Sprintf("curves-%02d.svg", i+1)
		if files[name], err = drawFigure([][]*series{rivals}); err != nil {
			return err
		}
		for _, s := range rivals {
			figures[s] = name
		}
	}
	if len(groups) > 0 {
		slices.SortStableFunc(groups, func(a, b []*series) int { return countPoints(b) - countPoints(a) })
		if files["overview.svg"], err = drawFigure(groups[:min(len(groups), overviewPanels)]); err != nil {
			return err
		}
	}
	if files[pointsFile], err = c.pointsCSV(figures); err != nil {
		return err
	}
	return replaceFiles(dir, files)
}

func replaceFiles(dir string, files map[string][]byte) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for name, data := range files {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o666); err != nil {
			return err
		}
	}
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if files[entry.Name()] == nil && figureFile.MatchString(entry.Name()) {
			err = cmp.Or(err, os.Remove(filepath.Join(dir, entry.Name())))
		}
	}
	return err
}

func countPoints(rivals []*series) (n int) {
	for _, s := range rivals {
		n += len(s.points)
	}
	return n
}

func (c *Comparison) pointsCSV(figures map[*series]string) ([]byte, error) {
	cell := func(value float64, places int) string { return strings.TrimPrefix(decimals(value, places), "-") }
	records := [][]string{pointsHeader}
	for _, s := range c.series {
		for _, p := range s.points {
			simulated, delay := outcome{math.NaN(), math.NaN()}, ""
			if p.wasSimulated() {
				simulated, delay = p.simulated, cmp.Or(s.setup.policy["op-delay"], "0ns")
			}
			measuredSpeedUp, simulatedSpeedUp := s.speedUps(p)
			records = append(records, []string{
				s.source, s.settings, s.protocol, strconv.Itoa(p.threads), cell(p.measured.throughput, 0), cell(simulated.throughput, 0),
				cell(measuredSpeedUp, 3), cell(simulatedSpeedUp, 3), cell(p.measured.abortRate, 4), cell(simulated.abortRate, 4),
				s.setup.protocol, s.setup.modelName, s.setup.policy["pin"], s.setup.policy["backoff"], delay,
				decimals(p.hostTime.Seconds(), 1), figures[s], cmp.Or(s.refusal, p.failure), strings.Join(s.notes, "; "),
				cmp.Or(s.setup.policy["abort-buffer"], "1"), decimals(s.scale, 3),
			})
		}
	}
	return printable.CSV(records)
}
