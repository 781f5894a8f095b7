// Package policy holds the choices that shape a result and are not the protocol's, such as the
// back-off. They apply to every protocol alike.
//
// A [Setting] turns a user's text into one choice of a [Policy]. During a run each worker has
// a [Retrier], which says how long to back off after an abort, and a [Buffer], which says
// what it runs meanwhile.
package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/contend-db/contend/core"
)

// A Policy is the choices of one run. The zero value has the defaults, except that it pins no worker.
type Policy struct {
	BackOff BackOff
	// AbortBuffer is the size of each worker's [Buffer]. With one slot or none, a worker stands idle through a back-off.
	AbortBuffer int
	// NoPrefetch has each row looked up and fetched when it is accessed, in every attempt.
	NoPrefetch bool
	// Affinity gives each worker only the transactions of its own partitions.
	Affinity bool
	// OpDelay is spent after each access.
	OpDelay time.Duration
	Pin     Pin
	// MostAttempts, if not zero, gives a transaction up once it has aborted so often.
	MostAttempts int
}

// A Setting is one of a Policy's choices as users give it.
type Setting struct {
	// Hint stands for the value in help.
	Name, Hint, Default, Usage string
	// OmitDefault leaves the setting out of a result that has its default.
	OmitDefault bool
	// Set checks a value, stores it in p, and returns its usual spelling.
	Set func(p *Policy, text string) (string, error)
}

// Settings lists the settings of a Policy.
func Settings() []Setting {
	return []Setting{
		{Name: "backoff", Hint: "RULE", Default: "exp:2us-512us", Set: (*Policy).SetBackOff,
			Usage: "wait after an abort: exp:FIRST-LAST, uniform:[SHORTEST-]LONGEST, adaptive[:STEP-LIMIT] or none"},
		{Name: "abort-buffer", Hint: "N", Default: "1", Set: setAbortBuffer, OmitDefault: true,
			Usage: "aborted transactions that a worker sets aside until their back-off ends, while it goes on with new ones"},
		{Name: "max-retries", Hint: "N", Default: unlimited, Set: setMaxRetries, OmitDefault: true,
			Usage: "give a transaction up after so many retries, and count it"},
		choice("prefetch", "with off, each row is looked up and fetched when it is accessed", []string{"on", "off"},
			func(p *Policy, value string) { p.NoPrefetch = value == "off" }),
		choice("affinity", "with partition, a worker gets the transactions of its own partitions", []string{"none", "partition"},
			func(p *Policy, value string) { p.Affinity = value == "partition" }),
		{Name: "op-delay", Hint: "TIME", Default: "0", Set: setOpDelay, Usage: "time spent at each access, with locks held"},
		choice("pin", "how workers are pinned to CPUs", []string{"auto", "cores", "threads", "off"},
			func(p *Policy, value string) { p.Pin = pins[value] }),
	}
}

// New reads a policy from values by their settings' names. Those that are missing
// take their defaults.
func New(values map[string]string) (p Policy, err error) {
	for _, s := range Settings() {
		if _, err := s.Set(&p, cmp.Or(values[s.Name], s.Default)); err != nil {
			return p, fmt.Errorf("%s: %w", s.Name, err)
		}
	}
	return p, nil
}

// choice is a setting whose default is the first of its values.
func choice(name, usage string, values []string, set func(*Policy, string)) Setting {
	return Setting{Name: name, Hint: strings.Join(values, "|"), Default: values[0], Usage: usage, Set: func(p *Policy, text string) (string, error) {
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

func setAbortBuffer(p *Policy, text string) (string, error) {
	slots, err := core.Option{Kind: core.Int, Min: 1, Max: 1000}.Parse(text)
	if err == nil {
		p.AbortBuffer, err = strconv.Atoi(slots)
	}
	return slots, err
}

const unlimited = "unlimited"

func setMaxRetries(p *Policy, text string) (string, error) {
	if strings.EqualFold(strings.TrimSpace(text), unlimited) {
		p.MostAttempts = 0
		return unlimited, nil
	}
	retries, err := core.Option{Kind: core.Int, Min: 0, Max: 1e9}.Parse(text)
	if err != nil {
		return "", fmt.Errorf("%w, or %s", err, unlimited)
	}
	n, err := strconv.Atoi(retries)
	p.MostAttempts = n + 1
	return retries, err
}

// spellTime writes a time as it is typed.
func spellTime(d time.Duration) string {
	if d == 0 {
		return "0"
	}
	return strings.Replace(d.String(), "µ", "u", 1)
}
