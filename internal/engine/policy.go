package engine

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A Policy holds the choices that shape a result and are not the protocol's. It applies to
// every protocol alike. The zero value has the defaults, except that it pins no worker.
type Policy struct {
	BackOff BackOff
	// NoPrefetch has each row looked up and fetched when it is accessed, in every attempt.
	NoPrefetch bool
	// Affinity gives each worker only the transactions of its own partitions.
	Affinity bool
	// OpDelay is spent after each access.
	OpDelay time.Duration
	Pin     Pin
}

// A PolicySetting is one of a Policy's choices as users give it.
type PolicySetting struct {
	// Hint stands for the value in help.
	Name, Hint, Default, Usage string
	// Set checks a value, stores it in p, and returns its usual spelling.
	Set func(p *Policy, text string) (string, error)
}

// PolicySettings lists the settings of a Policy.
func PolicySettings() []PolicySetting {
	return []PolicySetting{
		{"backoff", "RULE", "exp:2us-512us", "wait after an abort: exp:FIRST-LAST, uniform:[SHORTEST-]LONGEST, adaptive or none", setBackOff},
		choice("prefetch", "with off, each row is looked up and fetched when it is accessed", []string{"on", "off"},
			func(p *Policy, value string) { p.NoPrefetch = value == "off" }),
		choice("affinity", "with partition, a worker gets the transactions of its own partitions", []string{"none", "partition"},
			func(p *Policy, value string) { p.Affinity = value == "partition" }),
		{"op-delay", "TIME", "0", "time spent at each access, with locks held", setOpDelay},
		choice("pin", "how workers are pinned to CPUs", []string{"auto", "cores", "threads", "off"},
			func(p *Policy, value string) { p.Pin = pins[value] }),
	}
}

// NewPolicy reads a policy from values by their settings' names. Those that are missing
// take their defaults.
func NewPolicy(values map[string]string) (p Policy, err error) {
	for _, s := range PolicySettings() {
		if _, err := s.Set(&p, cmp.Or(values[s.Name], s.Default)); err != nil {
			return p, fmt.Errorf("%s: %w", s.Name, err)
		}
	}
	return p, nil
}

// choice is a setting whose default is the first of its values.
func choice(name, usage string, values []string, set func(*Policy, string)) PolicySetting {
	return PolicySetting{name, strings.Join(values, "|"), values[0], usage, func(p *Policy, text string) (string, error) {
		value := strings.ToLower(strings.TrimSpace(text))
		if !slices.Contains(values, value) {
			return "", fmt.Errorf("%.60q is not one of %s", text, strings.Join(values, ", "))
		}
		set(p, value)
		return value, nil
	}}
}

// longestDelay bounds an access's delay, and a back-off.
const longestDelay = time.Second

func setOpDelay(p *Policy, text string) (string, error) {
	delay, err := time.ParseDuration(strings.TrimSpace(text))
	if err != nil || delay < 0 || delay > longestDelay {
		return "", fmt.Errorf("%.60q is not 0 or a time with a unit, such as 500ns or 20us, up to %v", text, longestDelay)
	}
	p.OpDelay = delay
	return spellTime(delay), nil
}

// spellTime writes a time as it is typed.
func spellTime(d time.Duration) string {
	if d == 0 {
		return "0"
	}
	return strings.Replace(d.String(), "µ", "u", 1)
}
