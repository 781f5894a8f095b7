package tracefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/contend-db/contend/bench/internal/tracefile/edn"
)

// jepsenHistory is a history of Jepsen or Elle, as history.edn, as the same in JSON, or
// as history.txt:
//
//	{:type :ok, :f :txn, :value [[:r 1 nil] [:append 2 7]], :process 0}
//	0	:ok	:txn	[[:r 1 nil] [:append 2 7]]
//
// Each operation appears when it is invoked and again when it ends. Only one that ends
// with :ok is known to have committed.
type jepsenHistory struct{}

func init() { register(jepsenHistory{}, "jepsen", "a Jepsen history") }

var (
	ednStart   = regexp.MustCompile(`^[\[(]?\s*(#[\w./-]+\s*)?\{\s*(:[\w-]+\s|$)`)
	ednType    = regexp.MustCompile(`:type\s+:(invoke|ok|fail|info)\b`)
	jepsenText = regexp.MustCompile(`^(\d+\s+)?(\d+|:\w+)\s+:(invoke|ok|fail|info)\s+:`)
)

func (jepsenHistory) recognize(s *sample) match {
	for i, line := range s.head {
		if ednStart.Match(bytes.TrimSpace(line.Text)) && s.firstLine(sure, ednType.Match).line >= line.Number {
			return match{strength: sure, line: withOpening(s.head, i)}
		}
	}
	if m := s.ifObject("type", "process", "value"); m.strength != noMatch {
		return m
	}
	if m := s.ifObject("type", "f", "value"); m.strength != noMatch {
		return m
	}
	return s.firstLine(sure, jepsenText.Match)
}

// A jepsenOp has the parts of an operation that matter here.
type jepsenOp struct{ process, outcome, f, value edn.Value }

func (jepsenHistory) read(r *reader) error {
	if head := r.lines.Head(); jepsenText.Match(bytes.TrimSpace(head[0].Text)) {
		return r.eachLine(r.addJepsenLine)
	}
	s := edn.NewScanner(r.lines.Rest(), r.lines.Number+1, MaxLine)
	for {
		entry, err := s.Next()
		r.start = s.Line
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = r.addJepsenMap(entry)
		}
		if err != nil {
			return r.atLine(err)
		}
	}
}

func (r *reader) addJepsenMap(entry edn.Value) error {
	var op jepsenOp
	var key edn.Value
	for item := range entry.Items() {
		if key == nil {
			key = item
			continue
		}
		switch string(key.Text()) {
		case "process":
			op.process = item
		case "type":
			op.outcome = item
		case "f":
			op.f = item
		case "value":
			op.value = item
		}
		key = nil
	}
	if key != nil {
		return fmt.Errorf("the map has no value for %.40s", key)
	}
	return r.addJepsenOp(op)
}

func (r *reader) addJepsenLine(text []byte) (err error) {
	start := jepsenText.FindSubmatch(text[:min(len(text), 100)])
	if start == nil {
		return fmt.Errorf("%.60q is not of the form PROCESS :TYPE :F VALUE", text)
	}
	text = text[len(start[1]):] // the index
	var op jepsenOp
	for _, part := range []*edn.Value{&op.process, &op.outcome, &op.f, &op.value} {
		if *part, text, err = edn.Cut(text); err != nil && string(op.outcome) == ":ok" {
			return err
		}
	}
	return r.addJepsenOp(op)
}

func (r *reader) addJepsenOp(op jepsenOp) error {
	switch outcome := string(op.outcome.Text()); {
	case !slices.Contains([]string{"invoke", "ok", "fail", "info"}, outcome):
		return fmt.Errorf("the operation's :type is %.40q, and must be :invoke, :ok, :fail or :info", op.outcome)
	case string(op.process.Text()) == "nemesis":
		r.skip("the nemesis's operations")
	case outcome == "invoke":
		r.skip("invocations")
	case outcome == "fail":
		r.skip("operations that failed")
	case outcome == "info":
		r.skip("operations whose outcome is not known (:info)")
	default:
		return r.addJepsenTxn(op)
	}
	return nil
}

// addJepsenTxn reads a list of micro-operations such as [:r key value]. A test of
// independent keys wraps it as [k list], and k is then the table.
func (r *reader) addJepsenTxn(op jepsenOp) error {
	steps, table := op.value, edn.Value(nil)
	if pair := steps.First(2); steps.IsList() && !pair[0].IsList() && pair[1].IsList() && pair[1].First(1)[0].IsList() {
		table, steps = pair[0], pair[1]
	}
	first := steps.First(1)[0]
	isTxn := string(op.f.Text()) == "txn"
	switch {
	case isTxn && steps.IsList() && first == nil:
		r.skip("empty transactions")
		return nil
	case isTxn && (!steps.IsList() || !first.IsList()):
		return fmt.Errorf("the transaction's :value is %.40q, and no list such as [[:r 1 nil] [:w 2 7]]", steps)
	case !isTxn && (!steps.IsList() || !lookUpVerb(first.First(1)[0].Text()).isAccess()):
		r.skip(fmt.Sprintf("the operations %.40q, whose :value is no list of reads and writes", op.f))
		return nil
	}
	txn := r.newTxn()
	for step := range steps.Items() {
		parts := step.First(2)
		verb := lookUpVerb(parts[0].Text())
		if !step.IsList() || !verb.isAccess() || parts[1] == nil {
			return fmt.Errorf("%.40q is not a read or a write of a key, such as [:r 1 nil], [:w 1 7] or [:append 1 7]", step)
		}
		if _, err := r.add(txn, table.Text(), parts[1].Text(), verb.writes()); err != nil {
			return err
		}
	}
	return nil
}
