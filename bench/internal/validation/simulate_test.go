package validation

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/sim"
)

var short = Limits{Txns: 200, Timeout: time.Minute}

func ignore(_, _ int) {}

func TestScoresAreMediansAndCountOnlyClearPairs(t *testing.T) {
	c := readText(t, `protocol,workload,threads,txn_per_sec,abort_rate
occ,ycsb,1,100,0
occ,ycsb,2,200,0
occ,ycsb,4,400,0.1
occ,ycsb,8,800,0.2
occ,ycsb,16,800,
nowait,ycsb,1,50,0
nowait,ycsb,2,100,0
nowait,ycsb,4,200,0.3
nowait,ycsb,8,400,0.4
nowait,ycsb,16,700,0.5
`, "graviton3")
	for i, simulated := range [][]float64{{100, 1, 200, 800, 800}, {50, 999, 300, 400, 2100}} {
		s := c.series[i]
		for j, p := range s.points {
			p.simulated = outcome{simulated[j], 0.25}
		}
		s.simulatedOne = s.points[0].simulated
	}
	// The factors are 2, 1, 1 and 1.5, 1, 3. The abort rates are off by .15, .05 and .05, .15, .25.
	text := c.Text(4)
	for _, want := range []string{"over 6 points", "one thread   1.25", " 0.150\n", "1 of 2 (50.0%)"} {
		if !strings.Contains(text, want) {
			t.Errorf("the report lacks %q:\n%s", want, text)
		}
	}
}

func TestEachSeriesIsFittedOnOneThreadAndSaved(t *testing.T) {
	c := readText(t, `protocol,workload,rows,row_bytes,ops,theta,warehouses,threads,txn_per_sec,abort_rate
silo,ycsb,100000000,1000,4,0,,1,50000,0
silo,ycsb,100000000,1000,4,0,,4,200000,0
2pl-nowait,tpcc-np,,,,,200,1,20000,0
2pl-nowait,tpcc-np,,,,,1,4,30000,0.5
tictoc,tpcc-np-noinsert,,,,,200,1,20000,0
sundial,ycsb,,,,,,1,1000,0
sundial,ycsb,,,,,,4,1000,0
`, "graviton3")
	rig.Must(t, c.Simulate(t.Context(), short, ignore))
	rig.Must(t, c.Err())
	for _, s := range []*series{c.series[0], c.series[1], c.series[3]} {
		rig.Near(t, s.protocol+" on one thread", s.simulatedOne.throughput/s.measuredOne.throughput, 0.98, 1.02)
	}
	_, speedUp := c.series[0].speedUps(c.series[0].points[1])
	rig.Near(t, "the speed-up with no conflicts", speedUp, 3, 4.2)
	rig.Near(t, "the abort rate on one warehouse", c.series[2].points[0].simulated.abortRate, 0.1, 1)
	rig.Near(t, "the scale with no inserts, over that with them", c.series[3].scale/c.series[1].scale, 1.3, 3)

	dir, text := t.TempDir(), c.Text(4)
	if !strings.Contains(text, `unknown protocol "sundial"`) || !strings.Contains(text, "(line 7-8)") {
		t.Errorf("the report does not name the rows that are left out:\n%s", text)
	}
	rig.Must(t, c.Save(dir, text))
	rig.Must(t, CheckDir(dir))
	rig.Fails(t, CheckDir(filepath.Dir(write(t, "notes.txt", ""))), "neither empty")
	points, err := os.ReadFile(filepath.Join(dir, pointsFile))
	rig.Must(t, err)
	records, err := csv.NewReader(strings.NewReader(string(points))).ReadAll()
	if err != nil || len(records) != 8 || records[2][6] != "4.000" || records[7][5] != "" {
		t.Errorf("%v:\n%s", err, points)
	}
	if svg, err := os.ReadFile(filepath.Join(dir, "overview.svg")); !strings.Contains(string(svg), "Speed-up, SIMULATED") {
		t.Errorf("the overview does not mark what is simulated (%v)", err)
	}
}

func TestASparseLoadChangesNoResult(t *testing.T) {
	u := setup{workload: "tpcc", options: rig.Options("warehouses=1", "customers=100")}
	const warmup, txns = 100, 400
	sparse, err := u.stream(u.seed, warmup+txns)
	rig.Must(t, err)
	defer sparse.Close()
	whole := rig.SeededStream(t, sparse.Workload().(*sparseWorkload).Workload, u.seed, warmup+txns)
	run := func(stream *feed.Stream) outcome {
		config := rig.StreamConfig(t, stream, "nowait", 4)
		config.Scheduler, config.Policy = sim.NewCores(rig.Model()), policy.Policy{NoPrefetch: true, OpDelay: 500}
		o, err := measure(t.Context(), config, warmup, txns)
		rig.Must(t, err)
		return o
	}
	got, want := run(sparse), run(whole)
	rig.Near(t, u.workload+" throughput", got.throughput/want.throughput, 0.9, 1.1)
	rig.Near(t, u.workload+" abort rate", got.abortRate-want.abortRate, -0.06, 0.06)
}

