package sweep

import (
	"fmt"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/spell"
)

// Where returns the filter of some conditions, each of the form NAME=VALUE[,VALUE]. A run of
// another protocol or workload has no such setting, and passes. Any run can have a label.
func Where(conditions []string, results []*result.Result) Filter {
	var wanted [][]string
	for _, condition := range conditions {
		name, list, _ := strings.Cut(condition, "=")
		wanted = append(wanted, append([]string{name}, withOwnNames(name, strings.Split(list, ","), results)...))
	}
	return func(setting func(name string) string) bool {
		return !slices.ContainsFunc(wanted, func(condition []string) bool {
			own := setting(condition[0])
			return (own != "" || condition[0] == "label") && !slices.ContainsFunc(condition[1:], func(value string) bool { return result.Order(own, value) == 0 })
		})
	}
}

// withOwnNames adds our name for each protocol that is given by another. A value that some run
// has stands for itself, since that run may be of a protocol that this program lacks.
func withOwnNames(setting string, values []string, results []*result.Result) []string {
	for _, value := range values {
		name, err := ProtocolName(value)
		if err == nil && NamesProtocol(setting) && !slices.ContainsFunc(results, func(r *result.Result) bool { return r.Setting(setting) == value }) {
			values = append(values, name)
		}
	}
	return values
}

// Narrow returns the results that meet every condition.
func Narrow(results []*result.Result, conditions []string) ([]*result.Result, error) {
	for _, condition := range conditions {
		name, _, ok := strings.Cut(condition, "=")
		if !ok {
			return nil, fmt.Errorf("%q is not of the form NAME=VALUE", condition)
		}
		var values []string
		for _, r := range results {
			if value := r.Setting(name); value != "" {
				ordered.Add(&values, value)
			}
		}
		if values == nil {
			return nil, fmt.Errorf("no run has %s: %w", condition, spell.Unknown("setting", name, result.SettingNames(results)))
		}
		meets := Where([]string{condition}, results)
		results = slices.DeleteFunc(slices.Clone(results), func(r *result.Result) bool { return !meets(r.Setting) })
		if !slices.ContainsFunc(results, func(r *result.Result) bool { return r.Setting(name) != "" }) {
			return nil, fmt.Errorf("no run has %s; it is one of: %s", condition, strings.Join(values, ", "))
		}
	}
	return results, nil
}

// CheckValues returns an error for a value in a condition's list that no run has.
func CheckValues(results []*result.Result, conditions []string) error {
	for _, condition := range conditions {
		name, list, _ := strings.Cut(condition, "=")
		for value := range strings.SplitSeq(list, ",") {
			if _, err := Narrow(results, []string{name + "=" + value}); err != nil && value != "" {
				return err
			}
		}
	}
	return nil
}

// Omitted returns the settings that a result leaves out because they have their defaults.
func Omitted(r *result.Result) result.Settings {
	omitted := result.Settings{}
	add := func(name, value string) {
		if r.Params[name] == "" && value != "" {
			omitted[name] = value
		}
	}
	for _, s := range policy.Settings() {
		if s.OmitDefault {
			add(s.Name, s.Default)
		}
	}
	// This program may have neither, and then knows none of their options.
	w, _ := workload.Lookup(r.Workload)
	p, _ := core.Lookup(r.Protocol)
	for _, s := range slices.Concat(OfWorkload(w), OfProtocol(p)) {
		if value, err := s.Parse(s.Default); s.OmitDefault && err == nil {
			add(s.Name, value)
		}
	}
	return omitted
}

// FillDefaults gives each result the omitted settings that any other result has. A sweep over such
// a setting then has a value at every point.
func FillDefaults(results []*result.Result) {
	recorded := map[string]bool{}
	for _, r := range results {
		for name := range r.Params {
			recorded[name] = true
		}
	}
	for _, r := range results {
		for name, value := range Omitted(r) {
			if recorded[name] {
				r.Params[name] = result.Value(value)
			}
		}
	}
}
