package tracefile

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/engine"
)

// Save writes the declared accesses of a stream's first transactions to a new
// file, in the format that its name gives.
func Save(path string, stream *engine.Stream, txns int64) error {
	name, packed := strings.CutSuffix(strings.ToLower(path), ".gz")
	encode, header := appendJSON, ""
	switch filepath.Ext(name) {
	case ".csv":
		encode, header = appendCSV, "txn,op,key\n"
	case ".jsonl", ".ndjson":
	default:
		return fmt.Errorf("%s must end in .csv or .jsonl, with or without .gz", path)
	}
	if len(stream.Schema().Tables) > 1 || stream.Schema().Tables[0].Scanned {
		return errors.New("only a workload with one table and no scans, such as YCSB, can be saved as a trace")
	}
	return textfile.Create(path, func(w io.Writer) (err error) {
		if packed {
			zip := gzip.NewWriter(w)
			defer func() { err = errors.Join(err, zip.Close()) }()
			w = zip
		}
		text, txn, size := []byte(header), int64(0), 0
		return stream.Each(txns, func(req *workload.Request) error {
			text = encode(text, txn, req)
			if size += len(text); size > MaxBytes {
				return fmt.Errorf("a trace holds up to %d bytes, which is %d of these transactions; lower --txns", MaxBytes, txn)
			}
			_, err := w.Write(text)
			text, txn = text[:0], txn+1
			return err
		})
	})
}

func appendCSV(text []byte, txn int64, req *workload.Request) []byte {
	for _, a := range req.Accesses {
		text = append(strconv.AppendInt(text, txn, 10), ',', "rw"[a&1], ',')
		text = append(strconv.AppendUint(text, a.Key().ID(), 10), '\n')
	}
	return text
}

func appendJSON(text []byte, _ int64, req *workload.Request) []byte {
	for writes, opening := range []string{`{"reads":[`, `],"writes":[`} {
		text = append(text, opening...)
		for _, a := range req.Accesses {
			if a.Writes() == (writes == 1) {
				if text[len(text)-1] != '[' {
					text = append(text, ',')
				}
				text = strconv.AppendUint(text, a.Key().ID(), 10)
			}
		}
	}
	return append(text, "]}\n"...)
}
