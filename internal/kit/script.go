package kit

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/kit/story"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/table"
)

// The kit's data: rows 0 to 5 of table p are present and 6 and 7 missing; rows 0,
// 2 and 4 of the scanned table S are present, and the others up to 9 missing.
// Every row starts with the value 0. A wide trial also has further ids and further
// tables like p, in which a row is present if its id modulo 8 is below 6.
//
// Those ids are the first block. A trial that repeats its transactions may move them on to further blocks.
const (
	plain = iota
	scanned

	plainRows, plainKeys = 6, 8
	scannedKeys          = 10
	scannedBlock         = 16
)

// An op is one word of a script. cctest.Play documents them.
type op struct {
	verb      byte // in lower case
	key, last core.Key
	limit     int
}

// A program is one transaction of a script.
type program []op

const (
	pointVerbs = "rwaido"
	checkVerbs = "pfb" // panic, fail or roll back if the first two values differ
)

func parse(script string) ([]program, error) {
	var programs []program
	for text := range strings.SplitSeq(script, "|") {
		var p program
		for word := range strings.FieldsSeq(text) {
			o, err := parseOp(word)
			if err != nil {
				return nil, fmt.Errorf("script %q: cannot read %q", script, word)
			}
			p = append(p, o)
		}
		programs = append(programs, p)
	}
	return programs, nil
}

func parseOp(word string) (o op, err error) {
	o.verb = word[0] | 0x20
	table := plain
	if o.verb != word[0] {
		table = scanned
	}
	var first, last uint64
	switch {
	case strings.IndexByte(pointVerbs, o.verb) >= 0 && table == plain && strings.Contains(word, "@"):
		_, err = fmt.Sscanf(word[1:], "%d@%d", &first, &table)
		if table <= scanned || table >= core.MaxTables {
			return o, strconv.ErrRange
		}
	case strings.IndexByte(pointVerbs, o.verb) >= 0:
		first, err = strconv.ParseUint(word[1:], 10, 32)
	case word[0] == 'k':
		o.limit, err = strconv.Atoi(word[1:])
	case word[0] == 'S' && strings.Contains(word, "/"):
		_, err = fmt.Sscanf(word, "S%d-%d/%d", &first, &last, &o.limit)
	case word[0] == 'S':
		_, err = fmt.Sscanf(word, "S%d-%d", &first, &last)
	case len(word) > 1 || !strings.Contains(checkVerbs+"xu", word):
		err = strconv.ErrSyntax
	}
	o.key, o.last = core.NewKey(table, first), core.NewKey(table, last)
	return o, err
}

func (o op) String() string {
	verb := string(o.verb)
	if o.key.Table() == scanned {
		verb = strings.ToUpper(verb)
	}
	switch {
	case o.verb == 's' && o.limit > 0:
		return fmt.Sprintf("S%d-%d/%d", o.key.ID(), o.last.ID(), o.limit)
	case o.verb == 's':
		return fmt.Sprintf("S%d-%d", o.key.ID(), o.last.ID())
	case o.verb == 'k':
		return fmt.Sprint(verb, o.limit)
	case o.touchesRow() && o.key.Table() > scanned:
		return fmt.Sprintf("%s%d@%d", verb, o.key.ID(), o.key.Table())
	case o.touchesRow():
		return fmt.Sprint(verb, o.key.ID())
	}
	return verb
}

func (o op) touchesRow() bool { return strings.IndexByte(pointVerbs, o.verb) >= 0 }

func (o op) comparesValues() bool { return strings.IndexByte(checkVerbs, o.verb) >= 0 }

func (p program) String() string { return strings.Trim(fmt.Sprint([]op(p)), "[]") }

// inBlock returns the same program on the rows of another block.
func (p program) inBlock(block int) program {
	moved := slices.Clone(p)
	for i, o := range p {
		step := core.Key(plainKeys * block)
		if o.key.Table() == scanned {
			step = core.Key(scannedBlock * block)
		}
		moved[i].key, moved[i].last = o.key+step, o.last+step
	}
	return moved
}

