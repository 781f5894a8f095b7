package tpcc

import (
	"math"
	"math/rand/v2"

	"github.com/contend-db/contend/core/workload"
)

// Every request's arguments start with its district and its date.
const (
	argDistrict = iota
	argDate
	argRest
)

// byName marks a customer argument that holds the number of a last name.
const byName = 1 << 32

// A lineInput is one line of a New-Order.
type lineInput struct{ item, supplier, quantity uint64 }

func (l lineInput) pack() uint64 { return l.item<<32 | l.supplier<<8 | l.quantity }

func unpackLine(word uint64) lineInput { return lineInput{word >> 32, low(word>>8, 24), low(word, 8)} }

func (t *tpcc) pickProcedure(r random) int {
	if !t.full {
		if r.Float64() < t.paymentShare {
			return payment
		}
		return newOrder
	}
	procedure := newOrder
	for n := r.IntN(t.totalWeight); n >= t.weights[procedure]; procedure++ {
		n -= t.weights[procedure]
	}
	return procedure
}

// chance is true for a share of its calls. A whole percentage is drawn as the specification
// draws it.
func (r random) chance(share float64) bool {
	if percent := math.Round(100 * share); percent/100 == share {
		return r.percent(int(percent))
	}
	return r.Float64() < share
}

// Generate follows clauses 2.4.1 to 2.8.1. It declares only rows that the
// specification has the transaction touch. A reconnaissance finds the others.
func (t *tpcc) Generate(position int64, rng *rand.Rand, req *workload.Request) {
	r := random{rng}
	d := r.Uint64N(t.warehouses * districtsPerWarehouse)
	w := d / districtsPerWarehouse
	req.Procedure = t.pickProcedure(r)
	req.Args = append(req.Args, d, uint64(position)+loadDate+1)
	switch req.Procedure {
	case newOrder:
		t.generateNewOrder(r, d, req)
	case payment:
		home := d
		if r.chance(t.remotePayments) && t.warehouses > 1 {
			home = r.other(w, t.warehouses)*districtsPerWarehouse + r.Uint64N(districtsPerWarehouse)
		}
		c := t.pickCustomer(r)
		req.Args = append(req.Args, home, c, r.between(1_00, 5_000_00))
		req.Accesses = append(req.Accesses, warehouseKey(w).Writing(), districtKey(d).Writing())
		if req.Recon = c&byName != 0; !req.Recon {
			req.Accesses = append(req.Accesses, customerKey(home, c).Writing())
		}
	case orderStatus:
		c := t.pickCustomer(r)
		req.Args = append(req.Args, c)
		req.Recon, req.ReadOnly = true, true
		if c&byName == 0 {
			req.Accesses = append(req.Accesses, customerKey(d, c).Reading())
		}
	case delivery:
		req.Args, req.Recon = append(req.Args, r.between(1, 10)), true
	case stockLevel:
		req.Args, req.Recon = append(req.Args, r.between(10, 20)), true
		req.ReadOnly = true
		req.Accesses = append(req.Accesses, districtKey(d).Reading())
	}
}

// ownWarehouse lists the partitions of a request that stays in its warehouse.
func ownWarehouse(req *workload.Request, out []int) []int {
	return append(out, int(req.Args[argDistrict]/districtsPerWarehouse))
}

// paymentWarehouses adds the customer's warehouse.
func paymentWarehouses(req *workload.Request, out []int) []int {
	return append(ownWarehouse(req, out), int(req.Args[argRest]/districtsPerWarehouse))
}

func (t *tpcc) customerID(r random) uint64 { return r.nuRand(1023, cCustomer, 1, t.customers) }

func (t *tpcc) pickCustomer(r random) uint64 {
	if t.full && r.percent(60) {
		return byName | r.nuRand(255, cRunName, 0, lastNames-1)%t.customers
	}
	return t.customerID(r)
}

func (t *tpcc) generateNewOrder(r random, d uint64, req *workload.Request) {
	w, c := d/districtsPerWarehouse, t.customerID(r)
	req.Args = append(req.Args, c)
	req.Accesses = append(req.Accesses, warehouseKey(w).Reading(), districtKey(d).Writing(), customerKey(d, c).Reading())
	rollBack := r.percent(1)
	for left := r.between(5, maxLines); left > 0; left-- {
		line := lineInput{item: r.item(), supplier: w, quantity: r.between(1, 10)}
		if r.chance(t.remoteLines) {
			line.supplier = r.other(w, t.warehouses)
		}
		if rollBack && left == 1 {
			line.item = itemCount + 1
		}
		req.Args = append(req.Args, line.pack())
		if req.Accesses = append(req.Accesses, itemKey(line.item).Reading()); line.item <= itemCount {
			req.Accesses = append(req.Accesses, stockKey(line.supplier, line.item).Writing())
		}
	}
}
