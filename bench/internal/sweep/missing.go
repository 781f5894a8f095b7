package sweep

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
)

// A Folder is a results folder that has been read.
type Folder struct {
	Dir     string
	Results []*result.Result
}

// A Gap is what one sweep lacks, in sentences for the user.
type Gap struct {
	Summary string
	Details []string
}

// A Filter reports whether a run is wanted, given a way to look up its settings.
type Filter func(setting func(name string) string) bool

// A savedSweep is the folders that hold one sweep, such as its shards.
type savedSweep struct {
	*outline
	dirs []string
	// shardOf gives each folder's shard, which is 1 if there are no shards.
	shardOf map[string]int
	results []*result.Result
	// platforms has the build and hardware of its results.
	platforms []string
}

// finishedRuns has the planned runs that have a result, by platform. Runs of two
// platforms are never compared, so one cannot stand in for the other.
type finishedRuns map[string]map[runKey]bool

// Missing compares results with the sweeps that their folders were to hold. It
// returns what the sweeps lack, and what each result's comparison should have. Only
// the runs that pass the filter count, or all if it is nil.
func Missing(folders []Folder, wanted Filter) ([]Gap, map[*result.Result]*result.Expected) {
	sweeps, finished, gaps := readSweeps(folders)
	expected := map[*result.Result]*result.Expected{}
	for _, s := range sweeps {
		runs := slices.DeleteFunc(slices.Clone(s.runs), func(p *plannedRun) bool {
			return wanted != nil && !wanted(func(name string) string { return recorded(p.settings[name]) })
		})
		comparison := s.expected(runs)
		for _, r := range s.results {
			expected[r] = comparison
		}
		gaps = append(gaps, s.gaps(runs, finished)...)
	}
	return gaps, expected
}

// readSweeps groups folders by their sweep. A sweep that cannot be read is a gap.
func readSweeps(folders []Folder) (sweeps []*savedSweep, finished finishedRuns, unreadable []Gap) {
	examples := map[string]*result.Result{}
	for _, folder := range folders {
		for _, r := range folder.Results {
			examples[r.Workload] = r
		}
	}
	finished = finishedRuns{}
	byValues := map[string]*savedSweep{}
	add := func(folder Folder) error {
		saved, err := ReadSaved(folder.Dir)
		if saved == nil || err != nil {
			return err
		}
		values, shard := savedValues(saved)
		key := fmt.Sprintf("%q", values) // maps are printed in order
		if byValues[key] == nil {
			o, err := newOutline(values, examples)
			if err != nil {
				return err
			}
			byValues[key] = &savedSweep{outline: o, shardOf: map[string]int{}}
			sweeps = append(sweeps, byValues[key])
		}
		byValues[key].add(folder, shard, finished)
		return nil
	}
	for _, folder := range folders {
		if err := add(folder); err != nil {
			unreadable = append(unreadable, Gap{Summary: fmt.Sprintf("It is not known whether %s has all its runs: %v", folder.Dir, err)})
		}
	}
	return sweeps, finished, unreadable
}

func (s *savedSweep) add(folder Folder, shard int, finished finishedRuns) {
	ordered.Add(&s.dirs, folder.Dir)
	s.shardOf[folder.Dir] = shard
	s.results = append(s.results, folder.Results...)
	matched := s.match(folder.Results, shard)
	for _, r := range folder.Results {
		platform := "build " + r.Machine.Build() + " on " + r.Machine.Hardware()
		ordered.Add(&s.platforms, platform)
		if finished[platform] == nil {
			finished[platform] = map[runKey]bool{}
		}
		if p := matched[r]; p != nil {
			finished[platform][p.key] = true
		}
	}
}

// lacking returns the runs that none of the platforms has finished.
func (f finishedRuns) lacking(runs []*plannedRun, platforms ...string) []*plannedRun {
	return slices.DeleteFunc(slices.Clone(runs), func(p *plannedRun) bool {
		return slices.ContainsFunc(platforms, func(platform string) bool { return f[platform][p.key] })
	})
}

func (s *savedSweep) gaps(runs []*plannedRun, finished finishedRuns) (gaps []Gap) {
	name := "the sweep in " + shortList(s.dirs)
	platforms := s.platforms
	if len(platforms) == 0 {
		platforms = slices.Collect(maps.Keys(finished))
	}
	missing := finished.lacking(runs, platforms...)
	if len(missing) > 0 {
		summary := fmt.Sprintf("INCOMPLETE: %s lacks %d of its %d runs.", name, len(missing), len(runs))
		gaps = append(gaps, Gap{Summary: summary + s.describeFolders(missing), Details: s.describeRuns(missing)})
	}

	var shares []string
	divided := false
	for _, platform := range s.platforms {
		lacks := len(finished.lacking(runs, platform))
		divided = divided || lacks > len(missing)
		shares = append(shares, fmt.Sprintf("%d of %d runs are from %s", len(runs)-lacks, len(runs), platform))
	}
	if divided {
		summary := fmt.Sprintf("INCOMPLETE: %s is divided among builds or kinds of hardware, whose runs are not compared with each other.", name)
		gaps = append(gaps, Gap{Summary: summary, Details: shares})
	}
	return gaps
}

// describeFolders names the shards that have no folder, and the unfinished folders.
func (s *savedSweep) describeFolders(missing []*plannedRun) (text string) {
	lacking := map[int]bool{}
	for _, p := range missing {
		lacking[p.Shard] = true
	}
	var unfinished, absent []string
	for _, dir := range s.dirs {
		if lacking[s.shardOf[dir]] {
			unfinished = append(unfinished, dir)
		}
	}
	for _, shard := range s.shardOf {
		delete(lacking, shard)
	}
	for _, shard := range slices.Sorted(maps.Keys(lacking)) {
		absent = append(absent, fmt.Sprintf("%d/%d", shard, s.shards))
	}
	if len(absent) > 0 {
		text += " Shards that are not here: " + shortList(absent) + "."
	}
	if len(unfinished) > 0 {
		text += " To finish with --resume: " + shortList(unfinished) + "."
	}
	return text
}

// maxListed is how many items of a list the user is shown.
const maxListed = 10

// describeRuns has a line for each point of the sweep that lacks runs.
func (s *savedSweep) describeRuns(missing []*plannedRun) (lines []string) {
	axes := slices.DeleteFunc(slices.Clone(s.swept), func(name string) bool { return name == "protocol" || strings.Contains(name, ".") })
	points := ordered.GroupBy(missing, func(p *plannedRun) string { return p.settings.Format(axes) })
	for _, runs := range points[:min(len(points), maxListed)] {
		var rivals []string
		for _, own := range ordered.GroupBy(runs, func(p *plannedRun) string { return s.rival(p).Name() }) {
			var repeats []string
			for _, p := range own {
				repeats = append(repeats, fmt.Sprint(p.Repeat))
			}
			rivals = append(rivals, fmt.Sprintf("%s (repeat %s)", s.rival(own[0]).Name(), shortList(repeats)))
		}
		point := runs[0].settings.Format(axes)
		if point != "" {
			point = " at " + point
		}
		lines = append(lines, "missing"+point+": "+shortList(rivals))
	}
	if len(points) > maxListed {
		lines = append(lines, fmt.Sprintf("and runs at %d more points", len(points)-maxListed))
	}
	return lines
}

func shortList(items []string) string {
	if len(items) <= maxListed {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:maxListed], ", "), len(items)-maxListed)
}
