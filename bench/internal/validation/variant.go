package validation

import (
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/raw"
)

// A tpccVariant is TPC-C as other testbeds run it. It is for comparing with those only: its data
// fails TPC-C's check, and it is not serializable.
type tpccVariant struct {
	workload.Workload
	// noInserts skips the inserts, as DBx1000 does.
	noInserts bool
	// unprotectedReads has New-Order read its warehouse and its customer past the protocol. It
	// reads no field that Payment writes.
	unprotectedReads bool
}

func (v tpccVariant) Schema() workload.Schema {
	schema := v.Workload.Schema()
	schema.Procedures = slices.Clone(schema.Procedures)
	for i, p := range schema.Procedures {
		unprotected := v.unprotectedReads && i == 0
		schema.Procedures[i].Run = func(db workload.DB, req *workload.Request) error {
			return p.Run(&variantDB{db, workload.EditsOf(db), schema.Tables, v.noInserts, unprotected}, req)
		}
	}
	return schema
}

// A variantDB passes Finish on, so that a protocol can still release its locks early.
type variantDB struct {
	workload.DB
	workload.Edits
	tables                      []workload.Table
	noInserts, unprotectedReads bool
}

func (db *variantDB) WantsFinish() bool { return db.Edits != workload.Edits{} }

// spare returns a payload that belongs to no table.
func (db *variantDB) spare(key core.Key) ([]byte, error) {
	return make([]byte, raw.WholeWords(db.tables[key.Table()].Size)), nil
}

func (db *variantDB) Read(key core.Key) ([]byte, error) {
	if name := db.tables[key.Table()].Name; db.unprotectedReads && (name == "warehouse" || name == "customer") {
		return db.spare(key)
	}
	return db.DB.Read(key)
}

func (db *variantDB) Insert(key core.Key) ([]byte, error) {
	if db.noInserts {
		return db.spare(key)
	}
	return db.DB.Insert(key)
}

// Prefetch is called only for inserts.
func (db *variantDB) Prefetch(key core.Key) {
	if !db.noInserts {
		db.DB.Prefetch(key)
	}
}
