package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
)

// Turns runs two programs in turns.
//
// Each turn is a process of its own, which adds one repeat of the sweep to its side's folder. So the
// repeats differ in all that two runs of one program can differ in, such as where their memory lies.
// The side that goes first changes from pair to pair. Only flags that every release has are used.
type Turns struct {
	// Programs has the old one and the new, as IsResults describes them.
	Programs [2]string
	// Flags are those of "contend run".
	Flags []string
	Pairs int
	// The Question is tried after the first pair, so that a slip in it costs little.
	Question
	// Out gets the folders old and new. If it is empty, Run makes one.
	Out string

	store string // of a durable sweep, once the first turn has shown it
}

// Run returns the results folders of the two sides.
func (t *Turns) Run(ctx context.Context, c console.Console) (dirs [2]string, err error) {
	for _, flag := range t.Flags {
		if name, _, _ := strings.Cut(flag, "="); slices.Contains([]string{"--repeat", "--out", "--resume", "--shard", "--label"}, name) {
			return dirs, fmt.Errorf("%s is set by compare itself, which takes --pairs and --out before the two dashes", name)
		}
	}
	if entries, _ := os.ReadDir(t.Out); len(entries) > 0 {
		return dirs, fmt.Errorf("--out: %s is not empty", t.Out)
	}
	scratch, err := os.MkdirTemp("", "contend-compare-")
	if err != nil {
		return dirs, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()
	var files [2]string
	for side, argument := range t.Programs {
		if files[side], err = program(ctx, argument, filepath.Join(scratch, sideNames[side])); err != nil {
			return dirs, fmt.Errorf("%s: %w", argument, err)
		}
	}
	if t.Out == "" {
		if t.Out, err = result.DatedDir("compare-"); err != nil {
			return dirs, err
		}
		defer func() { _ = os.Remove(t.Out) }() // which takes it only if nothing has run
	}
	dirs = [2]string{filepath.Join(t.Out, "old"), filepath.Join(t.Out, "new")}
	bar, began := c.ProgressBar(t.Pairs), time.Now()
	defer func() { _ = bar.Clear() }() // progress is a courtesy
	for pair := range t.Pairs {
		for _, side := range []int{pair % 2, 1 - pair%2} {
			if err := t.turn(ctx, files[side], dirs[side], pair+1); err != nil {
				return dirs, fmt.Errorf("%s: %w", t.Programs[side], err)
			}
		}
		if pair == 0 {
			if _, err := Folders(dirs, t.Question, c.Tell); err != nil {
				return dirs, err
			}
			c.Tell("%d more pairs, in about %v", t.Pairs-1, (time.Since(began) * time.Duration(t.Pairs-1)).Round(time.Second))
		}
		_ = bar.Add(1)
	}
	return dirs, nil
}

func (t *Turns) turn(ctx context.Context, file, dir string, repeat int) error {
	before, _ := os.Stat(filepath.Join(dir, result.FileName))
	cmd := exec.CommandContext(ctx, file, slices.Concat([]string{"run"}, t.Flags,
		[]string{"--resume", "--out", dir, "--label", filepath.Base(dir), "--repeat", strconv.Itoa(repeat)})...)
	if t.store != "" { // a run would go on from the data of the one before
		cmd.Args = append(cmd.Args, "--store", fmt.Sprintf("%s-%s-%d", t.store, filepath.Base(dir), repeat))
	}
	var said strings.Builder
	cmd.Stderr = &said
	err := cmd.Run()
	after, _ := os.Stat(filepath.Join(dir, result.FileName))
	added := after != nil && after.Size() > 0 && (before == nil || after.Size() > before.Size())
	// Status 1 with new results says that a run failed its check. The comparison shows that.
	if added && (err == nil || cmd.ProcessState.ExitCode() == 1) {
		saved, err := sweep.ReadSaved(dir)
		t.store = cmp.Or(t.store, strings.Join(saved["store"].Texts, ""))
		return err
	}
	if err == nil {
		return errors.New("it saved no results, so it is no contend command")
	}
	return fmt.Errorf("%w: %s", err, strings.TrimSpace(said.String()))
}
