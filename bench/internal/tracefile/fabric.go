package tracefile

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/contend-db/contend/bench/internal/tracefile/jsonscan"
)

// fabricSets is Hyperledger Fabric's read-write sets, as configtxlator and the SDKs print
// them. A transaction has a set for each namespace, which is a table here:
//
//	{"ns_rwset": [{"namespace": "bank", "rwset": {"reads": [{"key": "alice"}], "writes": []}}]}
//
// An object may be more than that, up to a whole block, or less: one namespace, or its set.
type fabricSets struct{}

func init() { register(fabricSets{}, "fabric", "Hyperledger Fabric's read-write sets") }

var fabricField = regexp.MustCompile(`(?i)"(ns_?rw_?sets?|(kv_?)?rw_?set|range_?queries_?info|metadata_?writes|is_?delete|block_?num|data_?hash)"\s*:`)

func (fabricSets) recognize(s *sample) match {
	if s.ifObject("key").strength != noMatch || !fabricField.Match(s.object) {
		return match{}
	}
	return s.ifJSON(sure)
}

func (fabricSets) read(r *reader) error {
	f := fabricReader{r}
	return r.eachObject(r.objects(), func(text []byte) error {
		switch object := newFabricObject(text); {
		case object.get("rwset", "kvrwset") != nil && object.get("namespace") != nil:
			r.noteOnce("each object has one namespace, and is read as a whole transaction")
			return f.addNamespace(r.newTxn(), object)
		case jsonscan.IsObject(object.get("rwset", "kvrwset")):
			return f.addSet(r.newTxn(), nil, newFabricObject(object.get("rwset", "kvrwset")))
		case object.get(fabricLists...) != nil:
			return f.addSet(r.newTxn(), jsonscan.Plain(object["namespace"]), object)
		}
		return f.addEnvelope(text, 0)
	})
}

// A fabricObject has an object's values by their simplified names, since each tool
// spells those in its own way. It leaves out nulls.
type fabricObject map[string][]byte

func newFabricObject(text []byte) fabricObject {
	object := fabricObject{}
	for name, value := range jsonscan.Members(text) {
		if string(value) != "null" {
			object[simplify(string(name))] = value
		}
	}
	return object
}

// get returns the value of the first of some names that is there, or nil.
func (o fabricObject) get(names ...string) []byte {
	for _, name := range names {
		if value := o[name]; value != nil {
			return value
		}
	}
	return nil
}

type fabricReader struct{ *reader }

// addEnvelope adds the transactions that lie anywhere in a value.
func (f fabricReader) addEnvelope(value []byte, depth int) error {
	found, err := f.search(value, depth)
	if !found && err == nil {
		f.skip("objects with no read-write set, such as changes of configuration")
	}
	return err
}

// maxSearchDepth is twice that of a set in a block. Each level scans the text again.
const maxSearchDepth = 28

func (f fabricReader) search(value []byte, depth int) (found bool, err error) {
	if !jsonscan.IsList(value) && !jsonscan.IsObject(value) {
		return false, nil
	}
	if depth > maxSearchDepth {
		f.skip(fmt.Sprintf("values that lie more than %d levels deep", maxSearchDepth))
		return false, nil
	}
	object := newFabricObject(value)
	if code := string(jsonscan.Plain(object.get("validationcode", "txvalidationcode"))); code != "" && code != "0" && code != "VALID" {
		f.skip(invalidTxns)
		return true, nil
	}
	if namespaces := object.get("nsrwset", "nsrwsets", "rwset", "rwsets"); jsonscan.IsList(namespaces) {
		txn := f.newTxn()
		for namespace := range jsonscan.Items(namespaces) {
			if err := f.addNamespace(txn, newFabricObject(namespace)); err != nil {
				return true, err
			}
		}
		return true, nil
	}
	if envelopes := jsonscan.Member(object["data"], "data"); jsonscan.IsList(envelopes) && object["header"] != nil {
		return true, f.addBlock(envelopes, validationCodes(object["metadata"]), depth)
	}
	inner := slices.Collect(jsonscan.Items(value))
	for _, member := range jsonscan.Members(value) {
		inner = append(inner, member)
	}
	for _, member := range inner {
		foundHere, err := f.search(member, depth+1)
		if found = found || foundHere; err != nil {
			return found, err
		}
	}
	return found, nil
}

