package tracefile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

// An example is a file of some form, and what it means.
type example struct {
	name, form string
	text       string
	options    Options
	want       string
	notices    []string
}

// monitorLog makes a log of MONITOR from lines such as "a 0 SET k 1", which start with a
// client and a database.
func monitorLog(lines ...string) string {
	clients := map[string]string{"a": "10.0.0.1:4001", "b": "[::1]:4002", "u": "unix:/run/redis.sock", "lua": "lua"}
	log := "OK\n"
	for i, line := range lines {
		words := strings.Fields(line)
		log += fmt.Sprintf("1700000000.%06d [%s %s] \"%s\"\n", i, words[1], clients[words[0]], strings.Join(words[2:], `" "`))
	}
	return log
}

func fabricEnvelope(key string) string {
	return `{"payload": {"data": {"actions": [{"payload": {"action": {"proposal_response_payload": {"extension": {"results":
		{"ns_rwset": [{"namespace": "cc", "rwset": {"writes": [{"key": "` + key + `"}]}}]}}}}}}]}}}`
}

func fabricBlock(codes string) string {
	return `{"data": {"data": [` + fabricEnvelope("a") + "," + fabricEnvelope("b") + `, {"payload": {}}]},
		"header": {"number": "7"}, "metadata": {"metadata": ["", "", ` + codes + `]}}`
}

