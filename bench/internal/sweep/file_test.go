package sweep

import (
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/contend-db/contend/bench/internal/machine"
	_ "github.com/contend-db/contend/bench/ycsb"
	_ "github.com/contend-db/contend/cc/all"
	"github.com/contend-db/contend/internal/rig"
)

func load(t *testing.T, text string) *Experiment {
	t.Helper()
	path := filepath.Join(t.TempDir(), FileName)
	rig.Must(t, os.WriteFile(path, []byte(text), 0o666))
	inputs, err := ReadFile(path)
	rig.Must(t, err)
	x, err := New(inputs)
	rig.Must(t, err)
	return x
}

func TestFilesAsPeopleSaveThemAndAsWeDo(t *testing.T) {
	const clean = "label = \"007, \\\"Zoë\\\"\"\nrows = 1e3\ntheta = [0, 0.5]\nwarmup = [10, \"1s\"]\nverify = true\nstrife.residual = \"occ\"\n"
	want := load(t, clean)
	wide, err := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(clean)
	rig.Must(t, err)
	saved, err := want.File(machine.This())
	rig.Must(t, err)
	for _, text := range []string{"\xef\xbb\xbf" + clean, wide, strings.ReplaceAll(clean, "\n", "\r\n"), string(saved)} {
		if got := load(t, text); !reflect.DeepEqual(got.values, want.values) {
			t.Errorf("%q gives %v, want %v", text, got.values, want.values)
		}
	}
}

func TestEveryRunIsInExactlyOneShard(t *testing.T) {
	for _, shards := range []string{"1", "2", "5", "7", "40"} {
		count := map[[3]string]int{}
		for i := 1; int64(i) <= toInt(shards); i++ {
			runs, err := load(t, "theta = [0, 1]\nshard = '"+strconv.Itoa(i)+"/"+shards+"'").Runs()
			rig.Must(t, err)
			for _, r := range runs {
				count[[3]string{r.Protocol, r.Options["theta"], strconv.Itoa(r.Repeat)}]++
			}
		}
		for run, n := range count {
			if n != 1 || len(count) != 36 {
				t.Fatalf("over %s shards, %d runs, and %v comes %d times", shards, len(count), run, n)
			}
		}
	}
}
