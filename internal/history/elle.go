package history

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/contend-db/contend/core"
)

// WriteElle writes the history as EDN, one operation to a line, for the rw-register checker
// of Elle (Kingsbury and Alvaro, VLDB 2020). It needs a quiet point.
//
// A register is a row, and a value is the number of a version. The starting version is nil.
// Every write reads first, which tells Elle the order of a row's versions if it is given
// :wfr-keys? true. A process is a
// worker, and the operations are in the order of real time. A transaction that rolled back
// appears with its reads only. Aborted attempts and the ranges of scans are left out.
func (h *History) WriteElle(to io.Writer) error {
	type event struct {
		time int64
		log  *Log
		txn  int
		ends bool
	}
	var events []event
	for _, l := range h.logs {
		var lastEnded int32
		for i := range l.txns.n {
			// A transaction begins after one ending and before the next.
			t := l.txns.at(i)
			if t.discarded {
				continue
			}
			// A process has one transaction at a time, so one that was pending beside others begins after them.
			events = append(events, event{2*int64(max(t.began, lastEnded)) + 1, l, i, false}, event{2 * int64(max(t.ended, lastEnded+1)), l, i, true})
			lastEnded = max(t.ended, lastEnded+1)
		}
	}
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Compare(a.time, b.time) })

	out := bufio.NewWriter(to)
	var line []byte
	for index, e := range events {
		kind := "invoke"
		if e.ends {
			kind = "ok"
		}
		line = fmt.Appendf(line[:0], "{:index %d, :type :%s, :process %d, :f :txn, :value [", index, kind, e.log.worker)
		line = append(e.log.appendOperations(line, e.txn, e.ends), "]}\n"...)
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return out.Flush()
}

// appendOperations appends those of the log's i-th transaction. An invocation does not know
// yet what its reads will return.
func (l *Log) appendOperations(line []byte, i int, completed bool) []byte {
	own, previous := *l.txns.at(i), l.start(i)
	read := func(key core.Key, s stamp) {
		if s = l.history.standsFor(key, s, own.round); completed && s.worker() >= 0 {
			line = fmt.Appendf(line, "[:r %d %d]", key, number(s))
		} else {
			line = fmt.Appendf(line, "[:r %d nil]", key)
		}
	}
	for r := previous.reads; r < own.reads; r++ {
		read(l.reads.at(int(r)).key, l.reads.at(int(r)).stamp)
	}
	for place := int(previous.writes); place < int(own.writes); place++ {
		w := l.writes.at(place)
		read(w.key, w.replaced)
		line = fmt.Appendf(line, "[:w %d %d]", w.key, number(newStamp(own.tag, place, l.worker)))
	}
	return line
}

// number is a version's stamp without its flags, so that it fits a signed integer.
func number(s stamp) uint64 { return uint64(s) >> workerShift }