var examples = []example{
	{name: "a checker's history", form: "plume",
		text: "w(5,1,0,0)\nr(6,0,1,1)\nw(6,3,1,-1)\nR( 7, 0, 0, 0 )\nr(5,1,2,0)\n",
		want: `w"5" r"7" | r"6" | r"5" |`, notices: []string{"aborted transactions: 1 in all, the first in line 3"}},

	{name: "a checker's history from a spreadsheet", form: "plume", text: "\"w(5\";\"1\";\"0\";\"0)\";\n;;;\n", want: `w"5" |`},

	{name: "commands with many keys, in two databases", form: "redis",
		text: monitorLog("a 0 MSET x 1 y 2", "b 1 select 1", "b 1 del x y", "a 0 ZUNIONSTORE z 2 x y WEIGHTS 1 2", "a 0 BF.ADD f 1"),
		want: `w"x" in "0" w"y" in "0" | w"x" in "1" w"y" in "1" | w"z" in "0" r"x" in "0" r"y" in "0" |`, notices: []string{"SELECT", `unknown command "BF.ADD"`}},
	{name: "a WATCH begins a transaction", form: "redis",
		text: monitorLog("a 0 WATCH x", "b 0 MULTI", "a 0 GET x", "a 0 GET y", "a 0 SET log 1", "a 0 MULTI", "b 0 INCR z", "b 0 EXEC", "a 0 SET x 1", "a 0 EXEC"),
		want: `w"log" in "0" | w"z" in "0" | r"x" in "0" r"y" in "0" w"x" in "0" |`, notices: []string{"messages"}},
	{name: "transactions that are given up", form: "redis",
		text: monitorLog("a 0 EXEC", "a 0 WATCH p", "a 0 GET p", "a 0 MULTI", "a 0 EXEC", "a 0 WATCH q", "a 0 MULTI", "a 0 DISCARD",
			"a 0 WATCH r", "a 0 UNWATCH", "a 0 WATCH s", "a 0 GET s", "a 0 UNWATCH", "b 0 MULTI", "b 0 SET t 1"),
		want: `r"s" in "0" |`, notices: []string{"whose MULTI is not", "ran nothing", "discarded", "given up", "does not finish: 1 in all, the first in line 15"}},
	{name: "a script is what it calls", form: "redis",
		text: monitorLog("a 0 EVALSHA f0 1 x", "a 0 EVAL s 1 x", "lua 0 GET x", "lua 0 SET y 1", "b 0 MULTI", "b 0 FCALL f 0", "lua 0 INCR z", "b 0 GET x", "b 0 EXEC"),
		want: `r"x" in "0" w"y" in "0" | w"z" in "0" r"x" in "0" |`, notices: []string{"made no call: 1 in all, the first in line 2"}},
	{name: "a script with no calls in the log", form: "redis",
		text: monitorLog("a 0 EVAL s 2 x y 9", "a 0 EVAL_RO s 1 x"),
		want: `w"x" in "0" w"y" in "0" | r"x" in "0" |`, notices: []string{"keys that it declares"}},
	{name: "clients that share a socket", form: "redis",
		text: monitorLog("u 0 MULTI", "u 0 MULTI", "u 0 SET x 1", "u 0 EXEC", "u 0 SET y 1", "u 0 GET z", "u 0 EXEC"),
		want: `w"x" in "0" | w"y" in "0" r"z" in "0" |`, notices: []string{"Unix socket"}},
	{name: "the raw protocol, with escapes", form: "redis",
		text: "+OK\n" + `+1.5 [0 h:1] "set" "a \"b\"\\\n\xc3\xa9\x00" "] \""` + "\n",
		want: `w"a \"b\"\\\né\x00" in "0" |`, notices: []string{"messages"}},

	{name: "BasicDB with its status", form: "ycsb",
		text: "Command line: -db site.ycsb.BasicDB -s\n*** properties ***\n" + strings.Repeat("\"a\"=\"b\"\n", 30) + "******\n" +
			"2026-01-05 10:00:00:000 0 sec: 0 operations; est completion in 0 second\nREAD t u1 [ field0 ]\nUPDATE t u1 [ field1=] [ \"x ]\n" +
			"SCAN t u2 40 [ <all fields>]\nDELETE s u1\n[READ-MODIFY-WRITE], Operations, 1\n",
		want: `r"u1" in "t" | w"u1" in "t" | w"u1" in "s" |`, notices: []string{"properties: 32", "status lines: 1", "scans", "summary", "no operation: 1", "two transactions"}},

	{name: "a history of lines", form: "jepsen",
		text: `{:type :invoke, :f :txn, :value [[:r :x nil]], :process 0}
			{:type :info, :f :start, :value [:isolated {"n1" #{"n2"}}], :process :nemesis}
			{:type :ok, :f :txn, :value [[:r :x [1 2]] [:append "y" 3]], :process 0} ; a } comment
			{:type :info, :f :txn, :value [[:w 1 1]], :error #error {:at #object[Foo 0x1f "a}"], :rate 3/2, :max ##Inf, :c \}}}
			{:type :fail, :f :txn, :value [[:w 2 1]]} #_{:type :ok}
			{:type :ok, :f :read, :value 3}`,
		want: `r"x" w"y" |`, notices: []string{"nemesis", "(:info): 1 in all, the first in line 4", "failed", `operations ":read"`}},
	{name: "a vector of records", form: "jepsen",
		text: "[#jepsen.history.Op{:index 0,\n :type :ok,\n :f :txn,\n :value ([:w 1 1])}\n #jepsen.history.Op{:type :ok :f :txn :value [4 [[:r 1 nil]]]}]\n",
		want: `w"1" | r"1" in "4" |`},
	{name: "a history in JSON", form: "jepsen",
		text: "[\n" + `{"type":"ok","f":"txn","value":[["r",1,null],["append",2,1]],"process": 0}` + "\n]",
		want: `r"1" w"2" |`},
	{name: "history.txt", form: "jepsen",
		text: "0\t:invoke\t:txn\t[[:r 1 nil]]\n0\t:ok\t:txn\t[[:r 1 2]]\n1\t:fail\t:txn\t[[:w 1 2]]\tcan't (\n",
		want: `r"1" |`, notices: []string{"failed"}},

	{name: "a set whose keys are objects", form: "fabric",
		text: `{"writes": [{"key": "b", "is_delete": true}], "reads": [{"key": "\u0000a\u0000", "version": null}]}`,
		want: `r"\x00a\x00" w"b" |`},
	{name: "namespaces, range queries and private data", form: "fabric",
		text: `{"nsRwset": [{"namespace": "m", "rwset": {"rangeQueriesInfo": [{"rawReads": {"kvReads": [{"key": "a"}]}}, {}], "metadataWrites": [{"key": "a"}]}},
			{"namespace": "n", "rwset": null, "collection_hashed_rwset": [{"collection_name": "p", "hashed_rwset": {"hashed_writes": [{"key_hash": "q8=="}]}}]}]}`,
		want: `r"a" in "m" w"a" in "m" w"q8==" in "n/p" |`, notices: []string{"range queries whose keys are not listed"}},
	{name: "the sets of the Go SDK", form: "fabric",
		text: `{"NsRwSets": [{"NameSpace": "m", "KvRwSet": {"reads": [{"key": "a"}]}, "CollHashedRwSets": null}]}`,
		want: `r"a" in "m" |`},
	{name: "blocks with invalid transactions", form: "fabric",
		text: fabricBlock(`"AAsA"`) + fabricBlock(`[11, 0, 0]`) + `{"validationCode": 11, "transactionEnvelope": ` + fabricEnvelope("c") + "}",
		want: `w"a" in "cc" | w"b" in "cc" |`, notices: []string{"failed validation: 3 in all", "no read-write set"}},
	{name: "keys that are objects with a table", form: "json",
		text: `{"op": "pay", "reads": [{"table": "t", "key": 1, "at": 2}]}`,
		want: `r"1" in "t" |`, notices: []string{`field "at" of keys`}},

	{name: "an access on each line", form: "json-rows",
		text: `{"tx": 1, "op": "begin"}` + "\n" + `{"tx": 1, "op": "GET", "key": 7}` + "\n" + `{"key": {"id": 1}, "tx": 2, "op": "put", "table": "t"}` + "\n" + `{"tx": "1", "op": "w", "key": "7", "at": 0.5}`,
		want: `r"7" w"7" | w"{\"id\":1}" in "t" |`, notices: []string{`field "tx" as txn`, `passed over field "at"`, "begin or commit"}},
	{name: "fields that the user names", form: "json-rows", options: columns("key=url"),
		text: `[{"method": "GET", "url": "/a"}]`, want: `r"/a" |`, notices: []string{"no txn field"}},

	{name: "a transaction and a row of two columns each", form: "csv",
		text: "tx_index,block_number,op,address,slot\n0,9,read,0xa,1\n0,10,write,0xb,1\n0,9,write,0xa,1\n",
		want: `r"1" in "0xa" w"1" in "0xa" | w"1" in "0xb" |`, notices: []string{`"block_number" as part of the txn`}},
	{name: "a block that leads a txn", form: "csv",
		text: "block,txn,op,key\n1,0,r,a\n2,0,r,a\n", want: `r"a" | r"a" |`, notices: []string{"part of the txn"}},
	{name: "a block and an address that mean something else", form: "csv",
		text: "txn,op,key,block,address\n1,r,a,4,x\n1,w,a,9,y\n", want: `r"a" w"a" |`, notices: []string{`passed over column "block", column "address"`}},
	{name: "basic names", form: "csv", options: Options{Names: BasicNames},
		text: "block,txn,op,key\n1,0,r,a\n2,0,r,a\n", want: `r"a" r"a" |`, notices: []string{`passed over column "block"`}},
	{name: "a chosen place in a block", form: "csv", options: columns("txn=tx_index,key=cell"),
		text: "tx_index,height,op,cell\n0,1,r,a\n0,2,r,a\n", want: `r"a" | r"a" |`, notices: []string{"part of the txn"}},
	{name: "columns that the user joins", form: "csv", options: columns("txn=s+n,key=w+d,op=read"),
		text: "s,n,w,d\n1,1,a/b,c\n1,1,a,b/c\n1,2,a,b/c\n", want: `r"a\\/b/c" r"a/b\\/c" | r"a/b\\/c" |`, notices: []string{`column "d" as part of the key`}},
	{name: "columns that the user lists twice", form: "csv", options: columns("txn,txn,op,key"),
		text: "1,0,r,a\n2,0,w,a\n", want: `r"a" | w"a" |`, notices: []string{"column 1 as part of the txn"}},
	{name: "storage diffs", form: "csv",
		text: "block_number,transaction_index,address,slot,from_value,to_value\n3,0,0xa,1,0,1\n4,0,0xa,1,1,2\n",
		want: `w"1" in "0xa" | w"1" in "0xa" |`, notices: []string{"every row as a write"}},
	{name: "balance diffs", form: "csv",
		text: "transaction_hash,address,from_value,to_value\n0x1,0xa,0,1\n0x1,0xb,1,0\n", want: `w"0xa" w"0xb" |`, notices: []string{`"address" as key`}},
	{name: "change capture", form: "csv",
		text: "xid,action,pk\n5,B,\n5,I,1\n5,u,2\n5,C,\n6,D,1\n7,c,3\n", want: `w"1" w"2" | w"1" | w"3" |`, notices: []string{"begin or commit, and have no key: 2"}},
	{name: "a pasted query", form: "csv",
		text: "db=# select xid, op, key, 1 from log;\n xid | op  | key\n-----+-----+-----\n   1 | get | a|b\n(1 row)\n",
		want: `r"a|b" |`, notices: []string{"line 1 as a title", "a row count"}},
	{name: "a pasted query, by position", form: "csv", options: columns("key,op"),
		text: "+---+-----+\n| k | how |\n+---+-----+\n| a | put |\n+---+-----+\n", want: `w"a" |`, notices: []string{"no txn column"}},
	{name: "expanded output", form: "csv",
		text: "-[ RECORD 1 ]\ntxn | 1\nop  | r\nkey | a\n-[ RECORD 2 ]\ntxn | 1\nop  | w\nkey | b\n", want: `r"a" w"b" |`},
	{name: "a log that the user reads as columns", form: "csv", options: columns("_,_,_,op,key"),
		text: monitorLog("a 0 GET x"), want: `r"x" |`, notices: []string{"looks like the output of Redis's MONITOR"}},

	{name: "cells that list keys", form: "csv-sets",
		text: "write_set;read_set;txn;note\nrye bread;;1;x\n\"['a', 'b']\";{c,d};2\nNULL;[];3\n",
		want: `w"rye bread" | r"c" r"d" w"a" w"b" | |`, notices: []string{"is one key", `column "note"`, "empty sets"}},
	{name: "cells with spaces between keys", form: "csv-sets", text: "reads,writes\n1 2,3\n", want: `r"1" r"2" w"3" |`, notices: []string{"no txn"}},
	{name: "cells that could be counts", form: "csv-sets", options: Options{Format: "csv-sets"}, text: "txn,reads,writes\n1,2,3\n", want: `r"2" w"3" |`},

	{name: "wal2json's first format", form: "wal2json",
		text: `{"change": []} {"change": [{"kind": "update", "schema": "s", "table": "t", "columnnames": ["v", "id"], "columnvalues": [0, 2],
			"pk": {"pknames": ["id"]}, "oldkeys": {"keynames": ["id"], "keyvalues": [1]}}]}`,
		want: `w"1" in "s.t" w"2" in "s.t" |`},
	{name: "wal2json's second format", form: "wal2json",
		text: `{"action":"B"}
			{"action":"I","table":"t","columns":[{"name":"a","value":1},{"name":"b","value":"x"}],"pk":[{"name":"a"},{"name":"b"}]}
			{"action":"D","table":"u","identity":[{"name":"a","value":1}],"pk":[{"name":"a"}]}
			{"action":"C"} {"action":"T","table":"t"}`,
		want: `w"1/x" in "t" w"1" in "u" |`, notices: []string{"truncations"}},
	{name: "Debezium's events", form: "debezium",
		text: `{"schema": {}, "payload": {"op": "r", "after": {"id": 1}, "source": {"table": "t"}}}
			{"op": "u", "before": {"id": 1}, "after": {"id": 1}, "source": {"db": "d", "table": "t", "txId": 8}}
			{"op": "d", "before": {"id": 2}, "after": null, "source": {"db": "d", "table": "t", "txId": 8}}
			null`,
		want: `w"1" in "d.t" w"2" in "d.t" |`, notices: []string{`"id" for the key`, "snapshot"}},

	{name: "keys that are verbs", form: "lists", options: writeLists,
		text: "head lamp\nhead rope\nhead tent\npost(1) acct(2)\n", want: `w"head" w"lamp" | w"head" w"rope" | w"head" w"tent" | w"post(1)" w"acct(2)" |`, notices: []string{"looks like a call"}},
	{name: "commands that the user calls keys", form: "lists", options: Options{Format: "lists", Lines: "reads"}, text: "GET a\n", want: `r"GET" r"a" |`},
}

