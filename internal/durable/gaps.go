package durable

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/batchrepr"
	"github.com/cockroachdb/pebble/v2/record"
	"github.com/cockroachdb/pebble/v2/wal"
)

// Pebble checks the bytes that it reads, but does not notice what is missing. It
// takes a damaged record of its MANIFEST for the end of that file, and so forgets
// the tables that later records add. It replays the logs that it finds, and misses
// none that was removed or cut short. Either leaves a gap in the middle of the
// store's history, with the newest state in place after it.
//
// A crash leaves no such gap, because Pebble deletes a log only once the MANIFEST
// has its table, and syncs a log before it starts the next. So a whole store has:
//
//   - in its logs, every epoch after the newest one in its tables;
//   - while no epoch is in a table yet, every table of the load. Each took one
//     sequence number, and epoch 0 took the next.

const (
	// noEpoch comes before epoch 0.
	noEpoch = -1
	// firstSeqNum is the first sequence number that Pebble gives out.
	firstSeqNum pebble.SeqNum = 10
)

// checkNoGap returns an error if the database has lost anything up to its last epoch.
func (f folder) checkNoGap(db *pebble.DB, last int64) error {
	// Asking for the properties reads the blocks of each table that a scan does not.
	levels, err := db.SSTables(pebble.WithProperties())
	if err != nil {
		return err
	}
	flushed, err := newestEpochInTables(db)
	if err != nil {
		return err
	}
	logged, err := f.epochsInLogs()
	if err != nil {
		return err
	}
	for epoch := flushed + 1; epoch <= last; epoch++ {
		if _, found := logged[epoch]; !found {
			return fmt.Errorf("epoch %d of %d is in no table and no log, so part of a MANIFEST or a log is lost", epoch, last)
		}
	}
	if flushed != noEpoch {
		return nil
	}
	afterLoad := firstSeqNum
	for _, tables := range levels {
		for _, table := range tables {
			afterLoad = max(afterLoad, table.LargestSeqNum+1)
		}
	}
	if logged[0] != afterLoad {
		return errors.New("its MANIFEST has lost a table of the starting data")
	}
	return nil
}

func newestEpochInTables(db *pebble.DB) (epoch int64, err error) {
	tables, err := db.NewIter(&pebble.IterOptions{
		LowerBound: []byte(stateKey), UpperBound: []byte(stateKey + "\x00"),
		OnlyReadGuaranteedDurable: true, // leaves out what was replayed from the logs
	})
	if err != nil {
		return 0, err
	}
	found := state{Epoch: noEpoch}
	if tables.First() {
		err = json.Unmarshal(tables.Value(), &found)
	}
	return found.Epoch, errors.Join(err, tables.Close())
}

// epochsInLogs returns the sequence number of each epoch that is whole in a log.
func (f folder) epochsInLogs() (map[int64]pebble.SeqNum, error) {
	logs, err := wal.Scan(wal.Dir{FS: f.fs, Dirname: f.dir})
	if err != nil {
		return nil, err
	}
	epochs := map[int64]pebble.SeqNum{}
	for _, log := range logs {
		reader := log.OpenForRead()
		if err := errors.Join(addEpochs(epochs, reader), reader.Close()); err != nil {
			return nil, err
		}
	}
	return epochs, nil
}

// addEpochs reads a log up to its end, or up to a record that is not whole.
func addEpochs(epochs map[int64]pebble.SeqNum, log wal.Reader) error {
	var batch bytes.Buffer
	for {
		next, _, err := log.NextRecord()
		if errors.Is(err, io.EOF) || record.IsInvalidRecord(err) {
			return nil
		}
		if err != nil {
			return err
		}
		batch.Reset()
		if _, err := batch.ReadFrom(next); err != nil {
			return err
		}
		// Every batch starts with the state.
		entries := batchrepr.Read(batch.Bytes())
		_, _, value, _, err := entries.Next()
		if err != nil {
			return err
		}
		var found state
		if err := json.Unmarshal(value, &found); err != nil {
			return err
		}
		epochs[found.Epoch] = batchrepr.ReadSeqNum(batch.Bytes())
	}
}
