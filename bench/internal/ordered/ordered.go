// Package ordered has sets and groups that keep the order of first appearance, so that
// output is the same every time.
package ordered

import "slices"

// Add appends an item to a short list unless it is there, and returns its index.
func Add[T comparable](list *[]T, item T) int {
	if !slices.Contains(*list, item) {
		*list = append(*list, item)
	}
	return slices.Index(*list, item)
}

// GroupBy gathers the items that have equal keys.
func GroupBy[T any](items []T, key func(T) string) (groups [][]T) {
	places := map[string]int{}
	for _, item := range items {
		k := key(item)
		if _, seen := places[k]; !seen {
			places[k], groups = len(groups), append(groups, nil)
		}
		groups[places[k]] = append(groups[places[k]], item)
	}
	return groups
}
