package promises

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

// A program runs contend with some arguments, and returns what it prints.
type program func(args ...string) string

func contend(t *testing.T) program {
	return func(args ...string) string {
		out, err := exec.Command("contend", args...).Output()
		rig.Must(t, err)
		return string(out)
	}
}

// completions returns the words that a shell would offer for the last argument.
// They come from the parser itself, and so include what the help leaves out.
func completions(run program, args ...string) (words []string) {
	for line := range strings.Lines(run(append([]string{"__complete"}, args...)...)) {
		word, _, _ := strings.Cut(strings.TrimSpace(line), "\t")
		if !strings.HasPrefix(word, ":") { // the last line is for the shell
			words = append(words, word)
		}
	}
	return words
}

var (
	// flagInHelp matches a flag and the hint at its value, as in "  --index hash|btree   ...".
	flagInHelp = regexp.MustCompile(`(?m)^(?:  -\w, |      )(--\S+)(?: (\S+))?  `)
	choices    = regexp.MustCompile(`^[a-z][a-z0-9-]*(\|[a-z0-9-]+)+$`)
	// These match the lines of "contend list".
	listHeading = regexp.MustCompile(`^\w+ \((--\w+)\)`)
	listItem    = regexp.MustCompile(`^  (\S+)`)
	listOption  = regexp.MustCompile(`^ +(--\S+)`)
	listChoices = regexp.MustCompile(`\(one of ([^()]+)\)\s*$`)
)

// commandLine lists the commands, their flags, and the values that the flags name.
func commandLine(run program) []string {
	lines := completions(run, "-")
	for _, command := range completions(run, "") {
		lines = append(lines, command)
		if command != "help" && command != "completion" { // cobra's own
			lines = append(lines, flagsOf(run, command)...)
		}
	}
	return append(lines, listed(run("list"))...)
}

func flagsOf(run program, command string) (lines []string) {
	long := ""
	for _, flag := range completions(run, command, "-") {
		if strings.HasPrefix(flag, "--") {
			long = flag
			lines = append(lines, command+" "+flag)
		} else { // a shorthand follows its flag
			lines = append(lines, command+" "+flag+" is "+long)
		}
	}
	for _, match := range flagInHelp.FindAllStringSubmatch(run(command, "--help"), -1) {
		flag, hint := command+" "+match[1], match[2]
		if hint == "" {
			lines = append(lines, flag+" needs no value")
		} else if choices.MatchString(hint) {
			for choice := range strings.SplitSeq(hint, "|") {
				lines = append(lines, flag+" "+choice)
			}
		}
	}
	return lines
}

// listed returns each protocol, workload and index, and which options it has. Two
// workloads may share a flag, so the flag alone does not show that both still do.
func listed(list string) (lines []string) {
	var kind, item string
	for line := range strings.Lines(list) {
		if match := listHeading.FindStringSubmatch(line); match != nil {
			kind = "run " + match[1]
		} else if match := listItem.FindStringSubmatch(line); match != nil {
			item = kind + " " + match[1]
			lines = append(lines, item)
		} else if match := listOption.FindStringSubmatch(line); match != nil {
			option := item + " " + match[1]
			lines = append(lines, option)
			if match := listChoices.FindStringSubmatch(line); match != nil {
				for choice := range strings.SplitSeq(match[1], ", ") {
					lines = append(lines, option+" "+choice)
				}
			}
		}
	}
	return lines
}

func TestEveryReleasedCommandAndFlagRemains(t *testing.T) {
	long(t)
	present := commandLine(contend(t))
	for _, release := range releases(t) {
		for _, line := range lostLines(t, filepath.Join(release, commandsFile), present) {
			t.Errorf("release %s had this, and it is gone: contend %s", filepath.Base(release), line)
		}
	}
}

func TestARemovedFlagOrChoiceIsCaught(t *testing.T) {
	long(t)
	whole := contend(t)
	removed := regexp.MustCompile(`(?m)^ *(--theta|-f\t|calibrate).*\n|\|mutex`)
	present := commandLine(func(args ...string) string { return removed.ReplaceAllString(whole(args...), "") })
	lost := lostLines(t, filepath.Join("testdata", "6734407", commandsFile), present)
	for _, want := range []string{"run --theta", "run --workload ycsb --theta", "run -f is --file", "run --profile mutex", "calibrate"} {
		if !slices.Contains(lost, want) {
			t.Errorf("%q is not among the losses %q", want, lost)
		}
	}
}
