package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

func TestOneHugeTransactionRuns(t *testing.T) {
	t.Parallel()
	long(t)
	var text strings.Builder
	for key := range 100_000 {
		fmt.Fprintf(&text, "1,w,%d\n", key)
	}
	trace := filepath.Join(t.TempDir(), "huge.csv")
	rig.Must(t, os.WriteFile(trace, []byte("txn,op,key\n"+text.String()), 0o666))
	if _, lines := run(t, "--protocol strife,occ --repeat 1 --memory-limit 500MB --trace", trace); lines[0].Commits != 1 {
		t.Errorf("got %+v", lines[0])
	}
	succeed(t, command("plan --trace", trace))
	run(t, "--protocol strife --repeat 1 --memory-limit 500MB --rows 1M --partitions 1 --theta 0 --row-bytes 8 --ops 100k --txns 2")
}
