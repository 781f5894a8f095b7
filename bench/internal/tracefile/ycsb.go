package tracefile

import (
	"bytes"
	"fmt"
	"regexp"
)

// ycsbLog is what YCSB prints with its BasicDB. Each operation is a transaction:
//
//	READ usertable user17 [ <all fields>]
//	DELETE usertable user17
//
// Among them stand the properties of each thread, status lines and the summary.
type ycsbLog struct{}

func init() { register(ycsbLog{}, "ycsb", "the log of YCSB's BasicDB") }

var (
	ycsbOperation = regexp.MustCompile(`^(?:READ|UPDATE|INSERT|SCAN) \S+ \S+ (?:\d+ )?\[ .*\]$`)
	ycsbBanner    = regexp.MustCompile(`^\*+ properties \*+$`)
	ycsbHint      = regexp.MustCompile(`^(?:DELETE \S+ user\d+$|YCSB Client|Command line: .*BasicDB|Loading workload\.\.\.)`)

	ycsbProperty = regexp.MustCompile(`^(?:\*+(?: properties \*+)?$|".*"=")`)
	ycsbSummary  = regexp.MustCompile(`^\[[\w -]+\], `)
	ycsbStatus   = regexp.MustCompile(`\d+ sec: \d+ operations;`)
)

func (ycsbLog) recognize(s *sample) match {
	m := s.firstLine(sure, func(text []byte) bool { return ycsbBanner.Match(text) || ycsbOperation.Match(text) })
	if m.strength == noMatch {
		m = s.firstLine(weak, ycsbHint.Match)
	}
	m.findsTitle = true
	return m
}

func (ycsbLog) read(r *reader) error {
	return r.eachLine(func(text []byte) error {
		op, rest, _ := bytes.Cut(text, []byte(" "))
		switch string(op) {
		case "READ", "UPDATE", "INSERT", "DELETE":
		case "SCAN":
			r.skip("scans, whose keys the log does not give")
			return nil
		default:
			skipYCSBLine(r, text)
			return nil
		}
		table, rest, _ := bytes.Cut(rest, []byte(" "))
		key, _, hasFields := bytes.Cut(rest, []byte(" ["))
		if len(key) == 0 || key[0] == '[' || !hasFields && string(op) != "DELETE" {
			return fmt.Errorf("%.60q is not of the form %s TABLE KEY [ FIELDS ]", text, op)
		}
		_, err := r.add(r.newTxn(), table, key, lookUpVerb(op).writes())
		return err
	})
}

func skipYCSBLine(r *reader, text []byte) {
	switch {
	case ycsbProperty.Match(text):
		r.skip("the lines of properties")
	case ycsbSummary.Match(text):
		r.skip("the lines of the summary")
		if bytes.HasPrefix(text, []byte("[READ-MODIFY-WRITE]")) {
			r.noteOnce("the log does not mark a read-modify-write, so its READ and its UPDATE are two transactions")
		}
	case ycsbStatus.Match(text):
		r.skip("status lines")
	default:
		r.skip("other lines that are no operation")
	}
}
