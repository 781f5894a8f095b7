package strife

import "time"

// A choice picks, for a batch that is one cluster, the faster of running it
// serially and running it all as residual.
type choice struct {
	cost    [2]float64 // nanoseconds per transaction: serial, residual
	batches int
	taken   int // the way that the last batch went
	txns    int // its size, or zero if it was not up to this choice
}

// probeEvery is how often the slower way is timed again, in batches.
const probeEvery = 32

func (c *choice) serial(txns int) bool {
	c.taken, c.txns = 0, txns
	if c.cost[0] == 0 {
		return true // nothing has been timed yet
	}
	if c.cost[1] < c.cost[0] {
		c.taken = 1
	}
	if c.batches++; c.batches%probeEvery == 0 {
		c.taken ^= 1
	}
	return c.taken == 0
}

// learn takes the running time of the last batch.
func (c *choice) learn(took time.Duration) {
	if c.txns > 0 && took > 0 {
		cost := float64(took) / float64(c.txns)
		if known := c.cost[c.taken]; known > 0 {
			cost = (known + cost) / 2
		}
		c.cost[c.taken], c.txns = cost, 0
	}
}
