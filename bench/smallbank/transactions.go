package smallbank

import (
	"runtime"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// A use is a balance of the request's first or second customer.
type use struct {
	table, customer int
	writes          bool
}

// A transaction fetches its balances, and then applies its rule to them. The rule
// returns the money that it brings into the bank, and false to roll back.
type transaction struct {
	name    string
	percent int
	uses    []use
	rule    func(b [3]*int64, amount int64) (int64, bool)
}

const overdraftFee = 1_00

var transactions = []transaction{
	{"amalgamate", 15, []use{{savings, 0, true}, {checking, 0, true}, {checking, 1, true}}, func(b [3]*int64, _ int64) (int64, bool) {
		*b[0], *b[1], *b[2] = 0, 0, *b[0]+*b[1]+*b[2]
		return 0, true
	}},
	{"balance", 15, []use{{savings, 0, false}, {checking, 0, false}}, func(b [3]*int64, _ int64) (int64, bool) {
		runtime.KeepAlive(*b[0] + *b[1])
		return 0, true
	}},
	{"deposit-checking", 15, []use{{checking, 0, true}}, func(b [3]*int64, amount int64) (int64, bool) {
		*b[0] += amount
		return amount, true
	}},
	{"send-payment", 25, []use{{checking, 0, true}, {checking, 1, true}}, func(b [3]*int64, amount int64) (int64, bool) {
		*b[0], *b[1] = *b[0]-amount, *b[1]+amount
		return 0, *b[0] >= 0
	}},
	{"transact-savings", 15, []use{{savings, 0, true}}, func(b [3]*int64, amount int64) (int64, bool) {
		if amount%2 == 1 { // half of them withdraw
			amount = -amount
		}
		*b[0] += amount
		return amount, *b[0] >= 0
	}},
	{"write-check", 15, []use{{savings, 0, false}, {checking, 0, true}}, func(b [3]*int64, amount int64) (int64, bool) {
		if *b[0]+*b[1] < amount {
			amount += overdraftFee
		}
		*b[1] -= amount
		return -amount, true
	}},
}

func (t transaction) run(db workload.DB, req *workload.Request) error {
	var balances [3]*int64
	for i, u := range t.uses {
		payload, err := db.Read(core.NewKey(accounts, req.Args[u.customer]))
		if err != nil {
			return err
		}
		if key := core.NewKey(u.table, workload.As[account](payload).Customer); u.writes {
			payload, err = db.Write(key)
		} else {
			payload, err = db.Read(key)
		}
		if err != nil {
			return err
		}
		balances[i] = workload.As[int64](payload)
	}
	brought, ok := t.rule(balances, int64(req.Args[2]))
	if !ok {
		return workload.ErrRollback
	}
	db.Tally(inflow, brought)
	return nil
}
