package sweep

import (
	"fmt"
	"maps"
	"slices"
	"time"
)

// A Point gives each of some settings one value.
type Point map[string]string

// Int returns a whole number, or zero if the setting is missing or is a time.
func (p Point) Int(name string) int64 { return toInt(p[name]) }

// Duration returns a time, or zero if the setting is missing or is a number.
func (p Point) Duration(name string) time.Duration { return toDuration(p[name]) }

// A Data is a workload with its options and its seed. Its runs share a stream.
type Data struct {
	Workload string
	Options  Point
	Seed     uint64
}

// A Config is what all repeats of a run have in common.
type Config struct {
	*Data
	Protocol        string
	ProtocolOptions Point
	// General has the other settings that can be swept.
	General Point
}

// A Run is one repeat, from 1, of a Config.
type Run struct {
	*Config
	Repeat int
	// Shard is the part of the sweep that has the run, from 1.
	Shard int
}

func size(lists map[string][]string) float64 {
	n := 1.0
	for _, values := range lists {
		n *= float64(len(values))
	}
	return n
}

// product returns every way to pick one value from each list.
func product(lists map[string][]string) []Point {
	points := []Point{{}}
	for _, name := range slices.Sorted(maps.Keys(lists)) {
		var longer []Point
		for _, p := range points {
			for _, value := range lists[name] {
				q := maps.Clone(p)
				q[name] = value
				longer = append(longer, q)
			}
		}
		points = longer
	}
	return points
}

// Runs lists the runs of the experiment, or of its shard. Repeats are interleaved,
// and the protocols of a comparison run one right after another.
func (x *Experiment) Runs() ([]Run, error) {
	runs, err := x.allRuns()
	if shard, _, sharded := splitShard(x.Text("shard")); sharded {
		runs = slices.DeleteFunc(runs, func(r Run) bool { return r.Shard != shard })
	}
	return runs, err
}

// Unsharded returns the whole experiment that x is a shard of.
func (x *Experiment) Unsharded() *Experiment {
	whole := *x
	whole.values, whole.inputs = maps.Clone(x.values), maps.Clone(x.inputs)
	delete(whole.values, "shard")
	delete(whole.inputs, "shard")
	return &whole
}

// With returns the experiment with other values of some settings.
func (x *Experiment) With(more Inputs) (*Experiment, error) {
	inputs := maps.Clone(x.inputs)
	maps.Copy(inputs, more)
	return New(inputs)
}

// OnModel returns the experiment with a built-in model in place of its own.
func (x *Experiment) OnModel(name string) (*Experiment, error) {
	return x.With(Inputs{"model": {Texts: []string{name}, Source: "--model"}})
}

// allRuns lists the runs of every shard.
func (x *Experiment) allRuns() ([]Run, error) {
	general := map[string][]string{}
	for _, s := range General() {
		if !s.Single && x.values[s.Name] != nil && !slices.Contains([]string{"protocol", "workload", "seed"}, s.Name) {
			general[s.Name] = x.values[s.Name]
		}
	}
	var datas, rivals float64
	for _, name := range x.values["workload"] {
		datas += size(x.options[name]) * float64(len(x.values["seed"]))
	}
	for _, name := range x.values["protocol"] {
		rivals += size(x.protocolOptions(name))
	}
	repeats := int(x.Int("repeat"))
	if total := datas * size(general) * rivals * float64(repeats); total > MaxRuns {
		return nil, fmt.Errorf("this sweep has %.0f runs, and the limit is %d; shorten a list, or lower --repeat", total, MaxRuns)
	}

	configs := x.configs(product(general))
	var runs []Run
	_, shards, sharded := splitShard(x.Text("shard"))
	if !sharded {
		shards = 1
	}
	for repeat := range repeats {
		for i, config := range configs {
			// A comparison stays on one machine, unless that leaves a shard idle.
			unit := repeat*len(configs) + i
			if comparisons := repeats * len(configs) / int(rivals); comparisons >= shards {
				unit /= int(rivals)
			}
			runs = append(runs, Run{Config: config, Repeat: repeat + 1, Shard: unit%shards + 1})
		}
	}
	return runs, nil
}

func (x *Experiment) configs(points []Point) (configs []*Config) {
	var rivals []Config
	for _, protocol := range x.values["protocol"] {
		for _, options := range product(x.protocolOptions(protocol)) {
			rivals = append(rivals, Config{Protocol: protocol, ProtocolOptions: options})
		}
	}
	for _, workload := range x.values["workload"] {
		for _, options := range product(x.options[workload]) {
			for _, seed := range x.values["seed"] {
				data := &Data{workload, options, uint64(toInt(seed))}
				for _, point := range points {
					for _, config := range rivals {
						config.Data, config.General = data, point
						configs = append(configs, &config)
					}
				}
			}
		}
	}
	return configs
}
