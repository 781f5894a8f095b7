package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// compareStrategies runs the kit's guided checks with each way of choosing schedules, and prints
// the median episodes until each mutant is caught. A run that misses counts with all its episodes.
func compareStrategies(program string, mutants []*mutant) error {
	strategies := strings.Split(*rivals, ",")
	// A strategy that is unfair to a worker would seem to catch everything, as a hang.
	for _, name := range strategies {
		if _, err := soundDigests(program, mutants, "-only", "guided", "-short", "-rival", name); err != nil {
			return fmt.Errorf("under %s: %w", name, err)
		}
	}
	logs, misses := make([]float64, len(strategies)), make([]int, len(strategies))
	fmt.Printf("%-36s", "")
	for _, name := range strategies {
		fmt.Printf(" %9s      ", name)
	}
	inOrder(len(mutants)*len(strategies), func(i int) (runs []verdict) {
		m := mutants[i/len(strategies)]
		for seed := 1; seed <= *seeds; seed++ {
			runs = append(runs, check(program, m.protocols[0], m.number, seed, "-only", "guided", "-rival", strategies[i%len(strategies)]))
		}
		return runs
	}, func(i int, runs []verdict) {
		if i%len(strategies) == 0 {
			fmt.Printf("\n%-36s", mutants[i/len(strategies)].name)
		}
		slices.SortFunc(runs, func(a, b verdict) int { return a.trials - b.trials })
		median := max(runs[len(runs)/2].trials, 1)
		missed := len(slices.DeleteFunc(runs, func(v verdict) bool { return v.caught }))
		fmt.Printf(" %9d %2d/%-2d", median, *seeds-missed, *seeds)
		logs[i%len(strategies)] += math.Log(float64(median))
		misses[i%len(strategies)] += missed
	})
	fmt.Printf("\n%-36s", "geometric mean, and misses")
	for i := range strategies {
		fmt.Printf(" %9.0f %5d", math.Exp(logs[i]/float64(len(mutants))), misses[i])
	}
	fmt.Println()
	return nil
}
