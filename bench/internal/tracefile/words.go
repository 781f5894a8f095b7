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

// These name a column only if none has a name from above, and the first that is there
// wins. So they change nothing in a table that has the basic names.
var (
	fallbackNames = [roleCount][]string{
		txnRole:   slices.Concat(strings.Fields("transactionhash txhash txnhash sourcetxid"), placeInBlockNames),
		opRole:    strings.Fields("changetype changeop eventtype eventname kind type"),
		keyRole:   slotNames,
		tableRole: strings.Fields("contractaddress sourcetable"),
	}

	// On a blockchain a transaction is a place in a block, and a row is a slot of an account.
	blockNames        = strings.Fields("blocknumber blocknum blockno blockheight blockid block height")
	placeInBlockNames = strings.Fields("transactionindex txindex txnindex txidx txnidx txnum txnumber txposition transactionposition")
	slotNames         = strings.Fields("slot storageslot storagekey slotkey")
	accountNames      = strings.Fields("contractaddress address contract account addr")

	// A table with one of these columns, and no op, lists changes.
	newValueNames = strings.Fields("tovalue newvalue newval valueafter aftervalue postvalue after tobalance newbalance tononce tocode")
)

// The names of a read set and a write set.
var (
	readSetNames  = strings.Fields("reads read readset readsets readkeys readlist keysread rset rs r")
	writeSetNames = strings.Fields("writes write writeset writesets writekeys writelist writtenkeys keyswritten wset ws w")
)

// The names of lists that a JSON object may have beside those sets, or in their place.
var (
	moreReadNames  = strings.Fields("gets get selects select")
	moreWriteNames = strings.Fields("written puts put updates update inserts insert deletes delete upserts upsert insertset updateset deleteset")
)

// A verb is what an op means.
type verb int

const (
	unknownVerb verb = iota
	readVerb
	writeVerb
	changeVerb   // a write, as change capture abbreviates it
	boundaryVerb // the start or the commit of a transaction
	noneVerb     // stands for a transaction with no access
)

// noAccess is the op of noneVerb.
const noAccess = "none"

func (v verb) isAccess() bool { return v == readVerb || v.writes() }

func (v verb) writes() bool { return v == writeVerb || v == changeVerb }

// verbs lacks scans on purpose: one key does not say what they read.
var verbs = func() map[string]verb {
	verbs := map[string]verb{}
	for meaning, words := range map[verb]string{
		readVerb: "r rd read get gets getlease mget hget hgetall select lookup fetch find load exists head",
		writeVerb: "w wr write set setlease setex setnx mset hset put post patch store update upsert merge replace " +
			"insert add create delete del remove erase append prepend incr decr incrby decrby increment decrement cas rmw readmodifywrite",
		changeVerb:   "i u d c ins upd inserted updated deleted created modify",
		boundaryVerb: "b begin start commit",
		noneVerb:     noAccess,
	} {
		for word := range strings.FieldsSeq(words) {
			verbs[word] = meaning
		}
	}
	return verbs
}()

func lookUpVerb(op []byte) verb {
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
	return verbs[string(lower)]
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
