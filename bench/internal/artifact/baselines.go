package artifact

import (
	"fmt"
	"reflect"
	"runtime"
	"strings"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/core"
)

// baselines says what each of Contend's protocols is, and whose code it was read beside. docs/protocols.md
// has the commits, and where each departs from its source.
var baselines = map[string]struct{ what, code string }{
	"nowait":          {"two-phase locking that never waits", "DBx1000"},
	"waitdie":         {"wait-die; Rosenkrantz et al., TODS 1978", "DBx1000"},
	"woundwait":       {"wound-wait; Rosenkrantz et al., TODS 1978", "Bamboo"},
	"waitsfor":        {"two-phase locking with deadlock detection", "DBx1000"},
	"ordered":         {"two-phase locking in key order", ""},
	"hstore":          {"partition locking; Stonebraker et al., VLDB 2007", "DBx1000"},
	"occ":             {"Silo; Tu et al., SOSP 2013", "DBx1000 and CCBench"},
	"tictoc":          {"Yu et al., SIGMOD 2016", "DBx1000 and CCBench"},
	"mocc":            {"Wang and Kimura, VLDB 2016", "CCBench"},
	"mvto":            {"multi-version timestamp ordering; Reed, 1978", "DBx1000"},
	"cicada":          {"Lim et al., SIGMOD 2017; by default with its own adaptive back-off", "Cicada"},
	"si":              {"snapshot isolation, which is not serializable; Berenson et al., SIGMOD 1995", "CCBench"},
	"ssi":             {"Cahill et al., SIGMOD 2008", ""},
	"bamboo":          {"Guo et al., SIGMOD 2021", "Bamboo"},
	"polaris":         {"Ye et al., SIGMOD 2023", "Polaris"},
	"plor":            {"Chen et al., SIGMOD 2022", "Plor"},
	"calvin":          {"Thomson et al., SIGMOD 2012", "Aria"},
	"aria":            {"Lu et al., VLDB 2020", "Aria"},
	"bohm":            {"Faleiro and Abadi, VLDB 2015", ""},
	"blockstm":        {"Gelashvili et al., PPoPP 2023", ""},
	"strife":          {"Prasaad et al., arXiv 1810.01997", ""},
	"strife-adaptive": {"Contend's own variant of Strife", ""},
	"none":            {"no concurrency control, as an upper bound", ""},
}

// describeBaseline returns "" for a user's protocol, even one that has taken a name of Contend's.
func describeBaseline(protocol string) string {
	b, known := baselines[protocol]
	d, err := core.Lookup(protocol)
	if !known || err != nil || !strings.HasPrefix(runtime.FuncForPC(reflect.ValueOf(d.Setup).Pointer()).Name(), machine.ContendModule+"/") {
		return ""
	}
	if b.code == "" {
		return fmt.Sprintf("%s (%s)", protocol, b.what)
	}
	return fmt.Sprintf("%s (%s; compared with the code of %s)", protocol, b.what, b.code)
}
