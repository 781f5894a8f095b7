package validation

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/policy"
)

// knownMachines gives the model and the pinning for a machine whose description has a word.
// The pinning is that of the published runs on it.
var knownMachines = []struct{ word, model, pin string }{
	{"8176", "xeon-8176x4", "cores"},
	{"8180", "xeon-8176x4", "threads"},
	{"e7-4890", "xeon-e7-4890x4", "cores"},
	{"7r13", "epyc-7r13x2", "cores"},
	{"graviton3", "graviton3", "cores"},
}

const defaultBatch = 10_000

// translate turns the fields of a CSV file into a setup, or says why there is none. A model
// that is not empty overrides the file's. dir is the file's folder.
func (s *series) translate(model, dir string) error {
	s.setup = setup{
		index: string(index.Hash), batch: defaultBatch, seed: 1,
		options: map[string]string{}, policy: map[string]string{"prefetch": "off"},
	}
	// Every step is taken, so that even a series that is refused has its description.
	faults := []error{s.translateProtocol(), s.translateWorkload(), s.translateMachine(model, dir), s.translateBackOff()}
	s.settings += ", " + s.setup.policy["backoff"]
	if err := cmp.Or(faults...); err != nil {
		return err
	}
	if _, err := policy.New(s.setup.policy); err != nil {
		return err
	}
	_, err := workload.New(s.setup.workload, s.setup.options)
	return err
}

func (s *series) translateProtocol() (err error) {
	s.setup.protocol, err = sweep.ProtocolName(s.protocol)
	return err
}

// noteSharedProtocols says where one protocol stands in for two rivals, as occ does for
// DBx1000's OCC and SILO. The simulator cannot put those in order.
func (c *Comparison) noteSharedProtocols() {
	for _, rivals := range c.rivalries() {
		first := map[string]*series{}
		for _, s := range rivals {
			if other := first[s.setup.protocol]; other == nil {
				first[s.setup.protocol] = s
			} else if !strings.EqualFold(other.protocol, s.protocol) {
				s.note("%s and %s are both simulated as %s", other.protocol, s.protocol, s.setup.protocol)
			}
		}
	}
}

var workloadSpelling = strings.NewReplacer("tpc-c", "tpcc", "_", "-", " ", "-")

func (s *series) translateWorkload() error {
	u, name := &s.setup, workloadSpelling.Replace(strings.ToLower(s.fields["workload"]))
	s.settings = name
	var columns []string
	switch name {
	case "ycsb":
		u.workload, u.options["partitions"] = name, "1"
		columns = []string{"rows", "row_bytes", "ops", "write_share", "theta"}
	case "tpcc", "tpcc-np", "tpcc-np-noinsert", "tpcc-full":
		u.workload, u.policy["affinity"], u.noInserts = "tpcc", "partition", name == "tpcc-np-noinsert"
		columns = []string{"warehouses"}
		if name == "tpcc-full" {
			u.options["mix"] = "full"
		}
		if name == "tpcc" {
			s.note("tpcc is taken as tpcc-np, which is New-Order and Payment only; for all five transactions, write tpcc-full")
		}
	default:
		return fmt.Errorf("unknown workload %.60q; it is one of ycsb, tpcc-full, tpcc-np and tpcc-np-noinsert", name)
	}
	d, err := workload.Lookup(u.workload)
	if err != nil {
		return err
	}
	defaults, _ := core.NewValues(d.Options, nil) // checked when it was registered
	for _, column := range columns {
		option := strings.ReplaceAll(column, "_", "-")
		u.options[option] = cmp.Or(s.fields[column], defaults.Text(option))
		if s.fields[column] == "" {
			s.note("%s is blank, and is taken as %s", column, u.options[option])
		}
	}
	if u.workload == "tpcc" {
		s.settings += " W=" + u.options["warehouses"]
		return nil
	}
	o := u.options
	s.settings += fmt.Sprintf(" %sx%sB ops=%s writes=%s theta=%s", inMillions(o["rows"]), o["row-bytes"], o["ops"], o["write-share"], o["theta"])
	return s.checkWrites()
}

