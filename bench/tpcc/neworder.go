package tpcc

import (
	"bytes"
	"errors"
	"fmt"
	"runtime"

	"github.com/contend-db/contend/core/workload"
)

// newOrder is clause 2.4.2.
func (t *tpcc) newOrder(db workload.DB, req *workload.Request) error {
	d, c, lines := req.Args[argDistrict], req.Args[argRest], req.Args[argRest+1:]
	w := d / districtsPerWarehouse
	wRow, err := view[warehouse](db.Read(warehouseKey(w)))
	if err != nil {
		return err
	}
	dRow, err := view[district](db.Write(districtKey(d)))
	if err != nil {
		return err
	}
	o := uint64(dRow.NextOrder)
	if dRow.NextOrder++; o > maxOrder {
		return fmt.Errorf("%s has reached the limit of %d orders", districtName(d), maxOrder)
	}
	if err := workload.EditsOf(db).Finish(districtKey(d)); err != nil {
		return err
	}
	db.Prefetch(orderKey(d, o))
	if t.full { // an ordered index has the other new rows side by side, at its end
		db.Prefetch(customerOrderKey(d, c, o))
	} else {
		db.Prefetch(newOrderKey(d, o))
		for n := range lines {
			db.Prefetch(lineKey(d, o, uint64(n+1)))
		}
	}
	cRow, err := view[customer](db.Read(customerKey(d, c)))
	if err != nil {
		return err
	}
	header := order{Entry: int64(req.Args[argDate]), Customer: uint32(c), LineCount: uint8(len(lines)), AllLocal: true}
	for _, line := range lines {
		header.AllLocal = header.AllLocal && unpackLine(line).supplier == w
	}
	if err := insertOrder(db, d, o, header); err != nil {
		return err
	}
	var total, brands int64
	for n, line := range lines {
		amount, brand, err := orderItem(db, d, o, uint64(n+1), unpackLine(line))
		if err != nil {
			return err
		}
		if total += amount; brand {
			brands++
		}
	}
	if t.full { // last, which gives its prefetch the most time
		if _, err := db.Insert(customerOrderKey(d, c, o)); err != nil {
			return err
		}
	}
	total = total * int64(10_000-cRow.Discount) * int64(10_000+wRow.Tax+dRow.Tax) / 100_000_000
	runtime.KeepAlive(total + brands + int64(cRow.Last[0]+cRow.Credit[0])) // the terminal's output
	db.Tally(ordersPlaced, 1)
	db.Tally(linesPlaced, int64(len(lines)))
	return nil
}

func insertOrder(db workload.DB, d, o uint64, header order) error {
	row, err := view[order](db.Insert(orderKey(d, o)))
	if err != nil {
		return err
	}
	*row = header
	_, err = db.Insert(newOrderKey(d, o))
	return err
}

// orderItem takes one line's item from stock, and inserts the line.
func orderItem(db workload.DB, d, o, n uint64, in lineInput) (amount int64, brand bool, err error) {
	iRow, err := view[item](db.Read(itemKey(in.item)))
	if err != nil {
		if errors.Is(err, workload.ErrNotFound) {
			err = workload.ErrRollback
		}
		return 0, false, err
	}
	sRow, err := view[stock](db.Write(stockKey(in.supplier, in.item)))
	if err != nil {
		return 0, false, err
	}
	if sRow.Quantity -= int32(in.quantity); sRow.Quantity < 10 {
		sRow.Quantity += 91
	}
	sRow.YTD += int64(in.quantity)
	if sRow.OrderCount++; in.supplier != d/districtsPerWarehouse {
		sRow.RemoteCount++
	}
	line, err := view[orderLine](db.Insert(lineKey(d, o, n)))
	if err != nil {
		return 0, false, err
	}
	*line = orderLine{
		Amount: int32(in.quantity) * iRow.Price, Item: uint32(in.item), Supplier: uint16(in.supplier),
		Quantity: uint8(in.quantity), DistInfo: sRow.DistInfo[d%districtsPerWarehouse],
	}
	brand = bytes.Contains(iRow.Data[:], []byte(original)) && bytes.Contains(sRow.Data[:], []byte(original))
	return int64(line.Amount), brand, nil
}
