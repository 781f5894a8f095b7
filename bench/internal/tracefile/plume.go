package tracefile

import (
	"bytes"
	"fmt"

	"github.com/contend-db/contend/bench/internal/delimited"
)

// plume is the text history of the isolation checkers Plume, PolySI and AWDIT. A line is
// one access, and a transaction of -1 was aborted:
//
//	w(key,value,session,txn)
type plume struct{}

func init() { register(plume{}, "plume", "a history of r(key,value,session,txn) and w(...)") }

// A plumeAccess is a line of the history, without the value.
type plumeAccess struct{ op, key, session, txn []byte }

// cutPlumeLine takes a trimmed line. One that has been through a spreadsheet may have
// quotes, and another delimiter than the comma.
func cutPlumeLine(text []byte) (a plumeAccess, ok bool) {
	const padding = "\" \t"
	op, rest, _ := bytes.Cut(bytes.Trim(text, padding+delimited.Delimiters), []byte("("))
	rest, isClosed := bytes.CutSuffix(rest, []byte(")"))
	var parts [4][]byte
	for i := range parts {
		end := bytes.IndexAny(rest, ",;\t")
		if isLast := i == len(parts)-1; isLast != (end < 0) {
			return a, false
		} else if isLast {
			end = len(rest)
		}
		parts[i], rest = bytes.Trim(rest[:end], padding), rest[min(end+1, len(rest)):]
	}
	a = plumeAccess{bytes.TrimSpace(op), parts[0], parts[2], parts[3]}
	isOp := len(a.op) == 1 && bytes.ContainsAny(a.op, "rwRW")
	return a, isClosed && isOp && len(a.key) > 0 && isNumber(string(a.session)) && isNumber(string(a.txn))
}

func (plume) recognize(s *sample) match {
	return s.firstLine(sure, func(text []byte) bool {
		_, ok := cutPlumeLine(text)
		return ok
	})
}

func (plume) read(r *reader) error {
	var name []byte
	return r.eachLine(func(text []byte) error {
		if bytes.HasPrefix(text, []byte("#")) || bytes.HasPrefix(text, []byte("//")) {
			r.skip("comments")
			return nil
		}
		a, ok := cutPlumeLine(text)
		if !ok {
			return fmt.Errorf("%.60q is not of the form r(key,value,session,txn) or w(key,value,session,txn)", text)
		}
		if string(a.txn) == "-1" {
			r.skip("the accesses of aborted transactions")
			return nil
		}
		// With the session in its name, a transaction may be numbered within it or overall.
		name = appendPart(appendPart(name[:0], 0, a.session), 1, a.txn)
		_, err := r.add(r.txnNamed(name), nil, a.key, lookUpVerb(a.op).writes())
		return err
	})
}