// inFirstBlock undoes inBlock, for any of so many blocks.
func (p program) inFirstBlock(blocks int) program {
	back := func(key core.Key) core.Key {
		size := uint64(plainKeys)
		if key.Table() == scanned {
			size = scannedBlock
		}
		return key - core.Key(size*(key.ID()/size%(1<<bits.Len(uint(blocks)))))
	}
	moved := slices.Clone(p)
	for i, o := range p {
		moved[i].key, moved[i].last = back(o.key), back(o.last)
	}
	return moved
}

// declare fills in the request's access set. After a "u" it stops, which makes
// the declaration wrong.
func (p program) declare(req *workload.Request) {
	for _, o := range p {
		switch {
		case o.verb == 'u':
			return
		case o.verb == 'r':
			req.Accesses = append(req.Accesses, o.key.Reading())
		case o.touchesRow():
			req.Accesses = append(req.Accesses, o.key.Writing())
		}
		req.Recon = req.Recon || o.verb == 's' || o.verb == 'i' && o.key.Table() == scanned
	}
}

// What a transaction notes in place of a value.
const (
	missing = -1
	torn    = -2
)

// A row holds its value in each of its words.
func valueOf(payload []byte) int64 {
	words := workload.Words(payload)
	if slices.ContainsFunc(words, func(word uint64) bool { return word != words[0] }) {
		return torn
	}
	return int64(words[0])
}

// content says what an image holds, for a story.
func content(image []byte) string {
	value := valueOf(image[raw.StampSize:])
	switch {
	case value == torn:
		return story.Torn
	case !table.Present(image):
		return "missing"
	}
	return fmt.Sprint(value)
}

func fill(payload []byte, value int64) {
	words := workload.Words(payload)
	for i := range words {
		words[i] = uint64(value)
	}
}

// run executes transaction number txn, and returns what it saw, also on an error.
// attempt counts its earlier runs. finishes has it say when it has finished with a row.
func (p program) run(db workload.DB, txn, attempt int, finishes bool, saw []int64) ([]int64, error) {
	edits := workload.EditsOf(db)
	var lastUse map[core.Key]int
	if finishes && edits != (workload.Edits{}) {
		lastUse = map[core.Key]int{}
		for i, o := range p {
			if o.touchesRow() {
				lastUse[o.key] = i
			}
		}
	}
	for i, o := range p {
		var payload []byte
		var err error
		value := int64(100*(txn+1) + i)
		switch o.verb {
		case 'r':
			payload, err = db.Read(o.key)
		case 'w', 'a':
			payload, err = db.Write(o.key)
		case 'o':
			if payload, err = workload.Overwrite(db, o.key); err == nil {
				fill(payload, 0) // so that it sees nothing of what was there
			}
		case 'i':
			payload, err = db.Insert(o.key)
		case 'd':
			err = db.Delete(o.key)
		case 's':
			var records []workload.Record
			records, err = db.Scan(o.key, o.last, o.limit)
			for _, r := range records {
				saw = append(saw, int64(r.Key.ID()), valueOf(r.Payload))
			}
		default:
			if err := o.decide(attempt, saw); err != nil {
				return saw, err
			}
			continue
		}
		switch {
		case errors.Is(err, workload.ErrNotFound), errors.Is(err, workload.ErrExists):
			saw = append(saw, missing)
		case err != nil:
			return saw, err
		case payload != nil:
			if saw = append(saw, valueOf(payload)); o.verb == 'a' {
				value = valueOf(payload) + 1
			}
			if o.verb != 'r' {
				fill(payload, value)
			}
		}
		if err == nil && o.touchesRow() && finishes && lastUse[o.key] == i {
			if err := edits.Finish(o.key); err != nil {
				return saw, err
			}
		}
	}
	return saw, nil
}

var errInconsistent = errors.New("it read two rows that are always equal, and they differed " +
	"(an optimistic protocol must implement core.Validator, so that such an attempt is retried)")

const errForced core.Abort = "forced by the kit"

// decide carries out an op that touches no row.
func (o op) decide(attempt int, saw []int64) error {
	switch {
	case o.verb == 'k' && attempt < o.limit:
		return errForced
	case o.verb == 'x':
		return workload.ErrRollback
	case !o.comparesValues() || len(saw) < 2 || saw[0] == saw[1]:
		return nil
	case o.verb == 'p':
		panic(errInconsistent)
	case o.verb == 'f':
		return errInconsistent
	}
	return workload.ErrRollback
}

func keyOf(table, id int) core.Key { return core.NewKey(table, uint64(id)) }
