package tpcc

import (
	"fmt"

	"github.com/contend-db/contend/core/workload"
)

// An audit gathers what the consistency conditions of clause 3.3.2 compare, in
// one pass over each table.
type audit struct {
	*tpcc
	data      workload.Snapshot
	districts []districtSums
	supplied  []supply // by warehouse: what the new lines took, less what stock records
	fault     error    // the first
}

type districtSums struct {
	paid                 int64 // in history
	histories            int64
	orders               []orderSums // by id
	customers            []customerSums
	orderCount, maxOrder uint64
	newCount             uint64
	minNew, maxNew       uint64
	claimed, lines       int64 // by the orders, and in order_line
	deliveries           int64 // by the customers' counts
}

type orderSums struct {
	customer                uint32
	claimed, lines          uint8
	carried, isNew, indexed bool
}

type customerSums struct{ paid, delivered int64 }

type supply struct{ quantity, lines, remote int64 }

func (a *audit) require(holds bool, condition string, d uint64, format string, args ...any) {
	if !holds && a.fault == nil {
		a.fault = fmt.Errorf("%s fails in %s: %s", condition, districtName(d), fmt.Sprintf(format, args...))
	}
}

// order returns the sums of an order that must exist.
func (a *audit) order(d, o uint64, condition string) *orderSums {
	sums := &a.districts[d]
	if o < uint64(len(sums.orders)) && sums.orders[o].customer != 0 {
		return &sums.orders[o]
	}
	a.require(false, condition, d, "a row belongs to order %d, which does not exist", o)
	return new(orderSums)
}

// Check tests all twelve conditions. The eleventh holds only before any Delivery,
// so it is tested with the deliveries counted in.
func (t *tpcc) Check(data workload.Snapshot) error {
	a := &audit{tpcc: t, data: data, districts: make([]districtSums, t.warehouses*districtsPerWarehouse), supplied: make([]supply, t.warehouses)}
	for d := range a.districts {
		next := workload.As[district](data.Get(districtKey(uint64(d)))).NextOrder
		a.districts[d] = districtSums{orders: make([]orderSums, min(next, maxOrder+1)), customers: make([]customerSums, t.customers+1), minNew: maxOrder}
	}
	for _, step := range []func(){a.sumOrders, a.sumLines, a.sumHistory, a.checkCustomers, a.checkDistricts, a.checkWarehouses, a.checkTallies} {
		if step(); a.fault != nil {
			break
		}
	}
	return a.fault
}

func (a *audit) sumOrders() {
	a.data.Each(orders, func(id uint64, payload []byte) {
		row, d, o := workload.As[order](payload), id>>orderBits, low(id, orderBits)
		sums := &a.districts[d]
		if o >= uint64(len(sums.orders)) {
			a.require(false, "condition 2", d, "order %d is not below D_NEXT_O_ID", o)
			return
		}
		sums.orders[o] = orderSums{customer: row.Customer, claimed: row.LineCount, carried: row.Carrier != 0}
		sums.orderCount, sums.maxOrder = sums.orderCount+1, max(sums.maxOrder, o)
		sums.claimed += int64(row.LineCount)
	})
	a.data.Each(newOrders, func(id uint64, _ []byte) {
		d, o := id>>orderBits, low(id, orderBits)
		sums := &a.districts[d]
		sums.newCount, sums.minNew, sums.maxNew = sums.newCount+1, min(sums.minNew, o), max(sums.maxNew, o)
		a.order(d, o, "condition 5").isNew = true
	})
	if a.full {
		a.data.Each(ordersByCustomer, func(id uint64, _ []byte) {
			d, c := id>>(orderBits+customerBits), low(id>>orderBits, customerBits)
			sums := a.order(d, low(id, orderBits), "the index of orders by customer")
			sums.indexed = uint64(sums.customer) == c
		})
	}
}

func (a *audit) sumLines() {
	a.data.Each(orderLines, func(id uint64, payload []byte) {
		row, d, o := workload.As[orderLine](payload), id>>(orderBits+lineBits), low(id>>lineBits, orderBits)
		sums := a.order(d, o, "condition 6")
		sums.lines++
		a.districts[d].lines++
		if (row.Delivery != 0) != sums.carried {
			a.require(false, "condition 7", d, "order %d and one of its lines disagree on whether it is delivered", o)
		}
		if row.Delivery != 0 {
			a.districts[d].customers[sums.customer].delivered += int64(row.Amount)
		}
		if o > a.customers {
			s := &a.supplied[row.Supplier]
			if s.quantity, s.lines = s.quantity+int64(row.Quantity), s.lines+1; uint64(row.Supplier) != d/districtsPerWarehouse {
				s.remote++
			}
		}
	})
}

