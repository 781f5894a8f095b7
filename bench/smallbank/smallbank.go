// Package smallbank is the SmallBank workload (Alomari, Cahill, Fekete and Röhm,
// "The Cost of Serializability on Platforms That Use Snapshot Isolation", ICDE
// 2008), with the Send-Payment transaction and the mix that H-Store added.
//
// Each customer has a savings and a checking balance, in cents. Transactions tally
// the money that they bring in or take out, and the check adds up the rest.
package smallbank

import (
	"fmt"
	"math/rand/v2"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// Name is the workload's registered name.
const Name = "smallbank"

func init() {
	workload.Register(workload.Definition{
		Name:    Name,
		Summary: "six short banking transactions, most of them on a few hot accounts",
		Options: []core.Option{
			{Name: "accounts", Kind: core.Int, Default: "1M", Min: 2, Max: 1e12, Usage: "customers"},
			{Name: "hot-accounts", Kind: core.Int, Default: "100", Min: 2, Max: 1e12, Usage: "customers in the hot spot"},
			{Name: "hot-share", Kind: core.Float, Default: "0.9", Min: 0, Max: 1, Usage: "share of picks that fall in the hot spot"},
			{Name: "partitions", Kind: core.Int, Default: "64", Min: 1, Max: 1e6, Usage: "ranges of customers, for a protocol that locks partitions"},
		},
		New: open,
	})
}

func open(v core.Values) (workload.Workload, error) {
	b := &bank{customers: uint64(v.Int("accounts")), hotShare: v.Float("hot-share"), effective: map[string]string{}}
	if hot := uint64(v.Int("hot-accounts")); hot > b.customers && v.Given("hot-accounts") {
		return nil, fmt.Errorf("--hot-accounts %d is more than --accounts %d", hot, b.customers)
	}
	b.hot = b.atMostCustomers(v, "hot-accounts")
	b.partitions = b.atMostCustomers(v, "partitions")
	return b, nil
}

// atMostCustomers returns an option's value, and says so if it had to be lowered.
func (b *bank) atMostCustomers(v core.Values, option string) uint64 {
	n := uint64(v.Int(option))
	if n > b.customers {
		b.effective[option] = fmt.Sprint(b.customers)
		b.notices = append(b.notices, fmt.Sprintf("--%s is %d in place of %d, since there are no more accounts", option, b.customers, n))
	}
	return min(n, b.customers)
}

// The tables. A row of accounts stands for the look-up of a customer by name.
const (
	accounts = iota
	savings
	checking
)

const (
	opening  = 10_000_00 // each balance, at the start
	inflow   = 0         // the tally
	loadPart = 1 << 16   // customers
)

type account struct {
	Customer uint64
	Name     [64]byte
}

type bank struct {
	customers, hot, partitions uint64
	hotShare                   float64

	effective map[string]string
	notices   []string
}

// partition keeps all of a customer's rows together, as H-Store does.
func (b *bank) partition(customer uint64) int { return int(customer * b.partitions / b.customers) }

func (b *bank) Schema() workload.Schema {
	n := int(b.customers)
	schema := workload.Schema{
		Needs: core.SnapshotIsolation, // write skew can dodge an overdraft fee, but it loses no money
		Tables: []workload.Table{
			accounts: {Name: "accounts", Size: workload.SizeOf[account](), Rows: n, Fill: fillAccount, Partition: b.partition},
			savings:  {Name: "savings", Size: 8, Rows: n, Fill: fillBalance, Partition: b.partition},
			checking: {Name: "checking", Size: 8, Rows: n, Fill: fillBalance, Partition: b.partition},
		},
		LoadParts:  (n + loadPart - 1) / loadPart,
		Partitions: int(b.partitions),
		Tallies:    1,
		Options:    b.effective,
		Notices:    b.notices,
	}
	for _, t := range transactions {
		schema.Procedures = append(schema.Procedures, workload.Procedure{Name: t.name, Run: t.run})
	}
	return schema
}

func (b *bank) Load(part int, _ *rand.Rand, put func(core.Key) []byte) {
	for c := uint64(part) * loadPart; c < min(uint64(part+1)*loadPart, b.customers); c++ {
		fillAccount(c, put(core.NewKey(accounts, c)))
		fillBalance(c, put(core.NewKey(savings, c)))
		fillBalance(c, put(core.NewKey(checking, c)))
	}
}

func fillAccount(customer uint64, payload []byte) {
	row := workload.As[account](payload)
	row.Customer = customer
	_ = fmt.Append(row.Name[:0], "customer ", customer) // it fits
}

func fillBalance(_ uint64, payload []byte) { *workload.As[int64](payload) = opening }

// pick spreads the hot customers over the table, so that they share no cache line.
func (b *bank) pick(rng *rand.Rand) uint64 {
	if rng.Float64() < b.hotShare {
		return rng.Uint64N(b.hot) * (b.customers / b.hot)
	}
	return rng.Uint64N(b.customers)
}

func (b *bank) Generate(_ int64, rng *rand.Rand, req *workload.Request) {
	for n := rng.IntN(100); n >= transactions[req.Procedure].percent; req.Procedure++ {
		n -= transactions[req.Procedure].percent
	}
	who := [2]uint64{b.pick(rng), b.pick(rng)}
	for who[1] == who[0] {
		who[1] = b.pick(rng)
	}
	req.Args = append(req.Args, who[0], who[1], 1+rng.Uint64N(100_00))
	for _, u := range transactions[req.Procedure].uses {
		access := core.NewKey(u.table, who[u.customer]).Reading()
		if u.writes {
			access = access.Key().Writing()
		}
		req.Accesses = append(req.Accesses, core.NewKey(accounts, who[u.customer]).Reading(), access)
	}
}

func (b *bank) Check(data workload.Snapshot) error {
	var total int64
	var fault error
	for _, table := range []int{savings, checking} {
		data.Each(table, func(c uint64, payload []byte) {
			balance := *workload.As[int64](payload)
			if total += balance; balance < 0 && table == savings {
				fault = fmt.Errorf("customer %d has savings of %d cents", c, balance)
			}
		})
	}
	if want := 2*opening*int64(b.customers) + data.Tally(inflow); total != want {
		return fmt.Errorf("the balances add up to %d cents, but the opening money and the committed transactions make %d", total, want)
	}
	return fault
}
