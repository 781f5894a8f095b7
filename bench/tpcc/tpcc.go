// Package tpcc is the TPC-C workload, after revision 5.11 of the specification.
//
// The paper mix is New-Order and Payment, with customers found by id. The full mix
// is all five transactions. docs/workloads.md lists the departures from the
// specification; figures from this workload are not TPC results.
package tpcc

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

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
			{Name: "weights", Default: specWeights, OmitDefault: true, Usage: "of New-Order, Payment, Order-Status, Delivery and Stock-Level in the full mix"},
			{Name: "remote-payment-share", Kind: core.Float, Default: "0.15", Min: 0, Max: 1, OmitDefault: true, Usage: "share of Payments for a customer of another warehouse"},
			{Name: "remote-line-share", Kind: core.Float, Default: "0.01", Min: 0, Max: 1, OmitDefault: true, Usage: "share of order lines that another warehouse supplies"},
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
	warehouses, customers       uint64
	full                        bool
	paymentShare                float64
	weights                     [stockLevel + 1]int
	totalWeight                 int
	remotePayments, remoteLines float64
}

func open(values core.Values) (workload.Workload, error) {
	t := &tpcc{
		warehouses: uint64(values.Int("warehouses")), customers: uint64(values.Int("customers")),
		full: values.Text("mix") == "full", paymentShare: values.Float("payment-share"),
		remotePayments: values.Float("remote-payment-share"), remoteLines: values.Float("remote-line-share"),
	}
	if t.full && values.Given("payment-share") {
		return nil, errors.New("--payment-share applies only to --mix paper; the full mix has --weights")
	}
	if !t.full && values.Text("weights") != specWeights {
		return nil, errors.New("--weights applies only to --mix full")
	}
	return t, t.readWeights(values.Text("weights"))
}

// specWeights is the mix of clause 5.2.3.
const specWeights = "45:43:4:4:4"

func (t *tpcc) readWeights(text string) error {
	bad := fmt.Errorf("--weights: %.60q is not five whole numbers from 0 to 65535 that are not all 0, such as %s", text, specWeights)
	parts := strings.Split(text, ":")
	if len(parts) != len(t.weights) {
		return bad
	}
	for i, part := range parts {
		weight, err := strconv.ParseUint(strings.TrimSpace(part), 10, 16)
		if err != nil {
			return bad
		}
		t.weights[i] = int(weight)
		t.totalWeight += int(weight)
	}
	if t.totalWeight == 0 {
		return bad
	}
	return nil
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
			workload.Procedure{Name: "delivery", Run: t.delivery, Partitions: ownWarehouse, Dependent: true},
			workload.Procedure{Name: "stock-level", Run: t.stockLevel, Partitions: ownWarehouse, Dependent: true})
		schema.Options = map[string]string{"payment-share": strconv.FormatFloat(float64(t.weights[payment])/float64(t.totalWeight), 'f', -1, 64)}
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
