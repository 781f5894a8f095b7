package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/report"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/core"
)

type reportFlags struct {
	out, x string
	where  []string
}

func reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "report DIR...", Short: "Make a page, figures and data files from saved results", Args: needs(1, math.MaxInt, "one or more results folders"),
		Long: "Report merges results folders, and the results folders inside them, such as a sweep's shards.",
	}
	var flags reportFlags
	cmd.Flags().StringVar(&flags.out, "out", "", "`DIR` for the report (default: report, in the first folder)")
	cmd.Flags().StringVar(&flags.x, "x", "", "`SETTING` for the x axis (default: the one with the most values)")
	cmd.Flags().StringArrayVar(&flags.where, "where", nil, "keep only the runs with `NAME=VALUE[,VALUE]`; may be repeated")
	cmd.RunE = func(cmd *cobra.Command, dirs []string) error { return writeReport(cmd, dirs, flags) }
	return cmd
}

// resultFiles finds the results in a path, and in the folders inside it.
func resultFiles(path string) ([]string, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, err
	}
	entries, err := os.ReadDir(path)
	var files []string
	for _, entry := range entries {
		inner := filepath.Join(path, entry.Name())
		if entry.Name() != result.FileName {
			inner = filepath.Join(inner, result.FileName)
		}
		if _, err := os.Stat(inner); err == nil {
			files = append(files, inner)
		}
	}
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s has no %s: %w", path, result.FileName, fs.ErrNotExist)
	}
	return files, err
}

// gather reads results, and takes a run that is there twice once.
func gather(cmd *cobra.Command, paths []string) (all []*result.Result, dirs map[*result.Result]string, err error) {
	dirs, seen := map[*result.Result]string{}, map[string]bool{}
	for _, path := range paths {
		files, err := resultFiles(path)
		if err != nil {
			return nil, nil, err
		}
		for _, file := range files {
			results, err := readResults(cmd, file)
			dir, errDir := filepath.Abs(filepath.Dir(file))
			if err = errors.Join(err, errDir); err != nil {
				return nil, nil, err
			}
			for _, r := range results {
				if key := fmt.Sprint(r.ID, r.Started.UnixNano(), r.Machine, r.Seconds); r.ID == "" || !seen[key] {
					seen[key], dirs[r], all = true, dir, append(all, r)
				}
			}
		}
	}
	return all, dirs, nil
}

func writeReport(cmd *cobra.Command, paths []string, flags reportFlags) error {
	results, dirs, err := gather(cmd, paths)
	if err != nil {
		return err
	}
	for _, condition := range flags.where {
		name, values, ok := strings.Cut(condition, "=")
		if !ok {
			return fmt.Errorf("--where: %q is not of the form NAME=VALUE", condition)
		}
		// A run of another protocol or workload has no such setting, and stays.
		has := false
		results = slices.DeleteFunc(results, func(r *result.Result) bool {
			own := r.Setting(name)
			has = has || own != ""
			return own != "" && !slices.ContainsFunc(strings.Split(values, ","), func(value string) bool { return result.Order(own, value) == 0 })
		})
		if !has || len(results) == 0 {
			return fmt.Errorf("--where: no run has %s", condition)
		}
	}
	if len(results) == 0 {
		return fmt.Errorf("%s has no finished run", strings.Join(paths, ", "))
	}
	if flags.x != "" && !slices.ContainsFunc(results, func(r *result.Result) bool { _, ok := result.Number(r.Setting(flags.x)); return ok }) {
		return fmt.Errorf("--x: no run has a numeric setting named %q", flags.x)
	}
	beside := paths[0]
	if info, err := os.Stat(beside); err == nil && !info.IsDir() {
		beside = filepath.Dir(beside)
	}
	out := cmp.Or(flags.out, filepath.Join(beside, "report"))
	dir, err := filepath.Abs(out)
	if err != nil {
		return err
	}
	options := report.Options{Dirs: dirs, X: flags.x, Protocols: sweep.DefaultProtocols()}
	for _, d := range core.Protocols() {
		if !slices.Contains(options.Protocols, d.Name) {
			options.Protocols = append(options.Protocols, d.Name)
		}
	}
	if err := report.Write(dir, results, options); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	return show(cmd, fmt.Sprintf("Wrote the report of %d runs: %s\n", len(results), filepath.Join(out, report.Page)))
}
