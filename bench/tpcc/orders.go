package tpcc

import (
	"fmt"
	"runtime"

	"github.com/contend-db/contend/core/workload"
)

// The three transactions that look orders up, which only the full mix has.

// orderStatus is clause 2.6.2.
func (t *tpcc) orderStatus(db workload.DB, req *workload.Request) error {
	d := req.Args[argDistrict]
	c, err := findCustomer(db, d, req.Args[argRest])
	if err != nil {
		return err
	}
	cRow, err := view[customer](db.Read(customerKey(d, c)))
	if err != nil {
		return err
	}
	newest, err := db.Scan(customerOrderKey(d, c, maxOrder), customerOrderKey(d, c, 0), 1)
	if err != nil {
		return err
	}
	if len(newest) == 0 {
		return fmt.Errorf("%s has no order of customer %d", districtName(d), c)
	}
	o := low(newest[0].Key.ID(), orderBits)
	oRow, err := view[order](db.Read(orderKey(d, o)))
	if err != nil {
		return err
	}
	lines, err := db.Scan(lineKey(d, o, 1), lineKey(d, o, maxLines), 0)
	if err != nil {
		return err
	}
	if len(lines) != int(oRow.LineCount) {
		return fmt.Errorf("%s: order %d has %d of its %d lines", districtName(d), o, len(lines), oRow.LineCount)
	}
	shown := cRow.Balance + oRow.Entry
	for _, record := range lines {
		line := workload.As[orderLine](record.Payload)
		shown += int64(line.Amount) + line.Delivery
	}
	runtime.KeepAlive(shown) // the terminal's output
	return nil
}

// A parcel is an order that Delivery is working on.
type parcel struct {
	district, order, customer, lines uint64
}

// delivery is clause 2.7.4, for all ten districts in one transaction. It takes each step for
// all districts before the next, so that their cache misses overlap.
func (t *tpcc) delivery(db workload.DB, req *workload.Request) error {
	var room [districtsPerWarehouse]parcel
	parcels := room[:0]
	first := req.Args[argDistrict] / districtsPerWarehouse * districtsPerWarehouse
	for d := first; d < first+districtsPerWarehouse; d++ {
		oldest, err := db.Scan(newOrderKey(d, 0), newOrderKey(d, maxOrder), 1)
		if err != nil {
			return err
		}
		if len(oldest) == 0 {
			continue
		}
		o := low(oldest[0].Key.ID(), orderBits)
		if err := db.Delete(newOrderKey(d, o)); err != nil {
			return err
		}
		db.Prefetch(orderKey(d, o))
		parcels = append(parcels, parcel{district: d, order: o})
	}
	for i := range parcels {
		p := &parcels[i]
		oRow, err := view[order](db.Write(orderKey(p.district, p.order)))
		if err != nil {
			return err
		}
		oRow.Carrier = uint8(req.Args[argRest])
		p.customer, p.lines = uint64(oRow.Customer), uint64(oRow.LineCount)
	}
	for _, p := range parcels {
		db.Prefetch(customerKey(p.district, p.customer))
	}
	for _, p := range parcels {
		if err := deliver(db, p, int64(req.Args[argDate])); err != nil {
			return err
		}
	}
	return nil
}

// deliver dates an order's lines, and bills its customer.
func deliver(db workload.DB, p parcel, date int64) error {
	lines, err := db.Scan(lineKey(p.district, p.order, 1), lineKey(p.district, p.order, p.lines), 0)
	if err != nil {
		return err
	}
	var total int64
	for _, record := range lines {
		line, err := view[orderLine](db.Write(record.Key))
		if err != nil {
			return err
		}
		line.Delivery = date
		total += int64(line.Amount)
	}
	cRow, err := view[customer](db.Write(customerKey(p.district, p.customer)))
	if err != nil {
		return err
	}
	cRow.Balance += total
	cRow.DeliveryCount++
	db.Tally(ordersDelivered, 1)
	return nil
}

// recentOrders is how many orders Stock-Level looks at.
const recentOrders = 20

// stockLevel is clause 2.8.2, at full serializability.
func (t *tpcc) stockLevel(db workload.DB, req *workload.Request) error {
	d, threshold := req.Args[argDistrict], int32(req.Args[argRest])
	w := d / districtsPerWarehouse
	dRow, err := view[district](db.Read(districtKey(d)))
	if err != nil {
		return err
	}
	next := uint64(dRow.NextOrder)
	lines, err := db.Scan(lineKey(d, max(next, recentOrders)-recentOrders, 1), lineKey(d, next-1, maxLines), 0)
	if err != nil {
		return err
	}
	// An open-addressed set of the items, which are never zero.
	var seen [1024]uint32
	var room [recentOrders * maxLines]uint32
	distinct := room[:0]
	for _, record := range lines {
		i := workload.As[orderLine](record.Payload).Item
		at := i * 0x9e3779b1 >> 22
		for seen[at] != 0 && seen[at] != i {
			at = (at + 1) % uint32(len(seen))
		}
		if seen[at] != i {
			seen[at], distinct = i, append(distinct, i)
			db.Prefetch(stockKey(w, uint64(i)))
		}
	}
	short := 0
	for _, i := range distinct {
		sRow, err := view[stock](db.Read(stockKey(w, uint64(i))))
		if err != nil {
			return err
		}
		if sRow.Quantity < threshold {
			short++
		}
	}
	runtime.KeepAlive(short) // the terminal's output
	return nil
}
