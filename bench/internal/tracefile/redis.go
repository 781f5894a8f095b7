package tracefile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/tracefile/rediskeys"
)

// redisLog is the output of Redis's MONITOR. A line has the time, the database, the
// client, and a command as it runs:
//
//	1700000000.000001 [0 127.0.0.1:50000] "SET" "alice" "1"
//
// A database is a table. A command is a transaction, unless it is part of a larger one:
//   - MULTI to EXEC is one, with the client's WATCH and its reads since then. It takes
//     its place at the EXEC. The log shows queued commands only when EXEC runs them, so
//     an EXEC with none has failed.
//   - A script is one. Its calls follow it at once, from the client "lua".
type redisLog struct{}

func init() { register(redisLog{}, "redis", "the output of Redis's MONITOR") }

var (
	// The raw protocol has a "+" before each line. An IPv6 address has brackets of its own.
	redisLine = regexp.MustCompile(`^\+?\d+\.\d+ \[(\d+) (.+?)\] "`)
	// redisChatter is what the server or redis-cli says beside the commands.
	redisChatter = regexp.MustCompile(`^(?:\+?OK|\+?RESET|\^C.*|\(\d+\.\d+s\)|Error: .*|Warning: .*|Connection closed.*)$`)
)

func (redisLog) recognize(s *sample) match {
	m := s.firstLine(sure, redisLine.Match)
	if ok := s.firstLine(sure, redisChatter.Match); ok.line == m.line-1 && ok.line > 0 {
		return ok
	}
	return m
}

func (redisLog) read(r *reader) error {
	m := monitor{reader: r, open: map[string]*redisTxn{}}
	if err := r.eachLine(m.readLine); err != nil {
		return err
	}
	err := m.endScript("", "")
	var starts []int
	for _, txn := range m.open {
		starts = append(starts, txn.line)
	}
	slices.Sort(starts)
	for _, r.start = range starts {
		r.skip("transactions that the log does not finish")
	}
	return err
}

// A monitor follows the clients of a log.
type monitor struct {
	*reader
	open   map[string]*redisTxn // by client
	script *redisScript         // the one that is running, if any
	sawLua bool
}

// A redisTxn is what a client has done since its WATCH or its MULTI.
type redisTxn struct {
	line    int
	keys    []rediskeys.Key
	watched map[rediskeys.Key]bool
	// multis counts the MULTIs with no EXEC yet. Only clients that share an address have several.
	multis int
	// hasRun says that a command has run since the WATCH, or since the MULTI if there is one.
	hasRun bool
}

type redisScript struct {
	line             int
	client, command  string
	declared, called []rediskeys.Key
	hasCalls         bool
}

func (m *monitor) readLine(text []byte) error {
	start := redisLine.FindSubmatch(text[:min(len(text), 200)])
	if start == nil && redisChatter.Match(text) {
		m.skip("messages of the server and of redis-cli")
		return nil
	} else if start == nil {
		return fmt.Errorf(`%.60q is not of the form TIME [DB CLIENT] "COMMAND" "ARGUMENT"`, text)
	}
	db, client := string(start[1]), string(start[2])
	command, err := unquoteWords(text[len(start[0])-1:])
	if err != nil {
		return err
	}
	command[0] = strings.ToLower(command[0])
	keys, err := rediskeys.Of(command)
	if err != nil {
		return fmt.Errorf("%s: %w", strings.ToUpper(command[0]), err)
	}
	for i := range keys {
		if keys[i].DB == "" {
			keys[i].DB = db
		}
	}
	if client == "lua" {
		return m.call(command[0], keys)
	}
	if err := m.endScript(client, command[0]); err != nil {
		return err
	}
	return m.run(client, command[0], keys)
}

// unquoteWords cuts words that are quoted as in C.
func unquoteWords(text []byte) (words []string, err error) {
	for len(text) > 0 {
		if text[0] != '"' {
			return nil, fmt.Errorf("%.40q is not in quotes", text)
		}
		var word []byte
		for text = text[1:]; len(text) > 0 && text[0] != '"'; {
			c, size := text[0], 1
			if c == '\\' {
				value, _, tail, err := strconv.UnquoteChar(string(text[:min(len(text), 4)]), '"')
				if err != nil {
					return nil, fmt.Errorf("%.4q starts with no known escape", text)
				}
				c, size = byte(value), min(len(text), 4)-len(tail)
			}
			word, text = append(word, c), text[size:]
		}
		if len(text) == 0 {
			return nil, errors.New("a quote is never closed, so the line may be cut off")
		}
		words, text = append(words, string(word)), bytes.TrimLeft(text[1:], " \t")
	}
	return words, nil
}

