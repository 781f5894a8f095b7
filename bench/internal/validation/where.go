package validation

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/internal/spell"
)

// Select reads the measurements at a path, as Read does, and keeps those that meet every condition.
func Select(path, model string, conditions []string) (*Comparison, error) {
	if _, err := costs.Read(model); err != nil {
		return nil, fmt.Errorf("--model: %w", err)
	}
	c, err := Read(path, model)
	if err != nil {
		return nil, fmt.Errorf("--against: %w", err)
	}
	for _, condition := range conditions {
		if err := c.Where(condition); err != nil {
			return nil, fmt.Errorf("--where: %w", err)
		}
	}
	return c, nil
}

// Where keeps the measurements that meet a condition, such as "protocol=silo,tictoc".
// A one-thread row that it drops still serves as the base of speed-ups.
func (c *Comparison) Where(condition string) error {
	column, list, ok := strings.Cut(condition, "=")
	if !ok {
		return fmt.Errorf("%.60q is not of the form COLUMN=VALUE, such as protocol=silo", condition)
	}
	if column = columnName(column); !slices.Contains(c.columns, column) {
		return spell.Unknown("column", column, c.columns)
	}
	wanted := strings.Split(strings.ToLower(list), ",")
	for i, value := range wanted {
		wanted[i] = c.spelling(column, strings.TrimSpace(value))
	}
	c.series = slices.DeleteFunc(c.series, func(s *series) bool {
		s.points = slices.DeleteFunc(s.points, func(p *point) bool {
			return !slices.ContainsFunc(wanted, func(value string) bool { return s.has(p, column, value) })
		})
		return len(s.points) == 0
	})
	if len(c.series) == 0 {
		return fmt.Errorf("no measurement is left with %s", condition)
	}
	return nil
}

// spelling gives a protocol Contend's name, unless the input has it under the given one. So
// "silo" picks only the SILO rows of a file that also has OCC rows.
func (c *Comparison) spelling(column, value string) string {
	inInput := slices.ContainsFunc(c.series, func(s *series) bool { return strings.EqualFold(s.fields[column], value) })
	if name, err := sweep.ProtocolName(value); err == nil && sweep.NamesProtocol(column) && !inInput {
		return name
	}
	return value
}

// has reports whether a point has a value, in the input's words or in Contend's.
func (s *series) has(p *point, column, value string) bool {
	field := strings.ToLower(s.fields[column])
	switch column {
	case "threads", "workers":
		return value == strconv.Itoa(p.threads)
	case "source", "path", "machine":
		return field == value || value != "" && strings.Contains(field, value)
	}
	u := s.setup
	ours := map[string]string{"protocol": u.protocol, "workload": u.workload, "model": u.modelName, "pin": u.policy["pin"], "backoff": u.policy["backoff"]}
	return field == value || value != "" && strings.EqualFold(ours[column], value)
}