func inMillions(count string) string {
	if millions, ok := strings.CutSuffix(count, "000000"); ok {
		return millions + "M"
	}
	return count
}

func (s *series) checkWrites() error {
	if s.setup.options["write-share"] == "0" {
		return nil
	}
	switch rmw := strings.ToLower(s.fields["rmw"]); rmw {
	case "1", "true", "yes":
	case "":
		s.note("rmw is blank, and writes are taken to read their rows")
	case "0", "false", "no":
		s.setup.options["blind-share"] = "1"
		s.settings += " blind"
	default:
		return fmt.Errorf("rmw is %.60q, and must be 1, 0 or blank", rmw)
	}
	return nil
}

func (s *series) fromSource(word string) bool {
	return strings.Contains(strings.ToLower(s.source), word)
}

func (s *series) translateMachine(override, dir string) (err error) {
	machine, model, pin := s.fields["machine"], "", "cores"
	for _, known := range knownMachines {
		if strings.Contains(strings.ToLower(machine), known.word) {
			model, pin = known.model, known.pin
		}
	}
	if machine == "" && s.fromSource("bamboo") {
		// Its machine is not recorded. It has 120 threads at 2.8 GHz, as four of these do.
		model, pin = "xeon-e7-4890x4", "off"
	}
	given := s.fields["model"]
	if given != "" && !slices.Contains(costs.Names(), given) && !filepath.IsAbs(given) {
		given = filepath.Join(dir, given)
	}
	u := &s.setup
	u.modelName, u.policy["pin"] = cmp.Or(override, given, model), cmp.Or(strings.ToLower(s.fields["pin"]), pin)
	if u.modelName == "" {
		return fmt.Errorf("unknown machine (%.60s); give --model, or a column named model", cmp.Or(machine, "not recorded"))
	}
	if override == "" && given == "" || s.fields["pin"] == "" {
		s.note("%s is taken as --model %s --pin %s", cmp.Or(machine, "a machine that is not recorded"), u.modelName, u.policy["pin"])
	}
	u.model, err = costs.Read(u.modelName)
	return err
}

var (
	uniformBackOff  = regexp.MustCompile(`^uniform\s+(?:0\s*-\s*)?(\S+)$`)
	adaptiveBackOff = regexp.MustCompile(`^adaptive\s`)
)

// timerSlack is how much longer than it asked Linux lets a thread sleep. See prctl(2).
const timerSlack = 50 * time.Microsecond

func (s *series) translateBackOff() error {
	text := strings.ToLower(s.fields["backoff"])
	rule := text // it may be spelt as --backoff takes it
	switch {
	case text == "" && s.fields["machine"] != "" && (s.fromSource("ccdata") || s.fromSource("ccbench")):
		rule = "adaptive"
		s.note("backoff is blank, and is taken as adaptive, as in CCBench")
	case text == "" && s.fromSource("1000_cores"):
		// By default DBx1000 sets an aborted transaction aside, and its thread goes on with another.
		rule = "none"
		s.note("backoff is blank, and is taken as none, since DBx1000's threads do not stand idle after an abort")
	case text == "":
		rule = "exp:2us-512us"
		s.note("backoff is blank, and is taken as %s, Contend's default", rule)
	case adaptiveBackOff.MatchString(text):
		rule = "adaptive"
		s.note("backoff %q is taken as Contend's adaptive rule, with its own limits", text)
	case uniformBackOff.MatchString(text):
		rule = uniformBackOff.ReplaceAllString(text, "uniform:$1")
		if longest, err := time.ParseDuration(strings.TrimPrefix(rule, "uniform:")); err == nil && s.fromSource("bamboo") {
			rule = fmt.Sprintf("uniform:%dus-%dus", timerSlack.Microseconds(), (timerSlack + longest).Microseconds())
			s.note("backoff %q is taken as %s, since it is a usleep, to which Linux adds its timer slack", text, rule)
		}
	}
	s.setup.policy["backoff"] = rule
	_, err := policy.New(map[string]string{"backoff": rule})
	return err
}