const invalidTxns = "transactions that failed validation"

func (f fabricReader) addBlock(envelopes, codes []byte, depth int) error {
	for i, envelope := range slices.Collect(jsonscan.Items(envelopes)) {
		if i < len(codes) && codes[i] != 0 {
			f.skip(invalidTxns)
		} else if err := f.addEnvelope(envelope, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// validationCodes returns a block's code for each transaction, where zero is valid. They
// are the third of its metadata, as base64, as a list, or as a Buffer of Node.js.
func validationCodes(metadata []byte) (codes []byte) {
	entries := slices.Collect(jsonscan.Items(jsonscan.Member(metadata, "metadata")))
	if len(entries) < 3 {
		return nil
	}
	if jsonscan.IsObject(entries[2]) {
		entries[2] = jsonscan.Member(entries[2], "data")
	}
	if json.Unmarshal(entries[2], &codes) != nil {
		return nil
	}
	return codes
}

func (f fabricReader) addNamespace(txn txnNumber, namespace fabricObject) error {
	table, set := jsonscan.Plain(namespace["namespace"]), namespace.get("rwset", "kvrwset")
	switch {
	case set == nil && table == nil:
		return errors.New(`an item of the read-write set has no "namespace" and no "rwset"`)
	case set != nil && !jsonscan.IsObject(set):
		return fmt.Errorf("the rwset of %.40q is still encoded; decode its block with configtxlator proto_decode --type common.Block", table)
	}
	if err := f.addSet(txn, table, newFabricObject(set)); err != nil {
		return err
	}
	// Private data is a table of its own, whose keys are hashes.
	for text := range jsonscan.Items(namespace.get("collectionhashedrwset", "collhashedrwsets")) {
		collection := newFabricObject(text)
		set := collection.get("hashedrwset", "rwset")
		if !jsonscan.IsObject(set) {
			f.skip("private collections that are still encoded")
			continue
		}
		name := slices.Concat(table, []byte("/"), jsonscan.Plain(collection["collectionname"]))
		if err := f.addSet(txn, name, newFabricObject(set)); err != nil {
			return err
		}
	}
	return nil
}

var fabricLists = []string{"reads", "hashedreads", "rangequeriesinfo", "writes", "hashedwrites", "metadatawrites"}

// addSet adds the reads, then the keys that range queries found, and then the writes.
func (f fabricReader) addSet(txn txnNumber, table []byte, set fabricObject) error {
	for _, name := range slices.Sorted(maps.Keys(set)) {
		if name != "namespace" && !slices.Contains(fabricLists, name) {
			f.passedOver.add(fmt.Sprintf("field %.40q", name))
		}
	}
	reads := [][]byte{set.get("reads", "hashedreads")}
	for text := range jsonscan.Items(set["rangequeriesinfo"]) {
		query := newFabricObject(text)
		if content := query["readsinfo"]; content != nil {
			query = newFabricObject(content)
		}
		if query["rawreads"] == nil {
			f.skip("range queries whose keys are not listed")
		}
		reads = append(reads, newFabricObject(query["rawreads"])["kvreads"])
	}
	for i, list := range append(reads, set.get("writes", "hashedwrites"), set["metadatawrites"]) {
		if list != nil && !jsonscan.IsList(list) {
			return fmt.Errorf("%.40s is not a list of keys", list)
		}
		for item := range jsonscan.Items(list) {
			key := item
			if jsonscan.IsObject(item) {
				key = newFabricObject(item).get("key", "keyhash")
			}
			if key = jsonscan.Plain(key); key == nil {
				return fmt.Errorf(`%.40s has no "key"`, item)
			}
			if _, err := f.add(txn, table, key, i >= len(reads)); err != nil {
				return err
			}
		}
	}
	return nil
}
