package kit

import (
	"context"
	"math/rand/v2"

	"github.com/contend-db/contend/bench/smallbank"
	"github.com/contend-db/contend/bench/tpcc"
	"github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/sim"
)

// A realWorkload is one of Contend's, small and hot, on virtual cores.
type realWorkload struct {
	name        string
	options     map[string]string
	cores, txns int
}

var realWorkloads = []realWorkload{
	{ycsb.Name, map[string]string{"rows": "5000", "row-bytes": "32", "ops": "8", "cross-share": "0.1"}, 16, 1000},
	{ycsb.Name, map[string]string{"rows": "20000", "row-bytes": "32", "ops": "4", "partitions": "70", "cross-share": "0.3"}, 70, 1000},
	{smallbank.Name, map[string]string{"accounts": "1000", "hot-accounts": "10"}, 16, 1000},
	{tpcc.Name, map[string]string{"warehouses": "1", "customers": "30", "mix": "full"}, 8, 300},
}

func (s Subject) runWorkload(which realWorkload, rng *rand.Rand) result {
	w, err := workload.New(which.name, which.options)
	if err != nil {
		return result{err: err}
	}
	stream, err := feed.NewStream(w, rng.Uint64(), int64(which.txns))
	if err != nil {
		return result{err: err}
	}
	defer stream.Close()
	config := s.config(stream, which.cores, which.txns/3)
	config.Scheduler = sim.NewCores(sim.RoundModel())
	e, err := engine.Open(context.Background(), config)
	if err != nil {
		return result{err: err}
	}
	defer e.Close()
	var r result
	if _, r.err = e.Run(context.Background(), engine.Window{Txns: int64(which.txns)}); r.err == nil {
		r.admitted, r.err = judge(e, config)
	}
	return r
}
