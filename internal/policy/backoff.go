package policy

import (
	"fmt"
	"strings"
	"time"
)

// BackOff is the rule for the wait between an abort and its retry. The wait is random, and
// below a bound that the rule gives. The zero value is exp:2us-512us.
type BackOff struct {
	kind        backOffKind
	first, last time.Duration
	shortest    time.Duration // the wait is no shorter
}

type backOffKind int

const (
	defaultBackOff  backOffKind = iota
	doublingBackOff             // the bound starts at first, and doubles with each abort up to last
	adaptiveBackOff             // all workers use the bound of a climber
	steppedBackOff              // all workers wait as long as a stepper says, in steps of first up to last
	noBackOff
)

// SetBackOff reads a rule, and returns its usual spelling.
func (p *Policy) SetBackOff(text string) (string, error) {
	rule, times, _ := strings.Cut(strings.ToLower(strings.TrimSpace(text)), ":")
	parse := func(text string) time.Duration {
		d, _ := time.ParseDuration(strings.TrimSpace(text)) // zero is refused below
		return d
	}
	firstText, lastText, isRange := strings.Cut(times, "-")
	first, last := parse(firstText), parse(lastText)
	switch {
	case rule == "none" && times == "":
		p.BackOff = BackOff{kind: noBackOff}
		return rule, nil
	case rule == "adaptive" && times == "":
		p.BackOff = BackOff{kind: adaptiveBackOff}
		return rule, nil
	case rule == "adaptive" && first > 0 && first <= last && last <= longestDelay:
		p.BackOff = BackOff{kind: steppedBackOff, first: first, last: last}
		return "adaptive:" + spellTime(first) + "-" + spellTime(last), nil
	case rule == "uniform" && !isRange && first > 0 && first <= longestDelay:
		p.BackOff = BackOff{kind: doublingBackOff, first: first, last: first}
		return "uniform:" + spellTime(first), nil
	case rule == "uniform" && first > 0 && first < last && last <= longestDelay:
		p.BackOff = BackOff{kind: doublingBackOff, first: last, last: last, shortest: first}
		return "uniform:" + spellTime(first) + "-" + spellTime(last), nil
	case rule == "exp" && first > 0 && first <= last && last <= longestDelay:
		p.BackOff = BackOff{kind: doublingBackOff, first: first, last: last}
		return "exp:" + spellTime(first) + "-" + spellTime(last), nil
	}
	return "", fmt.Errorf("%.60q is not one of exp:FIRST-LAST (such as exp:2us-512us), uniform:LONGEST (such as uniform:50us), uniform:SHORTEST-LONGEST, adaptive, adaptive:STEP-LIMIT (such as adaptive:100us-1ms) or none; a time is at most %v",
		text, longestDelay)
}
