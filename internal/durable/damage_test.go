package durable

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/rig"
)

// These tests use no workload, and so no check of the data: the store has to find
// the damage by itself, as it must under an unsafe protocol.

// files is the contents of a store's folder, by name.
type files map[string][]byte

func readFiles(t *testing.T, f folder) files {
	t.Helper()
	names, err := f.fs.List(f.dir)
	rig.Must(t, err)
	all := files{}
	for _, name := range names {
		all[name], err = f.read(name)
		rig.Must(t, err)
	}
	delete(all, lockFile) // it is empty, and every open makes it
	return all
}

func (all files) inMemory(t *testing.T) folder {
	t.Helper()
	f := folder{vfs.NewMem(), storeDir}
	rig.Must(t, f.make())
	for name, text := range all {
		rig.Must(t, f.write(name, bytes.NewReader(bytes.Clone(text))))
	}
	return f
}

// contents is what recovery gives.
type contents struct {
	rows    map[core.Key]string
	commits int64
}

// recoverToWrite opens a store as a run does, and closes it.
func recoverToWrite(t *testing.T, f folder, m Manifest) (got contents, err error) {
	store, err := open(f.fs, f.dir, m, false)
	if err != nil {
		return got, err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	got.rows = map[core.Key]string{}
	p, err := store.Recover(t.Context(), func(key core.Key, payload []byte) error {
		got.rows[key] = string(payload)
		return nil
	})
	if p != nil {
		got.commits = p.Commits
	}
	return got, err
}

// someRows returns so many rows from a first id on, each filled with one byte.
func someRows(first, count int64, fill byte) epoch.Rows {
	return func(yield func(core.Key, []byte) bool) {
		for id := first; id < first+count; id++ {
			if !yield(core.NewKey(0, uint64(id)), bytes.Repeat([]byte{fill}, 1000)) {
				return
			}
		}
	}
}

// addEpochsTo opens or makes a store, and commits epochs. Each writes rows that no
// other does, so that the loss of any one shows.
func addEpochsTo(t *testing.T, f folder, m Manifest, epochs, rowsEach int64) {
	t.Helper()
	const loaded = 12
	store, err := open(f.fs, f.dir, m, false)
	rig.Must(t, err)
	store.tableSize = 4000
	p, err := store.Recover(t.Context(), func(core.Key, []byte) error { return nil })
	rig.Must(t, err)
	if p == nil {
		p = new(epoch.Progress)
		rig.Must(t, store.Create(t.Context(), someRows(0, loaded, 0), *p))
	}
	for range epochs {
		p.Commits++
		commit, err := store.Stage(someRows(loaded+p.Commits*rowsEach, rowsEach, byte(p.Commits)), *p)
		rig.Must(t, err)
		rig.Must(t, commit())
	}
	rig.Must(t, store.Close())
}

// damages returns a file's damaged versions, by what was done. A removed file is nil.
func damages(name string, text []byte) map[string][]byte {
	all := map[string][]byte{"removed": nil}
	places := []int{0, len(text) / 2, len(text) - 1}
	if strings.HasPrefix(name, "MANIFEST") && !testing.Short() {
		for at := 0; at < len(text); at += 29 { // in every record
			places = append(places, at)
		}
	}
	if strings.HasSuffix(name, ".sst") && !testing.Short() {
		places = append(places, len(text)-30, len(text)-70, len(text)-400) // the footer and the last blocks
	}
	for _, at := range places {
		if at >= 0 && at < len(text) {
			all[fmt.Sprintf("cut to %d bytes", at)] = text[:at]
			flipped := bytes.Clone(text)
			flipped[at] ^= 0x10
			all[fmt.Sprintf("flipped at byte %d", at)] = flipped
		}
	}
	return all
}

func testEveryDamage(t *testing.T, whole files, m Manifest, commits int64) {
	want, err := recoverToWrite(t, whole.inMemory(t), m)
	rig.Must(t, err)
	if want.commits != commits {
		t.Fatalf("the whole store has %d commits, want %d", want.commits, commits)
	}
	for name, text := range whole {
		for what, damagedText := range damages(name, text) {
			before := maps.Clone(whole)
			before[name] = damagedText
			if damagedText == nil {
				delete(before, name)
			}
			f := before.inMemory(t)
			got, err := recoverToWrite(t, f, m)
			switch {
			case err == nil && (got.commits != want.commits || !maps.Equal(got.rows, want.rows)):
				t.Errorf("with %s %s, it opens as other data", name, what)
			case err != nil && !maps.EqualFunc(readFiles(t, f), before, bytes.Equal):
				t.Errorf("with %s %s, it changes files before it fails: %v", name, what, err)
			case err != nil && name != manifestFile && !errors.Is(err, ErrDamaged):
				t.Errorf("with %s %s, the error does not speak of damage: %v", name, what, err)
			}
		}
	}
}

func TestDamageIsRefusedUntouchedOrHarmless(t *testing.T) {
	t.Parallel()
	input := filepath.Join(t.TempDir(), "trace.csv")
	rig.Must(t, os.WriteFile(input, []byte("txn,op,key\n1,w,a\n"), 0o666))
	m := Manifest{Data: "test", Options: map[string]string{"trace": input}, Inputs: []string{"trace"}}

	f := folder{vfs.NewMem(), storeDir}
	for i, name := range []string{"fresh", "reopened once", "reopened twice"} {
		addEpochsTo(t, f, m, 3, 2)
		t.Run(name, func(t *testing.T) { testEveryDamage(t, readFiles(t, f), m, 3*int64(i+1)) })
	}
	t.Run("only loaded", func(t *testing.T) {
		f := folder{vfs.NewMem(), storeDir}
		addEpochsTo(t, f, m, 0, 0)
		testEveryDamage(t, readFiles(t, f), m, 0)
	})
	t.Run("with several logs", func(t *testing.T) {
		f := folder{vfs.NewMem(), storeDir}
		addEpochsTo(t, f, m, 9, 100)
		whole := readFiles(t, f)
		logs := slices.DeleteFunc(slices.Collect(maps.Keys(whole)), func(name string) bool { return filepath.Ext(name) != ".log" })
		if len(logs) < 3 {
			t.Fatalf("it has only the logs %v", logs)
		}
		testEveryDamage(t, whole, m, 9)
	})
	t.Run("of the first release", func(t *testing.T) {
		const dir = "../../cmd/contend/testdata/v1/store"
		m, err := Inspect(dir)
		rig.Must(t, err)
		testEveryDamage(t, readFiles(t, folder{vfs.Default, dir}), *m, 300)
	})
}

func TestAnEditedManifestOrInputIsRefused(t *testing.T) {
	t.Parallel()
	input := filepath.Join(t.TempDir(), "workload")
	rig.Must(t, os.WriteFile(input, []byte("readproportion=0.5\n"), 0o666))
	m := Manifest{Data: "test", Options: map[string]string{"file": input, "theta": "0.5"}, Inputs: []string{"file"}}
	f := folder{vfs.NewMem(), storeDir}
	addEpochsTo(t, f, m, 1, 1)
	addEpochsTo(t, f, m, 1, 1)
	for _, name := range []string{manifestFile, inputPrefix + "file"} {
		edited := readFiles(t, f)
		edited[name] = bytes.ReplaceAll(edited[name], []byte("0.5"), []byte("0.6"))
		_, err := recoverToWrite(t, edited.inMemory(t), m)
		rig.Fails(t, err, "damaged", name+" has changed")
	}
}