func TestASystemThatIsFasterThanContendGetsLowerPrices(t *testing.T) {
	c := readText(t, "protocol,workload,rows,ops,threads,txn_per_sec\nocc,ycsb,100,4,1,5000000\n", "flat")
	rig.Must(t, c.Simulate(t.Context(), short, ignore))
	s := c.series[0]
	rig.Near(t, "one simulated thread over the measured one", s.simulatedOne.throughput/s.measuredOne.throughput, 0.98, 1.02)
	if s.scale > 0.9 {
		t.Errorf("the scale is %v", s.scale)
	}
}

// A spy is a protocol that counts what reaches it.
type spy struct {
	core.InPlace
	warehouseReads, finished int
}

func (p *spy) Read(row core.Row) ([]byte, error) {
	if row.Key().Table() == 0 {
		p.warehouseReads++
	}
	return p.InPlace.Read(row)
}

func (p *spy) Finished(core.Row) error {
	p.finished++
	return nil
}

func TestAVariantOfTPCCHidesOnlyWhatItSays(t *testing.T) {
	var finished []int
	for _, u := range []setup{{}, {noInserts: true}, {unprotectedReads: true}} {
		u.workload, u.options = "tpcc", rig.Options("warehouses=1", "customers=30")
		stream, err := u.stream(1, 101)
		rig.Must(t, err)
		defer stream.Close()
		p, config := new(spy), rig.StreamConfig(t, stream, "none", 1)
		config.Policy.NoPrefetch, config.Protocol.Setup = true, func(core.Env) (core.Instance, error) {
			return core.Instance{New: func(core.Worker) core.Protocol { return p }}, nil
		}
		_, err = measure(t.Context(), config, 1, 100)
		rig.Must(t, err)
		if finished = append(finished, p.finished); p.finished == 0 || p.finished != finished[0] || (p.warehouseReads == 0) != u.unprotectedReads {
			t.Errorf("%+v: %d reads of the warehouse, and %v rows finished early", u, p.warehouseReads, finished)
		}
	}
}

func TestASeriesBackOffHoldsForAProtocolThatHasItsOwn(t *testing.T) {
	c := readText(t, "protocol,workload,rows,ops,backoff,threads,txn_per_sec\ncicada,ycsb,8,4,none,1,100000\ncicada,ycsb,8,4,none,8,1\ncicada,ycsb,8,4,uniform:5ms,8,1\n", "flat")
	rig.Must(t, c.Simulate(t.Context(), short, ignore))
	if none, long := c.series[0].points[1].simulated.abortRate, c.series[1].points[0].simulated.abortRate; long > none/2 {
		t.Errorf("the abort rate is %v with no back-off, and %v with a long one", none, long)
	}
}

// stuck waits for ever, unless it is the only worker.
type stuck struct {
	core.InPlace
	worker core.Worker
	alone  bool
}

func (p *stuck) Read(row core.Row) ([]byte, error) {
	for !p.alone {
		p.worker.Pause(core.Wait{For: "nothing"})
	}
	return p.InPlace.Read(row)
}

func init() {
	core.Register(core.Definition{Name: "stuck", Unsafe: true, Setup: func(env core.Env) (core.Instance, error) {
		return core.Instance{New: func(w core.Worker) core.Protocol { return &stuck{worker: w, alone: env.Workers() == 1} }}, nil
	}})
}

func TestAPointThatHangsIsNamed(t *testing.T) {
	c := readText(t, "protocol,workload,threads,txn_per_sec\nstuck,ycsb,1,1000\nstuck,ycsb,4,2000\n", "graviton3")
	rig.Must(t, c.Simulate(t.Context(), Limits{Txns: 40, Timeout: 2 * time.Second}, ignore))
	rig.Fails(t, c.Err(), "1 of 2 points failed")
	if text := c.Text(4); !strings.Contains(text, "FAILED") || !strings.Contains(text, "at 4 threads") {
		t.Errorf("the report is:\n%s", text)
	}
}

func TestAResultsFolderKeepsItsSettingsAndItsDelay(t *testing.T) {
	params := map[string]result.Value{"rows": "1000", "ops": "4", "theta": "0", "batch": "100", "op-delay": "10us", "pin": "cores"}
	var lines []byte
	for _, r := range []result.Result{
		{Protocol: "occ", Workers: 1}, {Protocol: "occ", Workers: 4}, {Protocol: "strife", Workers: 4}, {Protocol: "occ", Workers: 8, Simulated: true},
	} {
		r.Format, r.Workload, r.Index, r.Params, r.TxnPerSec = result.Format, "ycsb", "hash", params, 1000
		line, err := json.Marshal(r)
		rig.Must(t, err)
		lines = append(append(lines, line...), '\n')
	}
	c, err := Read(filepath.Dir(write(t, result.FileName, string(lines))), "")
	rig.Must(t, err)
	rig.Must(t, c.Simulate(t.Context(), short, ignore))
	rig.Must(t, c.Err())
	rig.Near(t, "transactions of four 10 µs accesses, a second", c.series[0].simulatedOne.throughput, 22_000, 25_000)
	if !c.series[1].points[0].wasSimulated() || !strings.Contains(c.series[2].refusal, "itself simulated") {
		t.Errorf("the report is:\n%s", c.Text(4))
	}
}
