package tpcc

import (
	"fmt"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// The tables of clause 1.3, and the two secondary indexes of the full mix.
const (
	warehouses = iota
	districts
	customers
	histories
	orders
	newOrders
	orderLines
	items
	stocks
	customersByName
	ordersByCustomer
)

const (
	districtsPerWarehouse = 10
	itemCount             = 100_000
	lastNames             = 1000
	maxLines              = 15
)

// Money is in cents, and a rate in ten-thousandths. A date is a position in the
// stream, and zero is null. Text is padded with zero bytes. The columns of a
// primary key are in the row's id.
//
// Padding is a field, so that it is always zero. Assigning a struct may otherwise copy
// stray bytes from the stack, and equal runs would end with different data.

type address struct {
	Street1, Street2, City [20]byte
	State                  [2]byte
	Zip                    [9]byte
}

type warehouse struct {
	YTD     int64
	Tax     int32
	Name    [10]byte
	Address address
	Padding [3]byte
}

type district struct {
	YTD         int64
	NextOrder   uint32
	NextHistory uint32 // gives history rows, which have no key of their own, an id
	Tax         int32
	Name        [10]byte
	Address     address
	Padding     [3]byte
}

type customer struct {
	Balance, YTDPayment         int64
	PaymentCount, DeliveryCount int32
	Discount                    int32
	Credit, Middle              [2]byte
	Last, First, Phone          [16]byte
	Since, CreditLimit          int64
	Address                     address
	Data                        [500]byte
	Padding                     [5]byte
}

type history struct {
	Date, Amount               int64
	CustomerDistrict, Customer uint32
	Data                       [24]byte
}

type order struct {
	Entry              int64
	Customer           uint32
	Carrier, LineCount uint8
	AllLocal           bool
	Padding            [1]byte
}

type orderLine struct {
	Delivery int64
	Amount   int32
	Item     uint32
	Supplier uint16
	Quantity uint8
	DistInfo [24]byte
	Padding  [5]byte
}

type item struct {
	Price, Image int32
	Name         [24]byte
	Data         [50]byte
	Padding      [2]byte
}

type stock struct {
	YTD                     int64
	OrderCount, RemoteCount int32
	Quantity                int32
	Data                    [50]byte
	DistInfo                [districtsPerWarehouse][24]byte
	Padding                 [2]byte
}

// nameEntry is a row of customersByName. The rows of newOrders and of
// ordersByCustomer are all key.
type nameEntry struct{ Customer uint32 }

// Warehouses are numbered from zero here, and from one in messages. A district's
// number d runs through all warehouses. Customers, orders, lines and items are
// numbered from one, as in the specification.
const (
	customerBits = 17
	orderBits    = 25
	lineBits     = 4
	rankBits     = 17 // of a customer among a district's, by last and first name
	nameBits     = 10

	maxOrder = 1<<orderBits - 2
)

func warehouseKey(w uint64) core.Key   { return core.NewKey(warehouses, w) }
func districtKey(d uint64) core.Key    { return core.NewKey(districts, d) }
func customerKey(d, c uint64) core.Key { return core.NewKey(customers, d<<customerBits|c) }
func historyKey(d, h uint64) core.Key  { return core.NewKey(histories, d<<32|h) }
func orderKey(d, o uint64) core.Key    { return core.NewKey(orders, d<<orderBits|o) }
func newOrderKey(d, o uint64) core.Key { return core.NewKey(newOrders, d<<orderBits|o) }
func itemKey(i uint64) core.Key        { return core.NewKey(items, i) }
func stockKey(w, i uint64) core.Key    { return core.NewKey(stocks, w*itemCount+i-1) }

func lineKey(d, o, line uint64) core.Key {
	return core.NewKey(orderLines, (d<<orderBits|o)<<lineBits|line)
}

func nameKey(d, name, rank uint64) core.Key {
	return core.NewKey(customersByName, (d<<nameBits|name)<<rankBits|rank)
}

func customerOrderKey(d, c, o uint64) core.Key {
	return core.NewKey(ordersByCustomer, (d<<customerBits|c)<<orderBits|o)
}

func low(id uint64, bits int) uint64 { return id & (1<<bits - 1) }

func districtName(d uint64) string {
	return fmt.Sprintf("warehouse %d, district %d", d/districtsPerWarehouse+1, d%districtsPerWarehouse+1)
}

// ofDistrict describes a table whose ids are a district's number above so many bits.
func ofDistrict(name string, size, rows, bits int) workload.Table {
	return workload.Table{
		Name: name, Size: size, Rows: rows,
		Partition: func(id uint64) int { return int(id >> bits / districtsPerWarehouse) },
		Describe: func(id uint64) string {
			if bits == 0 {
				return districtName(id)
			}
			return fmt.Sprintf("%s, %d", districtName(id>>bits), low(id, bits))
		},
	}
}

// underDistrict is ofDistrict for rows whose keys a transaction finds only as it
// runs. Declaring the district covers them.
func underDistrict(name string, size, rows, bits int, scanned bool) workload.Table {
	table := ofDistrict(name, size, rows, bits)
	table.Cover = func(id uint64) core.Key { return districtKey(id >> bits) }
	table.Scanned, table.GroupBits, table.ShardBits = scanned, uint(bits), uint(bits)
	return table
}

func (t *tpcc) tables() []workload.Table {
	w := int(t.warehouses)
	d := w * districtsPerWarehouse
	c := d * int(t.customers)
	everywhere := func(uint64) int { return -1 }
	tables := []workload.Table{
		warehouses: {Name: "warehouse", Size: workload.SizeOf[warehouse](), Rows: w, Dense: true,
			Partition: func(id uint64) int { return int(id) },
			Describe:  func(id uint64) string { return fmt.Sprint(id + 1) }},
		districts:  ofDistrict("district", workload.SizeOf[district](), d, 0),
		customers:  ofDistrict("customer", workload.SizeOf[customer](), c, customerBits),
		histories:  underDistrict("history", workload.SizeOf[history](), c, 32, false),
		orders:     underDistrict("order", workload.SizeOf[order](), c, orderBits, false),
		newOrders:  underDistrict("new_order", 0, d*int(t.customers-t.delivered()), orderBits, t.full),
		orderLines: underDistrict("order_line", workload.SizeOf[orderLine](), c*10, orderBits+lineBits, t.full),
		items:      {Name: "item", Size: workload.SizeOf[item](), Rows: itemCount, Dense: true, Partition: everywhere},
		stocks: {Name: "stock", Size: workload.SizeOf[stock](), Rows: w * itemCount, Dense: true,
			Partition: func(id uint64) int { return int(id / itemCount) },
			Describe: func(id uint64) string {
				return fmt.Sprintf("warehouse %d, item %d", id/itemCount+1, id%itemCount+1)
			}},
	}
	tables[districts].Dense = true
	tables[orderLines].Describe = func(id uint64) string {
		return fmt.Sprintf("%s, line %d", tables[orders].Describe(id>>lineBits), low(id, lineBits))
	}
	if !t.full {
		return tables
	}
	byName := ofDistrict("customer_by_name", workload.SizeOf[nameEntry](), c, nameBits+rankBits)
	byName.Scanned, byName.GroupBits, byName.ShardBits = true, nameBits+rankBits, nameBits+rankBits
	byName.Partition = everywhere
	return append(tables, byName, underDistrict("order_by_customer", 0, c, customerBits+orderBits, true))
}
