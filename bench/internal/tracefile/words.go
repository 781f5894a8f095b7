package tracefile

import (
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
)

// The lists of names are in the spelling that simplify gives, the usual name first.
// A name that often means something else, such as id or tid, is left out.

var columnNames = [roleCount][]string{
	txnRole:       strings.Fields("txn txnid tx txid trx trxid xid xact xactid transaction transactionid"),
	opRole:        strings.Fields("op operation optype operationtype opcode cmd command verb action method access accesstype requesttype rw"),
	keyRole:       strings.Fields("key keyid keyname rowkey rowid recordid primarykey pk item itemid object objectid objid"),
	tableRole:     strings.Fields("table tablename tableid tbl tblname relation relationname relname collection"),
	partitionRole: strings.Fields("partition partitions partitionid keypartition"),
}

// The names of a JSON object's read set and write set.
var (
	readSetNames  = strings.Fields("reads read readset readsets readkeys readlist keysread rset rs r")
	writeSetNames = strings.Fields("writes write writeset writesets writekeys writelist writtenkeys keyswritten wset ws w")
)

// The names of lists that a JSON object may have beside those sets, or in their place.
var (
	moreReadNames  = strings.Fields("gets get selects select")
	moreWriteNames = strings.Fields("written puts put updates update inserts insert deletes delete upserts upsert insertset updateset deleteset")
)

// verbWrites says of each op whether it writes. Scans are missing on purpose: one
// key does not say what they read.
var verbWrites = func() map[string]bool {
	verbs := map[string]bool{}
	for verb := range strings.FieldsSeq("r rd read get gets getlease mget hget hgetall select lookup fetch find load exists head") {
		verbs[verb] = false
	}
	for verb := range strings.FieldsSeq("w wr write set setlease setex setnx mset hset put post patch store update upsert merge replace " +
		"insert add create delete del remove erase append prepend incr decr incrby decrby increment decrement cas rmw readmodifywrite") {
		verbs[verb] = true
	}
	return verbs
}()

func lookUpVerb(op []byte) (writes, known bool) {
	// This runs for every row, and simplify would allocate.
	lower := make([]byte, 0, 32)
	for _, c := range op {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		if c != '_' && c != '-' {
			lower = append(lower, c)
		}
	}
	writes, known = verbWrites[string(lower)]
	return writes, known
}

// simplify makes "Write Set", "write_set" and "writeSet" the same.
func simplify(name string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return unicode.ToLower(c)
		}
		return -1
	}, name)
}

// misspells reports whether a name is one slip away from one of a list. Short
// synonyms do not count, since too many other words are that near to them.
func misspells(name string, names []string) bool {
	for i, known := range names {
		if (i == 0 || len(known) >= 5) && isOneSlip(name, known) {
			return true
		}
	}
	return false
}

// isOneSlip allows a wrong, missing or extra letter, or two letters that changed
// places. A wrong first letter more likely makes another word, such as "stable".
func isOneSlip(name, known string) bool {
	if name == "" || len(name) > len(known)+1 {
		return false
	}
	switch levenshtein.ComputeDistance(name, known) {
	case 1:
		return name[0] == known[0]
	case 2:
		return slices.Equal(sortedLetters(name), sortedLetters(known))
	}
	return false
}

func sortedLetters(word string) []byte { return slices.Sorted(slices.Values([]byte(word))) }