func TestEachFormIsFoundAndRead(t *testing.T) {
	untested := map[string]bool{}
	for _, name := range FormNames() {
		untested[name] = true
	}
	for _, e := range examples {
		delete(untested, e.form)
		t.Run(e.name, func(t *testing.T) {
			trace, err := readWith(t, e.text, e.options)
			rig.Must(t, err)
			if trace.form.name != e.form || spell(trace) != e.want {
				t.Errorf("got %s as %s, want %s", spell(trace), trace.form.name, e.want)
			}
			wantNotices(t, trace, e.notices...)
		})
	}
	if len(untested) > 0 {
		t.Errorf("these forms have no example: %v", untested)
	}
}

func TestEachFormAsPeopleSaveIt(t *testing.T) {
	for _, e := range examples {
		named := e.options
		named.Format = e.form
		variants := []string{"\ufeff" + e.text, zipped(e.text), strings.ReplaceAll(e.text, "\n", "\r\n"), "\n" + strings.ReplaceAll(e.text, "\n", "  \n\n")}
		if e.form != "lists" {
			variants = append(variants, "Monday's trace\n"+e.text, "```\n"+e.text+"\n```\n")
		}
		for _, text := range variants {
			for _, options := range []Options{e.options, named} {
				if trace, err := readWith(t, text, options); err != nil || spell(trace) != e.want {
					t.Errorf("%s, with %+v: %v\n%q", e.name, options, err, text)
				}
			}
		}
	}
}

