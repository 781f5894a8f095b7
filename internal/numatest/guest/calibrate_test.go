//go:build numa && linux

package guest

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/contend-db/contend/internal/rig"
)

func TestCalibrate(t *testing.T) {
	file, memory := filepath.Join(t.TempDir(), "model.toml"), peakMemory{}
	// That is enough for a socket's cores. More would only crowd the host while the data loads.
	t.Setenv("GOMAXPROCS", "4")
	launch{watch: memory.watch, every: 2 * time.Second}.contend(t, "calibrate --out "+file)
	// The simulator adds the way to another socket to a miss, so its price must not include that.
	if memory["interleave:0-1"].total() > 0 || memory["interleave:0"][0] == 0 {
		t.Errorf("the probes' tables are not on their workers' node: the mebibytes on each node are %v", memory)
	}

	text, err := os.ReadFile(file)
	rig.Must(t, err)
	var model map[string]any
	rig.Must(t, toml.Unmarshal(text, &model))
	number := func(key string) float64 {
		if whole, ok := model[key].(int64); ok {
			return float64(whole)
		}
		fraction, _ := model[key].(float64)
		return fraction
	}
	for key, want := range map[string]float64{
		"sockets": 2, "dies-per-socket": 1, "cores-per-die": 4, "threads-per-core": 2, "other-die-transfer": 0,
		"core-cache-bytes": 4 << 20, "die-cache-bytes": 16 << 20, // as QEMU gives them
	} {
		if number(key) != want {
			t.Errorf("%s is %v, want %v", key, model[key], want)
		}
	}
	for _, key := range []string{"same-core-transfer", "transfer", "other-socket-transfer", "loaded-socket-transfer", "half-load", "bandwidth", "sibling-slowdown"} {
		if number(key) <= 0 {
			t.Errorf("%s is %v, want a positive number", key, model[key])
		}
	}
	if r := (launch{}).run(t, "--simulate --workers 16 --protocol occ --rows 2000 --txns 1000 --model "+file)[0]; !r.Simulated {
		t.Errorf("want a simulated run, got %+v", r)
	}
}