func (a *audit) sumHistory() {
	a.data.Each(histories, func(id uint64, payload []byte) {
		row, sums := workload.As[history](payload), &a.districts[id>>32]
		sums.paid += row.Amount
		sums.histories++
		a.districts[row.CustomerDistrict].customers[row.Customer].paid += row.Amount
	})
}

func (a *audit) checkCustomers() {
	a.data.Each(customers, func(id uint64, payload []byte) {
		row, d, c := workload.As[customer](payload), id>>customerBits, low(id, customerBits)
		sums := a.districts[d].customers[c]
		a.districts[d].deliveries += int64(row.DeliveryCount)
		if row.Balance != sums.delivered-sums.paid {
			a.require(false, "condition 10", d, "customer %d has balance %d, not deliveries %d less payments %d", c, row.Balance, sums.delivered, sums.paid)
		}
		if row.Balance+row.YTDPayment != sums.delivered {
			a.require(false, "condition 12", d, "customer %d has balance %d and payments %d, but deliveries %d", c, row.Balance, row.YTDPayment, sums.delivered)
		}
	})
}

func (a *audit) checkDistricts() {
	for i := range a.districts {
		d, s := uint64(i), &a.districts[i]
		row := workload.As[district](a.data.Get(districtKey(d)))
		last := uint64(row.NextOrder) - 1
		a.require(s.maxOrder == last && s.orderCount == last && (s.newCount == 0 || s.maxNew == last), "condition 2", d,
			"D_NEXT_O_ID is %d, but %d orders end at %d and the new-orders at %d", row.NextOrder, s.orderCount, s.maxOrder, s.maxNew)
		a.require(s.newCount == 0 || s.maxNew-s.minNew+1 == s.newCount, "condition 3", d, "%d new-orders span %d to %d", s.newCount, s.minNew, s.maxNew)
		a.require(s.claimed == s.lines, "condition 4", d, "the orders count %d lines, and there are %d", s.claimed, s.lines)
		for o, sums := range s.orders[1:] {
			if sums.carried == sums.isNew || sums.claimed != sums.lines || sums.indexed != a.full {
				a.require(sums.carried != sums.isNew, "condition 5", d, "order %d must have either a carrier or a new-order", o+1)
				a.require(sums.claimed == sums.lines, "condition 6", d, "order %d counts %d lines, and has %d", o+1, sums.claimed, sums.lines)
				a.require(false, "the index of orders by customer", d, "order %d is not under its customer", o+1)
			}
		}
		a.require(row.YTD == s.paid, "condition 9", d, "D_YTD is %d, but its history adds up to %d", row.YTD, s.paid)
		a.require(int64(s.orderCount-s.newCount) == int64(a.delivered())+s.deliveries, "condition 11", d,
			"%d orders have no new-order, after %d at the start and %d deliveries", s.orderCount-s.newCount, a.delivered(), s.deliveries)
	}
}

func (a *audit) checkWarehouses() {
	a.data.Each(stocks, func(id uint64, payload []byte) {
		row, s := workload.As[stock](payload), &a.supplied[id/itemCount]
		*s = supply{s.quantity - row.YTD, s.lines - int64(row.OrderCount), s.remote - int64(row.RemoteCount)}
	})
	for w := uint64(0); w < a.warehouses && a.fault == nil; w++ {
		var paid int64
		for _, s := range a.districts[w*districtsPerWarehouse:][:districtsPerWarehouse] {
			paid += s.paid // which condition 9 has shown to be its D_YTD
		}
		if ytd := workload.As[warehouse](a.data.Get(warehouseKey(w))).YTD; ytd != paid {
			a.fault = fmt.Errorf("conditions 1 and 8 fail in warehouse %d: W_YTD is %d, but its districts and its history add up to %d", w+1, ytd, paid)
		} else if a.supplied[w] != (supply{}) {
			a.fault = fmt.Errorf("the stock of warehouse %d disagrees with the order lines that it supplied, by %+v", w+1, a.supplied[w])
		}
	}
}

// checkTallies compares the rows with what committed transactions said they did.
func (a *audit) checkTallies() {
	var found [tallies]int64
	for _, s := range a.districts {
		found[ordersPlaced] += int64(s.orderCount - a.customers)
		found[paymentsMade] += s.histories - int64(a.customers)
		found[ordersDelivered] += s.deliveries
		for _, sums := range s.orders[a.customers+1:] {
			found[linesPlaced] += int64(sums.lines)
		}
	}
	for i, what := range [tallies]string{"new orders", "new order lines", "payments", "deliveries"} {
		if found[i] != a.data.Tally(i) && a.fault == nil {
			a.fault = fmt.Errorf("the data has %d %s, but committed transactions made %d", found[i], what, a.data.Tally(i))
		}
	}
}