func TestAFaultInAnyFormNamesTheLineAndTheCause(t *testing.T) {
	const ok = "{:type :ok, :f :txn, :value [[:w 1 1]]}\n"
	for _, c := range []struct {
		text    string
		options Options
		want    string
	}{
		{"w(1,1,0,0)\nw(1,1,0)", Options{}, `line 2: "w(1,1,0)" is not of the form r(key`},
		{"w(1,1,0,-1)", Options{}, "no transaction; passed over the accesses of aborted"},
		{monitorLog("a 0 GET x") + "hello", Options{}, `line 3: "hello" is not of the form TIME`},
		{monitorLog("a 0 GET x") + `1.0 [0 a:1] "GET" "x`, Options{}, "line 3: a quote is never closed"},
		{monitorLog(`a 0 GET \q`), Options{}, "line 2: " + `"\\q\"" starts with no known escape`},
		{monitorLog("a 0 EVAL s 3 x"), Options{}, "line 2: EVAL: its number of keys"},
		{"READ t a [ ]\nUPDATE t", Options{}, `line 2: "UPDATE t" is not of the form`},
		{ok + "{:type :ok, :value [[:w 1 1]\n", Options{}, "line 2: a bracket or a quote is never closed"},
		{"[" + ok, Options{}, "line 2: a bracket or a quote is never closed"},
		{ok + "{:value [1}", Options{}, `line 2: '[' is closed by '}'`},
		{ok + "oops", Options{}, `line 2: "oops" is not a map`},
		{ok + "{:type :done}", Options{}, `line 2: the operation's :type is ":done"`},
		{ok + "{:type :ok :f :txn :value [[:poll 1]]}", Options{}, `line 2: "[:poll 1]" is not a read or a write`},
		{ok + "{:a " + strings.Repeat("[", 10_000), Options{}, "line 2: the nesting is deeper than the limit"},
		{`{"ns_rwset": ` + strings.Repeat("[", 10_000) + strings.Repeat("]", 10_000) + "}", Options{}, "line 1: bad JSON: invalid character '[' exceeded max depth"},
		{`{"ns_rwset": [{"namespace": "m", "rwset": "EgE="}]}`, Options{}, `line 1: the rwset of "m" is still encoded`},
		{`{"reads": [{"version": {"block_num": 1}}]}`, Options{}, `has no "key"`},
		{`{"op": "r", "url": "a"}`, Options{}, "line 1: the object has no field key"},
		{`{"op": "r", "key": ["a"]}`, Options{}, `line 1: field "key" is a list`},
		{`{"op": "r", "key": "a"}` + "\n" + `{"op": "r", "key": "a", "txn": 1}`, Options{}, "line 2: some objects have a txn"},
		{"txn,address,slot,value\n1,a,1,5", Options{}, "line 1: the header has no column op; say which it is with --trace-columns op=NAME, or give op=write"},
		{"txn,op,key\n1,w,a\n1,c,-", Options{}, `line 3: beside the op "w", the op "c"`},
		{"txn,op,key\n1,w,a\n1,abort,", Options{}, `line 3: op "abort" is not`},
		{"txn,reads,writes\n1,5,3", Options{}, `line 1: column "reads" never has more than one number`},
		{"txn,read_set\n1,a\nTotal", Options{}, `line 3: the row ends before the column "read_set"`},
		{"reads,writes,puts,Puts\na,b", Options{}, `line 1: the header has two columns named "Puts"`},
		{"txn,reads,wirtes\n1,a,b", Options{}, `line 1: column "wirtes" looks like a misspelling`},
		{`{"action": "I", "schema": "s", "table": "t", "columns": []}`, Options{}, "the option include-pk"},
		{`{"op": "c", "after": {"k": 1}, "source": {}}`, Options{}, `line 1: the row has no column "id"`},

		{"Jan 5 10:00:01 host sshd[7]: closed\n", Options{}, "line 1: this is neither"},
		{"{:name \"a\", :port 1}\n", Options{}, "line 1: bad JSON"},
		{"w(1,1,0,0)\n", writeLists, "line 1: this is a history of r(key"},
		{monitorLog("a 0 GET x"), writeLists, "this is the output of Redis's MONITOR"},
		{"a b\nr1[x] w1[y]\n", writeLists, `line 2: "r1[x] w1[y]" looks like a call`},
		{"transfer(a, b)\n", writeLists, "looks like a call"},
		{"10:01 get a\n10:02 set a 1\n", writeLists, "looks like a command"},
		{"HINCRBY a f 1\n", writeLists, "looks like a command"},
		{cleanCSV, Options{Format: "redis"}, `line 1: "txn,op,key" is not of the form TIME`},
		{cleanCSV, Options{Format: "lists"}, "needs --trace-lines"},
		{cleanCSV, Options{Format: "ycsb", Columns: "op,key"}, "takes no --trace-columns"},
	} {
		_, err := readWith(t, c.text, c.options)
		rig.Fails(t, err, c.want)
	}
}

