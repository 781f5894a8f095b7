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

const defaultBatch = 10_000

// translate turns the fields of a CSV file into a setup, or says why there is none. A model
// that is not empty overrides the file's. dir is the file's folder.
func (s *series) translate(model, dir string) error {
	given := s.conditions()
	s.setup = setup{
		index: strings.ToLower(given["index_kind"]), batch: defaultBatch, seed: 1, sameBackOff: true,
		options: map[string]string{}, protocolOptions: map[string]string{}, policy: map[string]string{},
	}
	// Every step is taken, so that even a series that is refused has its description.
	faults := []error{s.translateProtocol(given["protocol_options"]), s.translateWorkload(given), s.translateMachine(cmp.Or(model, inFolder(dir, given["model"]))), s.translatePolicy(given)}
	if err := cmp.Or(faults...); err != nil {
		return err
	}
	if kind := index.Kind(s.setup.index); !slices.Contains(index.Kinds(), kind) {
		return fmt.Errorf("index_kind is %.60q, and must be hash, btree or direct", kind)
	}
	if _, err := policy.New(s.setup.policy); err != nil {
		return err
	}
	_, err := workload.New(s.setup.workload, s.setup.options)
	return err
}

// translateProtocol takes options such as "occ.locking=wait mocc.threshold=10". Those of other
// protocols are passed over, so that one text can serve a whole file.
func (s *series) translateProtocol(options string) (err error) {
	if s.setup.protocol, err = sweep.ProtocolName(s.protocol); err != nil {
		return err
	}
	given := map[string]string{}
	for option := range strings.FieldsSeq(strings.ToLower(options)) {
		name, value, _ := strings.Cut(strings.TrimPrefix(option, "--"), "=")
		if !strings.Contains(name, ".") || value == "" {
			return fmt.Errorf("protocol_options has %.60q, which is not of the form PROTOCOL.OPTION=VALUE", option)
		}
		if option, own := strings.CutPrefix(name, s.setup.protocol+"."); own {
			s.setup.protocolOptions[name], given[option] = value, value
		}
	}
	d, err := core.Lookup(s.setup.protocol)
	if err == nil {
		_, err = core.NewValues(d.Options, given)
	}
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

func (s *series) translateWorkload(given map[string]string) error {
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
		u.unprotectedReads, err = yesOrNo("unprotected_reads", given["unprotected_reads"])
		return err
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
	if s.fields["rmw"] == "" {
		s.note("rmw is blank, and writes are taken to read their rows")
		return nil
	}
	reads, err := yesOrNo("rmw", s.fields["rmw"])
	if !reads && err == nil {
		s.setup.options["blind-share"] = "1"
		s.settings += " blind"
	}
	return err
}

func yesOrNo(column, text string) (bool, error) {
	switch strings.ToLower(text) {
	case "1", "true", "yes":
		return true, nil
	case "", "0", "false", "no":
		return false, nil
	}
	return false, fmt.Errorf("%s is %.60q, and must be 1, 0 or blank", column, text)
}

// inFolder finds a model's file from the folder of the CSV file.
func inFolder(dir, model string) string {
	if model == "" || costs.IsBuiltIn(model) || filepath.IsAbs(model) {
		return model
	}
	return filepath.Join(dir, model)
}

func (s *series) translateMachine(model string) (err error) {
	if s.setup.modelName = model; model == "" {
		return fmt.Errorf("unknown machine (%.60s); give --model, or a column named model", cmp.Or(s.fields["machine"], "not recorded"))
	}
	s.setup.model, err = costs.Read(model)
	return err
}

// policyColumns have the names of their flags.
var policyColumns = []string{"backoff", "abort_buffer", "prefetch", "affinity", "pin"}

func (s *series) translatePolicy(given map[string]string) error {
	u := &s.setup
	for _, column := range policyColumns {
		if given[column] != "" {
			u.policy[strings.ReplaceAll(column, "_", "-")] = strings.ToLower(given[column])
		}
	}
	rule, err := s.translateBackOff(u.policy["backoff"], given["sleep_slack"])
	u.policy["backoff"], s.settings = rule, s.settings+", "+rule
	if slots := cmp.Or(u.policy["abort-buffer"], "1"); slots != "1" {
		s.settings += ", buffer " + slots
	}
	return err
}

var (
	uniformBackOff  = regexp.MustCompile(`^uniform(?:\s+(?:0\s*-\s*)?|:)([^\s-]+)$`)
	adaptiveBackOff = regexp.MustCompile(`^adaptive\s+(?:0\s*-\s*)?(\d[^\s-]*s)$`)
)

// translateBackOff takes a rule as papers write it, or as --backoff does.
func (s *series) translateBackOff(text, slackText string) (rule string, err error) {
	slack, err := time.ParseDuration(cmp.Or(slackText, "0"))
	if err != nil || slack < 0 {
		return text, fmt.Errorf("sleep_slack is %.60q, and must be a time such as 50us", slackText)
	}
	switch rule = text; {
	case adaptiveBackOff.MatchString(text):
		// CCBench's published runs have the few aborts of a wait that wanders over its whole range.
		// That takes seconds, and a point lasts milliseconds. A random wait stands in for it.
		rule = adaptiveBackOff.ReplaceAllString(text, "uniform:100us-$1")
		s.note("backoff %q is taken as %s, which is fitted to CCBench's published abort rates", text, rule)
	case strings.HasPrefix(text, "adaptive "):
		rule = "adaptive"
		s.note("backoff %q is taken as Contend's adaptive rule, with its own limits", text)
	case uniformBackOff.MatchString(text):
		rule = uniformBackOff.ReplaceAllString(text, "uniform:$1")
		if longest, err := time.ParseDuration(strings.TrimPrefix(rule, "uniform:")); err == nil && slack > 0 {
			rule = fmt.Sprintf("uniform:%dns-%dns", slack, slack+longest)
		}
	}
	spelt, err := new(policy.Policy).SetBackOff(rule)
	if err != nil {
		return rule, fmt.Errorf("backoff: %w", err)
	}
	return spelt, nil
}
