// Package tracefile reads and writes traces of transactions, as CSV or JSON Lines.
// docs/workloads.md gives the formats.
package tracefile

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/core"
)

// The limits of a trace.
const (
	MaxBytes    = 1 << 30 // unpacked
	MaxLine     = 16 << 20
	MaxAccesses = 1_000_000 // of one transaction
)

// A Trace is transactions over keys that are numbered by first appearance.
type Trace struct {
	// Transaction i is accesses[starts[i]:starts[i+1]].
	accesses []core.Access
	starts   []int32
	keys     names
}

// Len is the number of transactions.
func (t *Trace) Len() int { return len(t.starts) - 1 }

// Txn returns a transaction's accesses, in the order of the file.
func (t *Trace) Txn(i int) []core.Access { return t.accesses[t.starts[i]:t.starts[i+1]] }

// Keys is the number of distinct keys.
func (t *Trace) Keys() int { return t.keys.len() }

// Describe gives a key as the file has it.
func (t *Trace) Describe(id uint64) string {
	name := t.keys.name(int32(id))
	size, n := binary.Uvarint(name)
	table, key := name[n:n+int(size)], name[n+int(size):]
	if len(table) == 0 {
		return fmt.Sprintf("%.100q", key)
	}
	return fmt.Sprintf("%.100q in %.40q", key, table)
}

// Digest is equal for traces with the same accesses, however they were saved.
func (t *Trace) Digest() string {
	hash := sha256.New()
	var words []byte
	for i := range t.Len() {
		words = binary.AppendUvarint(words[:0], uint64(len(t.Txn(i))))
		for _, a := range t.Txn(i) {
			words = binary.AppendUvarint(words, uint64(a))
		}
		hash.Write(words)
	}
	return fmt.Sprintf("sha256:%.8x", hash.Sum(nil))
}

// Read reads a trace. Its error gives the file, the line and the cause.
func Read(path string) (t *Trace, err error) {
	err = textfile.With(path, MaxBytes, MaxLine, func(text io.Reader) error {
		t, err = parse(text)
		return err
	})
	return t, err
}

// A reader builds a trace line by line.
type reader struct {
	*Trace
	lines *bufio.Scanner
	line  int
	name  []byte
}

func (r *reader) next() bool {
	r.line++
	// After a read error the scanner still hands out the broken-off line.
	return r.lines.Scan() && r.lines.Err() == nil
}

func (r *reader) errorf(format string, args ...any) error {
	return textfile.Errorf(r.line, format, args...)
}

func (r *reader) add(table, key []byte, writes bool) {
	r.name = append(append(binary.AppendUvarint(r.name[:0], uint64(len(table))), table...), key...)
	access := core.NewKey(0, uint64(r.keys.number(r.name))).Reading()
	if writes {
		access = access.Key().Writing()
	}
	r.accesses = append(r.accesses, access)
}

func (r *reader) tooLong() error {
	return r.errorf("the transaction has more than the limit of %d accesses", MaxAccesses)
}

// maxTitle is how many lines of text may come before the data.
const maxTitle = 20

func parse(text io.Reader) (*Trace, error) {
	r := &reader{Trace: &Trace{starts: []int32{0}}, lines: bufio.NewScanner(text)}
	r.lines.Buffer(nil, MaxLine+2)
	err := r.detect()
	if broken := r.lines.Err(); broken != nil {
		err = broken
	} else if err == nil && r.Len() == 0 {
		err = textfile.Errorf(max(r.line-1, 1), "the trace has no transaction")
	}
	return r.Trace, err
}

// detect finds the format by the content, past any title, and reads it.
func (r *reader) detect() error {
	var doubt, notJSON error
	for titles := 0; titles < maxTitle && r.next(); {
		line := bytes.TrimSpace(r.lines.Bytes())
		if len(line) == 0 {
			continue
		}
		if line[0] == '{' {
			if notJSON != nil {
				return notJSON
			}
			return r.readJSON()
		}
		header, missing := findHeader(r.lines.Bytes())
		if len(missing) == 0 {
			return r.readCSV(header)
		}
		if notJSON == nil && bytes.ContainsAny(line, "{}") {
			notJSON = r.errorf("this is not a JSON object")
		}
		if titles++; len(missing) < 3 {
			doubt = r.errorf("the header has no column %s; it needs txn, op and key", strings.Join(missing, " or "))
			notJSON = doubt
		} else if doubt == nil {
			doubt = r.errorf("%w", errNoFormat)
		}
	}
	return doubt
}

var errNoFormat = errors.New(`this is neither a CSV header with the columns txn, op and key, nor an object such as {"reads": [1], "writes": [2]}`)