// run takes a command from a client.
func (m *monitor) run(client, command string, keys []rediskeys.Key) error {
	txn := m.open[client]
	inMulti := txn != nil && txn.multis > 0
	if inMulti && command != "exec" && command != "discard" && command != "multi" && command != "watch" {
		txn.hasRun = true
	}
	switch command {
	case "watch":
		return m.watch(m.begin(client), keys)
	case "multi":
		if txn = m.begin(client); !inMulti || sharesAddress(client) {
			txn.multis++
			txn.hasRun = false
		}
	case "exec":
		return m.end(client, inMulti && txn.hasRun, "each EXEC that ran nothing, with its reads")
	case "discard":
		return m.end(client, false, "discarded transactions")
	case "unwatch":
		if txn != nil && !inMulti {
			return m.end(client, txn.hasRun, "each WATCH that was given up before any read")
		}
	case "reset", "quit":
		if txn != nil {
			return m.end(client, false, "discarded transactions")
		}
		m.skipKeyless(command)
	case "eval", "evalsha", "fcall", "eval_ro", "evalsha_ro", "fcall_ro":
		m.script = &redisScript{line: m.start, client: client, command: command, declared: keys}
	default:
		if len(keys) == 0 {
			m.skipKeyless(command)
		}
		return m.access(client, keys)
	}
	return nil
}

func (m *monitor) skipKeyless(command string) {
	if rediskeys.IsKeyless(command) || rediskeys.HasKeys(command) {
		m.skip(fmt.Sprintf("%s, which names no key", strings.ToUpper(command)))
	} else {
		m.skip(fmt.Sprintf("the unknown command %.40q, with any keys that it has", strings.ToUpper(command)))
	}
}

func sharesAddress(client string) bool { return strings.HasPrefix(client, "unix:") }

func (m *monitor) begin(client string) *redisTxn {
	if sharesAddress(client) {
		m.noteOnce("all clients of a Unix socket have one address, so a transaction may take in another client's commands")
	}
	if m.open[client] == nil {
		m.open[client] = &redisTxn{line: m.start, watched: map[rediskeys.Key]bool{}}
	}
	return m.open[client]
}

// watch counts as a read of each key.
func (m *monitor) watch(txn *redisTxn, keys []rediskeys.Key) error {
	for _, key := range keys {
		if err := m.extend(txn, key); err != nil {
			return err
		}
		txn.watched[key] = true
	}
	return nil
}

// extend adds an access to an open transaction. A watched key has been read already.
func (m *monitor) extend(txn *redisTxn, key rediskeys.Key) error {
	if txn.watched[key] {
		return nil
	}
	if txn.keys = append(txn.keys, key); len(txn.keys) > MaxAccesses {
		return m.tooLong()
	}
	return nil
}

// access takes the keys of one command. A write before the MULTI takes effect at once,
// whatever becomes of the WATCH, so it is a transaction of its own.
func (m *monitor) access(client string, keys []rediskeys.Key) error {
	txn := m.open[client]
	if txn == nil || txn.multis == 0 && slices.ContainsFunc(keys, func(k rediskeys.Key) bool { return k.Writes }) {
		return m.commit(keys)
	}
	for _, key := range keys {
		txn.hasRun = true
		if err := m.extend(txn, key); err != nil {
			return err
		}
	}
	return nil
}

// end commits a client's transaction, or else passes it over.
func (m *monitor) end(client string, commits bool, otherwise string) error {
	txn := m.open[client]
	delete(m.open, client)
	if txn != nil && txn.multis > 1 {
		m.begin(client).multis = txn.multis - 1
	}
	switch {
	case txn == nil:
		m.skip("each EXEC or DISCARD whose MULTI is not in the log")
	case !commits:
		m.skip(otherwise)
	default:
		return m.commit(txn.keys)
	}
	return nil
}

func (m *monitor) commit(keys []rediskeys.Key) error {
	if len(keys) == 0 {
		return nil
	}
	txn := m.newTxn()
	for _, key := range keys {
		if _, err := m.add(txn, []byte(key.DB), []byte(key.Name), key.Writes); err != nil {
			return err
		}
	}
	return nil
}

// call takes a command from a script.
func (m *monitor) call(command string, keys []rediskeys.Key) error {
	if m.script == nil {
		m.script = &redisScript{line: m.start} // it started before the log did
	}
	if len(keys) == 0 {
		m.skipKeyless(command)
	}
	m.sawLua, m.script.hasCalls = true, true
	if m.script.called = append(m.script.called, keys...); len(m.script.called) > MaxAccesses {
		return m.tooLong()
	}
	return nil
}

// endScript is called with the command that follows a script's calls.
//
// A script with no calls did nothing, unless the log has been stripped of them. An
// EVALSHA that the client follows with the script's text has failed for the lack of it.
func (m *monitor) endScript(nextClient, nextCommand string) error {
	script := m.script
	if script == nil {
		return nil
	}
	defer func(line int) { m.start = line }(m.start)
	m.script, m.start = nil, script.line
	isRetried := strings.HasPrefix(script.command, "evalsha") && nextClient == script.client &&
		(nextCommand == "eval" || nextCommand == "eval_ro" || nextCommand == "script")
	switch {
	case script.hasCalls:
		return m.access(script.client, script.called)
	case m.sawLua || isRetried || len(script.declared) == 0:
		m.skip("scripts that made no call")
		return nil
	}
	m.noteOnce("where the log has no calls of a script, it writes the keys that it declares, or reads them if it is read-only")
	return m.access(script.client, script.declared)
}
