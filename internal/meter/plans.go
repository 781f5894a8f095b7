package meter

import "slices"

// PlanStats sums up a window's batches.
type PlanStats struct {
	Batches, Txns int64
	// Residual counts the transactions that were planned to run under a protocol.
	Residual int64
	// Clusters counts the queues of bare phases, and Clustered the batches that
	// had any. Smallest, Median and Largest sum a size over those batches.
	Clusters, Clustered       int64
	Smallest, Median, Largest int64
	Fallbacks                 map[string]int64
	Phases, Stages            Timings
}

// AddBatch counts a batch whose clusters have these sizes. It sorts the sizes.
func (s *PlanStats) AddBatch(txns int, sizes []int, fallback string) {
	s.Batches++
	s.Txns += int64(txns)
	if n := len(sizes); n > 0 {
		slices.Sort(sizes)
		s.Clustered++
		s.Clusters += int64(n)
		s.Smallest += int64(sizes[0])
		s.Median += int64(sizes[n/2])
		s.Largest += int64(sizes[n-1])
	}
	if fallback != "" {
		if s.Fallbacks == nil {
			s.Fallbacks = map[string]int64{}
		}
		s.Fallbacks[fallback]++
	}
}
