package tracefile

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/klauspost/compress/zstd"

	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/feed"
)

// Save writes the declared accesses of a stream's first transactions, and their
// keys' partitions, to a new file in the format that its name gives.
func Save(ctx context.Context, path string, stream *feed.Stream, txns int64) error {
	schema := stream.Schema()
	e := encoder{seen: map[core.Key]bool{}}
	if schema.Partitions > 1 {
		e.partition = schema.Tables[0].Partition
	}
	encode, header := e.appendJSON, ""
	switch kind, _ := extensions(path); kind {
	case ".csv":
		encode, header = e.appendCSV, e.csvHeader()
	case ".jsonl", ".ndjson":
	default:
		return fmt.Errorf("%s must end in .csv or .jsonl, with or without .gz or .zst", path)
	}
	if len(schema.Tables) > 1 || schema.Tables[0].Scanned {
		return errors.New("only a workload with one table and no scans, such as YCSB, can be saved as a trace")
	}
	return create(path, func(w io.Writer) error {
		text, txn, size := []byte(header), int64(0), 0
		return stream.Each(txns, func(req *workload.Request) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			text = encode(text, txn, req)
			size += len(text)
			if size > MaxBytes {
				return fmt.Errorf("a trace holds up to %d bytes, which is %d of these transactions; lower --txns", MaxBytes, txn)
			}
			_, err := w.Write(text)
			text, txn = text[:0], txn+1
			return err
		})
	})
}

// extensions returns those of a file's kind and of its packing, in lower case.
func extensions(path string) (kind, packing string) {
	name := strings.ToLower(path)
	if last := filepath.Ext(name); last == ".gz" || last == ".zst" {
		name, packing = strings.TrimSuffix(name, last), last
	}
	return filepath.Ext(name), packing
}

// create writes a new file, packed as its name says.
func create(path string, write func(io.Writer) error) error {
	_, packing := extensions(path)
	return textfile.Create(path, func(file io.Writer) (err error) {
		var w io.WriteCloser // closing it leaves the file open
		switch packing {
		case ".gz":
			w = gzip.NewWriter(file)
		case ".zst":
			if w, err = zstd.NewWriter(file, zstd.WithEncoderConcurrency(1)); err != nil {
				return err
			}
		default:
			return write(file)
		}
		return errors.Join(write(w), w.Close())
	})
}

// An encoder turns transactions into text.
type encoder struct {
	partition func(id uint64) int // nil if there are no partitions
	seen      map[core.Key]bool   // the keys whose partitions JSON has given
}

func (e encoder) csvHeader() string {
	if e.partition == nil {
		return "txn,op,key\n"
	}
	return "txn,op,key,partition\n"
}

func (e encoder) appendCSV(text []byte, txn int64, req *workload.Request) []byte {
	for _, a := range req.Accesses {
		op := ",r,"
		if a.Writes() {
			op = ",w,"
		}
		text = append(strconv.AppendInt(text, txn, 10), op...)
		text = strconv.AppendUint(text, a.Key().ID(), 10)
		if e.partition != nil {
			text = strconv.AppendInt(append(text, ','), int64(e.partition(a.Key().ID())), 10)
		}
		text = append(text, '\n')
	}
	return text
}

func (e encoder) appendJSON(text []byte, _ int64, req *workload.Request) []byte {
	text = appendKeys(append(text, `{"reads":`...), req.Accesses, false)
	text = appendKeys(append(text, `,"writes":`...), req.Accesses, true)
	if e.partition != nil {
		text = e.appendPartitions(text, req.Accesses)
	}
	return append(text, "}\n"...)
}

func appendKeys(text []byte, accesses []core.Access, writes bool) []byte {
	text = append(text, '[')
	separator := ""
	for _, a := range accesses {
		if a.Writes() == writes {
			text = strconv.AppendUint(append(text, separator...), a.Key().ID(), 10)
			separator = ","
		}
	}
	return append(text, ']')
}

// appendPartitions gives a key's partition only with its first access. Giving it
// every time would more than double the file.
func (e encoder) appendPartitions(text []byte, accesses []core.Access) []byte {
	opening, closing := `,"partitions":{"`, ""
	for _, a := range accesses {
		if e.seen[a.Key()] {
			continue
		}
		e.seen[a.Key()] = true
		text = strconv.AppendUint(append(text, opening...), a.Key().ID(), 10)
		text = strconv.AppendInt(append(text, `":`...), int64(e.partition(a.Key().ID())), 10)
		opening, closing = `,"`, "}"
	}
	return append(text, closing...)
}