func TestTheLimitsHoldInEachForm(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs on one thread")
	}
	const n = MaxAccesses + 1
	for _, text := range []string{
		monitorLog("a 0 MULTI", "a 0 DEL"+strings.Repeat(" k", n)),
		"{:type :ok :f :txn :value [" + strings.Repeat("[:r 1]", n) + "]}",
		`{"metadata_writes": [1` + strings.Repeat(",1", n) + `], "reads": [{"key": 1}]}`,
		"txn,read_set\n1," + strings.Repeat("k ", n),
	} {
		_, err := read(t, text)
		rig.Fails(t, err, "limit of 1000000 accesses")
	}
	_, err := read(t, "{:type :ok\n:value \""+strings.Repeat("x", MaxLine)+`"}`)
	rig.Fails(t, err, "line 1: the map is longer than the limit")
}

func TestInterleavingChangesOnlyTheDigestOfPlainCSV(t *testing.T) {
	for text, want := range map[string]string{
		"txn,op,key\n1,r,a\n2,w,b\n1,w,c\n":    "sha256:384c328d3a82d8b5", // as release 97f4eff gives it
		"txn,op,key\n1,r,a\n1,w,c\n2,w,b\n":    "sha256:4662b33e0216ba90",
		"r(1,0,0,1)\nw(2,1,0,2)\nw(3,1,0,1)\n": "sha256:4662b33e0216ba90",
	} {
		trace, err := read(t, text)
		if rig.Must(t, err); trace.Digest() != want {
			t.Errorf("%q has the digest %s, want %s", text, trace.Digest(), want)
		}
	}
}
