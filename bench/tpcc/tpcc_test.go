package tpcc

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"

	_ "github.com/contend-db/contend/cc/nowait"
	_ "github.com/contend-db/contend/cc/occ"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/rig"
)

// A shop is a loaded TPC-C whose data a test can look at.
type shop struct {
	*rig.Variant
	*engine.Engine
	data workload.Snapshot
}

func openShop(t *testing.T, protocol string, settings ...string) *shop {
	t.Helper()
	if testing.Short() {
		t.Skip("loading is slow under the race detector, and these cases are not about races")
	}
	s := &shop{Variant: &rig.Variant{Workload: rig.Workload(t, Name, append([]string{"warehouses=1"}, settings...)...)}}
	s.Inspect = func(data workload.Snapshot) { s.data = data }
	s.Engine = rig.Open(t, rig.Config(t, s.Variant, protocol, 2))
	rig.Must(t, s.Engine.Check())
	return s
}

// only makes every transaction the same, with a declaration that is left empty.
func (s *shop) only(procedure int, args ...uint64) {
	s.Generator = func(_ int64, _ *rand.Rand, req *workload.Request) {
		req.Procedure, req.Args = procedure, append(append(req.Args, 0, loadDate+1), args...)
	}
}

func (s *shop) rows(table int) (n int64) {
	s.data.Each(table, func(uint64, []byte) { n++ })
	return n
}

func (s *shop) stock(item uint64) stock { return *workload.As[stock](s.data.Get(stockKey(0, item))) }

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestAFreshDistrict(t *testing.T) {
	s := openShop(t, "nowait")
	expect(t, "orders", s.rows(orders), 10*3000)
	expect(t, "new-orders", s.rows(newOrders), 10*900)
	for d := range uint64(districtsPerWarehouse) {
		expect(t, "the next order", workload.As[district](s.data.Get(districtKey(d))).NextOrder, 3001)
	}
}

func TestNewOrdersAddExactlyTheirRows(t *testing.T) {
	s := openShop(t, "occ", "payment-share=0")
	lines := s.rows(orderLines)
	stats := rig.Run(t, s.Engine, 3000)
	expect(t, "orders", s.rows(orders), 10*3000+stats.Commits)
	expect(t, "new-orders", s.rows(newOrders), 10*900+stats.Commits)
	s.data.Each(orders, func(id uint64, payload []byte) {
		if n := workload.As[order](payload).LineCount; low(id, orderBits) > 3000 {
			rig.Near(t, "an order's lines", float64(n), 5, 15)
			lines += int64(n)
		}
	})
	expect(t, "lines", s.rows(orderLines), lines)
}

func TestTheInputsOfAMillionTransactions(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs on one thread")
	}
	const n = 1_000_000
	var types [stockLevel + 1]float64
	var doomed, lines, remoteLines, remotePayments, named float64
	rig.Must(t, rig.Stream(t, rig.Workload(t, Name, "mix=full"), n).Each(n, func(req *workload.Request) error {
		types[req.Procedure]++
		w, args := req.Args[argDistrict]/districtsPerWarehouse, req.Args[argRest:]
		count := func(counter *float64, holds bool) {
			if holds {
				*counter++
			}
		}
		switch req.Procedure {
		case newOrder:
			for _, line := range args[1:] {
				lines++
				count(&remoteLines, unpackLine(line).supplier != w)
				count(&doomed, unpackLine(line).item > itemCount)
			}
		case payment:
			count(&remotePayments, args[0]/districtsPerWarehouse != w)
			count(&named, args[1]&byName != 0)
		case orderStatus:
			count(&named, args[0]&byName != 0)
		}
		return nil
	}))
	rig.Near(t, "New-Orders that roll back", doomed/types[newOrder], 0.009, 0.011)
	rig.Near(t, "lines per order", lines/types[newOrder], 9.5, 10.5)
	rig.Near(t, "remote lines", remoteLines/lines, 0.0095, 0.0105)
	rig.Near(t, "remote payments", remotePayments/types[payment], 0.14, 0.16)
	rig.Near(t, "look-ups by name", named/(types[payment]+types[orderStatus]), 0.57, 0.63)
	for procedure, share := range []float64{0.45, 0.43, 0.04, 0.04, 0.04} {
		rig.Near(t, "a type's share", types[procedure]/n, share-0.002, share+0.002)
	}
}

// spy counts the stock rows that a procedure writes.
type spy struct {
	workload.DB
	writes *int
}

func (s spy) Write(key core.Key) ([]byte, error) {
	if key.Table() == stocks {
		*s.writes++
	}
	return s.DB.Write(key)
}

