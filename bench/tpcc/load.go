package tpcc

import (
	"bytes"
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

const (
	loadDate     = 1
	firstPayment = 10_00 // each customer's one starting history row
)

// A loader fills the tables as clause 4.3.3.1 says.
type loader struct {
	*tpcc
	random
	put func(core.Key) []byte
}

// Load makes the items in part 0, and a district with its share of the warehouse
// in each other part.
func (t *tpcc) Load(part int, rng *rand.Rand, put func(core.Key) []byte) {
	l := loader{t, random{rng}, put}
	if part == 0 {
		l.loadItems()
		return
	}
	d := uint64(part - 1)
	w, tenth := d/districtsPerWarehouse, d%districtsPerWarehouse
	if tenth == 0 {
		row := workload.As[warehouse](put(warehouseKey(w)))
		row.YTD, row.Tax = int64(t.customers)*districtsPerWarehouse*firstPayment, int32(l.between(0, 2000))
		l.text(row.Name[:], 6)
		l.address(&row.Address)
	}
	for i := tenth*itemCount/10 + 1; i <= (tenth+1)*itemCount/10; i++ {
		row := workload.As[stock](put(stockKey(w, i)))
		row.Quantity = int32(l.between(10, 100))
		for j := range row.DistInfo {
			l.text(row.DistInfo[j][:], 24)
		}
		l.data(row.Data[:])
	}
	row := workload.As[district](put(districtKey(d)))
	row.YTD, row.Tax = int64(t.customers)*firstPayment, int32(l.between(0, 2000))
	row.NextOrder, row.NextHistory = uint32(t.customers)+1, uint32(t.customers)+1
	l.text(row.Name[:], 6)
	l.address(&row.Address)
	l.loadCustomers(d)
	l.loadOrders(d)
}

func (l loader) loadItems() {
	for i := uint64(1); i <= itemCount; i++ {
		row := workload.As[item](l.put(itemKey(i)))
		row.Image, row.Price = int32(l.between(1, 10_000)), int32(l.between(1_00, 100_00))
		l.text(row.Name[:], 14)
		l.data(row.Data[:])
	}
}

func (l loader) loadCustomers(d uint64) {
	type named struct {
		c, last uint64
		first   [16]byte
	}
	var names []named
	for c := uint64(1); c <= l.customers; c++ {
		last := c - 1
		if c > lastNames {
			last = l.nuRand(255, cLoadName, 0, lastNames-1)
		}
		row := workload.As[customer](l.put(customerKey(d, c)))
		*row = customer{
			Balance: -firstPayment, YTDPayment: firstPayment, PaymentCount: 1, Discount: int32(l.between(0, 5000)),
			Credit: [2]byte{'G', 'C'}, Middle: [2]byte{'O', 'E'}, Since: loadDate, CreditLimit: 50_000_00,
		}
		if l.percent(10) {
			row.Credit[0] = 'B'
		}
		copy(row.Last[:], lastName(last))
		l.text(row.First[:], 8)
		l.digits(row.Phone[:])
		l.address(&row.Address)
		l.text(row.Data[:], 300)
		names = append(names, named{c, last, row.First})

		h := workload.As[history](l.put(historyKey(d, c)))
		*h = history{Date: loadDate, Amount: firstPayment, CustomerDistrict: uint32(d), Customer: uint32(c)}
		l.text(h.Data[:], 12)
	}
	if !l.full {
		return
	}
	// Names never change, so a rank can stand for the first name in the key.
	slices.SortStableFunc(names, func(a, b named) int { return bytes.Compare(a.first[:], b.first[:]) })
	for rank, n := range names {
		workload.As[nameEntry](l.put(nameKey(d, n.last, uint64(rank)))).Customer = uint32(n.c)
	}
}

func (l loader) loadOrders(d uint64) {
	for i, buyer := range l.Perm(int(l.customers)) {
		o, c := uint64(i)+1, uint64(buyer)+1
		header := order{Entry: loadDate, Customer: uint32(c), LineCount: uint8(l.between(5, maxLines)), AllLocal: true}
		if o <= l.delivered() {
			header.Carrier = uint8(l.between(1, 10))
		} else {
			l.put(newOrderKey(d, o))
		}
		*workload.As[order](l.put(orderKey(d, o))) = header
		if l.full {
			l.put(customerOrderKey(d, c, o))
		}
		for n := uint64(1); n <= uint64(header.LineCount); n++ {
			line := workload.As[orderLine](l.put(lineKey(d, o, n)))
			*line = orderLine{Item: uint32(l.between(1, itemCount)), Supplier: uint16(d / districtsPerWarehouse), Quantity: 5}
			if header.Carrier != 0 {
				line.Delivery = loadDate
			} else {
				line.Amount = int32(l.between(1, 9_999_99))
			}
			l.text(line.DistInfo[:], 24)
		}
	}
}
