// Package tpcc is the TPC-C workload, after revision 5.11 of the specification.
//
// The paper mix is New-Order and Payment, with customers found by id. The full mix
// is all five transactions. docs/workloads.md lists the departures from the
// specification; figures from this workload are not TPC results.
package tpcc

import (
	"errors"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// Name is the workload's registered name.
const Name = "tpcc"

func init() {
	workload.Register(workload.Definition{
		Name:    Name,
		Summary: "TPC-C on the full schema: New-Order and Payment, or all five transactions",
		Options: []core.Option{
			{Name: "warehouses", Kind: core.Int, Default: "4", Min: 1, Max: 1600, Usage: "warehouses, of 10 districts each"},
			{Name: "customers", Kind: core.Int, Default: "3000", Min: 1, Max: 100_000, Usage: "customers, and starting orders, per district"},
			{Name: "mix", Default: "paper", Choices: []string{"paper", "full"}, Usage: "New-Order and Payment only, or the specification's five"},
			{Name: "payment-share", Kind: core.Float, Default: "0.5", Min: 0, Max: 1, Usage: "share of Payments in the paper mix"},
		},
		New: open,
	})
}

// The procedures.
const (
	newOrder = iota
	payment
	orderStatus
	delivery
	stockLevel
)

// The tallies.
const (
	ordersPlaced = iota
	linesPlaced
	paymentsMade
	ordersDelivered
	tallies
)

type tpcc struct {
	warehouses, customers uint64
	full                  bool
	paymentShare          float64
}

func open(values core.Values) (workload.Workload, error) {
	t := &tpcc{
		warehouses: uint64(values.Int("warehouses")), customers: uint64(values.Int("customers")),
		full: values.Text("mix") == "full", paymentShare: values.Float("payment-share"),
	}
	if t.full && values.Given("payment-share") {
		return nil, errors.New("--payment-share applies only to --mix paper; the full mix has 43% Payments")
	}
	return t, nil
}

// delivered is how many of a fresh district's orders have been delivered.
func (t *tpcc) delivered() uint64 { return t.customers * 7 / 10 }

func (t *tpcc) Schema() workload.Schema {
	schema := workload.Schema{
		Needs:      core.SnapshotIsolation, // TPC-C has no write skew (Fekete et al., TODS 2005)
		Tables:     t.tables(),
		Procedures: []workload.Procedure{{Name: "new-order", Run: t.newOrder}, {Name: "payment", Run: t.payment, Partitions: paymentWarehouses}},
		LoadParts:  1 + int(t.warehouses)*districtsPerWarehouse,
		Partitions: int(t.warehouses),
		Tallies:    tallies,
	}
	if t.full {
		schema.Procedures = append(schema.Procedures,
			workload.Procedure{Name: "order-status", Run: t.orderStatus, Partitions: ownWarehouse},
			workload.Procedure{Name: "delivery", Run: t.delivery, Partitions: ownWarehouse},
			workload.Procedure{Name: "stock-level", Run: t.stockLevel, Partitions: ownWarehouse})
		schema.Options = map[string]string{"payment-share": "0.43"}
	}
	return schema
}

// view gives the result of a DB call its row type.
func view[T any](payload []byte, err error) (*T, error) {
	if err != nil {
		return nil, err
	}
	return workload.As[T](payload), nil
}