func TestAnUnknownItemRollsBackAfterTheEarlierLines(t *testing.T) {
	for _, protocol := range []string{"nowait", "occ"} {
		s := openShop(t, protocol)
		writes, w := 0, s.Workload.(*tpcc)
		s.only(newOrder, 1, lineInput{7, 0, 3}.pack(), lineInput{8, 0, 3}.pack(), lineInput{itemCount + 1, 0, 3}.pack())
		s.EditSchema = func(schema *workload.Schema) {
			schema.Procedures[newOrder].Run = func(db workload.DB, req *workload.Request) error { return w.newOrder(spy{db, &writes}, req) }
		}
		e := rig.Open(t, rig.Config(t, s.Variant, protocol, 1))
		stock, lines := s.stock(7), s.rows(orderLines)
		stats := rig.Run(t, e, 1)
		expect(t, "rollbacks and retries", [2]int64{stats.Rollbacks, stats.Aborts}, [2]int64{1, 0})
		expect(t, "stock rows written on the way", writes, 2)
		expect(t, "the stock", s.stock(7), stock)
		expect(t, "orders and lines", [2]int64{s.rows(orders), s.rows(orderLines)}, [2]int64{30_000, lines})
	}
}

func TestAnItemNamedTwiceCountsTwice(t *testing.T) {
	for _, protocol := range []string{"nowait", "occ"} {
		s := openShop(t, protocol)
		s.only(newOrder, 1, lineInput{7, 0, 3}.pack(), lineInput{7, 0, 4}.pack())
		before := s.stock(7)
		rig.Run(t, s.Engine, 1)
		after := s.stock(7)
		expect(t, "quantity sold, and orders", [2]int64{after.YTD, int64(after.OrderCount)}, [2]int64{7, 2})
		expect(t, "stock taken", (before.Quantity-after.Quantity+91)%91, 7)
	}
}

func TestTheFirstDeliveryTakesOrder2101(t *testing.T) {
	s := openShop(t, "nowait", "mix=full")
	s.only(delivery, 3)
	rig.Run(t, s.Engine, 1)
	expect(t, "new-orders", s.rows(newOrders), 10*899)
	for d := range uint64(districtsPerWarehouse) {
		expect(t, "order 2101 is new", s.data.Get(newOrderKey(d, 2101)) != nil, false)
		expect(t, "its carrier", workload.As[order](s.data.Get(orderKey(d, 2101))).Carrier, 3)
	}
}

func TestDamageToTheLastWarehouseIsNamed(t *testing.T) {
	s := openShop(t, "nowait", "warehouses=5", "customers=30", "mix=full")
	rig.Run(t, s.Engine, 500)
	const d = 49
	dRow, cRow := workload.As[district](s.data.Get(districtKey(d))), workload.As[customer](s.data.Get(customerKey(d, 30)))
	oRow, line := workload.As[order](s.data.Get(orderKey(d, 1))), workload.As[orderLine](s.data.Get(lineKey(d, 1, 1)))
	for condition, flip := range map[string]func(){
		"conditions 1 and 8": func() { workload.As[warehouse](s.data.Get(warehouseKey(4))).YTD ^= 1 },
		"condition 2":        func() { dRow.NextOrder ^= 1 << 10 },
		"condition 4":        func() { oRow.LineCount ^= 1 },
		"condition 7":        func() { line.Delivery ^= loadDate },
		"condition 9":        func() { dRow.YTD ^= 1 },
		"condition 10":       func() { cRow.Balance ^= 1 },
		"condition 11":       func() { cRow.DeliveryCount ^= 1 },
		"condition 12":       func() { cRow.YTDPayment ^= 1 },
		"the stock":          func() { workload.As[stock](s.data.Get(stockKey(4, 9))).YTD ^= 1 },
	} {
		flip()
		rig.Fails(t, s.Engine.Check(), condition, "warehouse 5")
		flip()
	}
	rig.Must(t, s.Engine.Check())
}

// The specification has Delivery and Order-Status touch no district.
func TestOnlyRowsThatAreTouchedAreDeclared(t *testing.T) {
	seen := map[int]int{}
	stream := rig.Stream(t, rig.Workload(t, Name, "mix=full", "warehouses=2"), 2000)
	rig.Must(t, stream.Each(2000, func(req *workload.Request) error {
		seen[req.Procedure]++
		for _, a := range req.Accesses {
			if a.Key().Table() == districts && (req.Procedure == delivery || req.Procedure == orderStatus) {
				t.Errorf("procedure %d declares %s", req.Procedure, stream.Describe(a.Key()))
			}
		}
		return nil
	}))
	expect(t, "the types of transaction", len(seen), 5)
}

func wantNoGaps[T any](t *testing.T) {
	t.Helper()
	var row T
	if fields, size := binary.Size(row), workload.SizeOf[T](); fields != size {
		t.Errorf("the fields of %T take %d of its %d bytes", row, fields, size)
	}
}

func TestEveryByteOfARowBelongsToAField(t *testing.T) {
	wantNoGaps[warehouse](t)
	wantNoGaps[district](t)
	wantNoGaps[customer](t)
	wantNoGaps[history](t)
	wantNoGaps[order](t)
	wantNoGaps[orderLine](t)
	wantNoGaps[item](t)
	wantNoGaps[stock](t)
	wantNoGaps[nameEntry](t)
}
