package tpcc

import (
	"fmt"
	"runtime"
	"strconv"

	"github.com/contend-db/contend/core/workload"
)

// findCustomer returns the id that a customer argument stands for. Of those with
// one last name it is the middle one by first name, as in clause 2.5.2.2.
func findCustomer(db workload.DB, d, arg uint64) (uint64, error) {
	if arg&byName == 0 {
		return arg, nil
	}
	name := arg &^ byName
	found, err := db.Scan(nameKey(d, name, 0), nameKey(d, name, 1<<rankBits-1), 0)
	if err != nil {
		return 0, err
	}
	if len(found) == 0 {
		return 0, fmt.Errorf("%s has no customer named %s", districtName(d), lastName(name))
	}
	return uint64(workload.As[nameEntry](found[(len(found)-1)/2].Payload).Customer), nil
}

// payment is clause 2.5.2.
func (t *tpcc) payment(db workload.DB, req *workload.Request) error {
	d, home, amount := req.Args[argDistrict], req.Args[argRest], int64(req.Args[argRest+2])
	wRow, err := view[warehouse](db.Write(warehouseKey(d / districtsPerWarehouse)))
	if err != nil {
		return err
	}
	wRow.YTD += amount
	edits := workload.EditsOf(db)
	if err := edits.Finish(warehouseKey(d / districtsPerWarehouse)); err != nil {
		return err
	}
	dRow, err := view[district](db.Write(districtKey(d)))
	if err != nil {
		return err
	}
	dRow.YTD += amount
	entry := historyKey(d, uint64(dRow.NextHistory))
	dRow.NextHistory++
	if err := edits.Finish(districtKey(d)); err != nil {
		return err
	}
	db.Prefetch(entry)

	c, err := findCustomer(db, home, req.Args[argRest+1])
	if err != nil {
		return err
	}
	cRow, err := view[customer](db.Write(customerKey(home, c)))
	if err != nil {
		return err
	}
	cRow.Balance -= amount
	cRow.YTDPayment += amount
	cRow.PaymentCount++
	if cRow.Credit[0] == 'B' {
		var room [80]byte
		note := room[:0]
		for _, n := range [...]uint64{c, home%10 + 1, home/10 + 1, d%10 + 1, d/10 + 1, uint64(amount)} {
			note = append(strconv.AppendUint(note, n, 10), ' ')
		}
		copy(cRow.Data[len(note):], cRow.Data[:])
		copy(cRow.Data[:], note)
	}

	hRow, err := view[history](db.Insert(entry))
	if err != nil {
		return err
	}
	*hRow = history{Date: int64(req.Args[argDate]), Amount: amount, CustomerDistrict: uint32(home), Customer: uint32(c)}
	copy(hRow.Data[:], wRow.Name[:])
	copy(hRow.Data[10:], "    ")
	copy(hRow.Data[14:], dRow.Name[:])
	runtime.KeepAlive(wRow.Address.Zip[0] + dRow.Address.Zip[0] + cRow.Address.Zip[0] + cRow.First[0]) // the terminal's output
	db.Tally(paymentsMade, 1)
	return nil
}
