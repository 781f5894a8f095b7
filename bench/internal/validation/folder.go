package validation

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/policy"
)

// readResults reads Contend's own runs, from a results folder and the folders in it.
func readResults(root, modelName string) (*Comparison, error) {
	model, err := costs.Read(modelName)
	if err != nil {
		return nil, err
	}
	results, err := resultsUnder(root)
	if err != nil {
		return nil, err
	}
	c, byKey := &Comparison{columns: []string{"threads", "workers"}}, map[string]*series{}
	for _, r := range results {
		s := seriesOf(r)
		s.setup.model, s.setup.modelName = model, cmp.Or(modelName, costs.Default)
		key := fmt.Sprint(s.fields, s.refusal)
		if byKey[key] == nil {
			byKey[key], c.series = s, append(c.series, s)
			c.columns = slices.AppendSeq(c.columns, maps.Keys(s.fields))
		}
		byKey[key].add(r.Workers, outcome{r.TxnPerSec, abortRate(r.Aborts, r.Commits+r.Rollbacks)})
	}
	slices.Sort(c.columns)
	c.columns = slices.Compact(c.columns)
	c.nameByDifferences()
	return c, nil
}

func resultsUnder(root string) (all []*result.Result, err error) {
	if root, err = filepath.EvalSymlinks(root); err != nil {
		return nil, err
	}
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || entry.Name() != result.FileName && path != root {
			return err
		}
		results, err := result.Read(path, func(string, ...any) {}) // a last line that is cut off is no measurement
		all = append(all, results...)
		return err
	})
	return all, err
}

func seriesOf(r *result.Result) *series {
	s := &series{source: cmp.Or(r.Label, r.Machine.Hardware()), protocol: r.Protocol}
	s.fields = map[string]string{"source": s.source, "machine": r.Machine.Hardware(), "protocol": r.Protocol, "workload": r.Workload, "index": r.Index}
	s.setup = setup{
		protocol: r.Protocol, workload: r.Workload, index: r.Index, seed: r.Seed,
		options: map[string]string{}, protocolOptions: map[string]string{}, policy: map[string]string{},
	}
	for name, value := range r.Params {
		if strings.Contains(name, ".") {
			s.setup.protocolOptions[name] = string(value)
		}
		if !slices.Contains([]string{"txns", "duration", "warmup", "profile"}, name) {
			s.fields[columnName(name)] = string(value)
		}
	}
	for _, setting := range policy.Settings() {
		s.setup.policy[setting.Name] = cmp.Or(string(r.Params[setting.Name]), setting.Default)
	}
	batch, _ := strconv.Atoi(string(r.Params["batch"]))
	s.setup.batch = cmp.Or(batch, defaultBatch)
	if err := cmp.Or(checkComparable(r), s.takeWorkloadOptions(r)); err != nil {
		s.refusal = err.Error()
	}
	return s
}

// checkComparable says why a run's throughput is not that of its protocol on real cores.
func checkComparable(r *result.Result) error {
	switch {
	case r.Simulated:
		return errors.New("the run is itself simulated")
	case r.Error != "" || r.TxnPerSec <= 0:
		return errors.New("the run failed")
	case r.Durable:
		return errors.New("the run is durable, and the simulator has no model of a disk")
	case r.Recorded:
		return errors.New("the run recorded a history, which the simulator does not price")
	case r.Oversubscribed:
		return errors.New("the run had more workers than cores")
	case r.OpenLoop != nil:
		return errors.New("the run's throughput was set by its --rate")
	}
	if _, err := core.Lookup(r.Protocol); err != nil {
		return fmt.Errorf("unknown protocol %q", r.Protocol)
	}
	return nil
}

func (s *series) takeWorkloadOptions(r *result.Result) error {
	d, err := workload.Lookup(r.Workload)
	if err != nil {
		return fmt.Errorf("unknown workload %q", r.Workload)
	}
	for _, o := range d.Options {
		value := string(r.Params[o.Name])
		if value != "" && o.Kind == core.Path {
			return fmt.Errorf("the run read %s, which is not in the results", value)
		}
		if value != "" {
			s.setup.options[o.Name] = value
		}
	}
	if r.Workload == "tpcc" && s.setup.options["mix"] == "full" {
		delete(s.setup.options, "payment-share") // it is recorded, and cannot be given
	}
	return nil
}

// nameByDifferences describes each series by the settings that vary among its workload's,
// and adds to a protocol's name the options that vary among its own.
func (c *Comparison) nameByDifferences() {
	for _, s := range c.series {
		settings, options := map[string]string{}, map[string]string{}
		for name, value := range s.fields {
			varies := slices.ContainsFunc(c.series, func(other *series) bool {
				theirs, has := other.fields[name]
				return has && theirs != value && other.setup.workload == s.setup.workload
			})
			switch {
			case !varies || name == "protocol" || name == "source":
			case strings.Contains(name, "."):
				options[name] = value
			default:
				settings[name] = value
			}
		}
		s.settings = strings.TrimSpace(s.setup.workload + " " + spellOut(settings))
		s.protocol = strings.TrimSpace(s.protocol + " " + spellOut(options))
	}
}
