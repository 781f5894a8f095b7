package engine

import (
	"context"
	"runtime/pprof"
)

// labels caches the sets of pprof labels that a run uses.
type labels struct {
	protocol string
	sets     map[[2]string]context.Context
}

func (l *labels) of(phase, stage string) context.Context {
	set, ok := l.sets[[2]string{phase, stage}]
	if !ok {
		pairs := []string{"protocol", l.protocol, "phase", phase}
		if stage != "" {
			pairs = append(pairs, "stage", stage)
		}
		if l.sets == nil {
			l.sets = map[[2]string]context.Context{}
		}
		set = pprof.WithLabels(context.Background(), pprof.Labels(pairs...))
		l.sets[[2]string{phase, stage}] = set
	}
	return set
}
