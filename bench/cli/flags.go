package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/spell"
)

// A settingFlag keeps a flag's text for package sweep to check.
type settingFlag struct {
	sweep.Setting
	inputs sweep.Inputs
}

func (f settingFlag) String() string { return f.Default }

func (f settingFlag) Set(text string) error {
	f.inputs.Set(f.Name, text)
	return nil
}

func (f settingFlag) Type() string {
	if f.Switch {
		return "bool"
	}
	kinds := map[core.Kind]string{core.Int: "N", core.Float: "X", core.Path: "FILE", core.Text: "TEXT"}
	return cmp.Or(f.Hint, strings.Join(f.Choices, "|"), kinds[f.Kind])
}

// addSettings gives a command a flag for each setting, and returns where their
// texts will be.
func addSettings(cmd *cobra.Command, settings []sweep.Setting) sweep.Inputs {
	inputs := sweep.Inputs{}
	cmd.Flags().SortFlags = false
	for _, s := range settings {
		if cmd.Flags().Lookup(s.Name) == nil {
			addFlag(cmd.Flags(), s, inputs)
		}
	}
	return inputs
}

func addFlag(flags *pflag.FlagSet, s sweep.Setting, inputs sweep.Inputs) {
	if s.Switch {
		s.Default = ""
	}
	if flag := flags.VarPF(settingFlag{s, inputs}, s.Name, "", s.Usage); s.Switch {
		flag.NoOptDefVal = "true"
	}
}

// describeSettings lists settings under their groups' headings.
func describeSettings(settings []sweep.Setting) string {
	var out strings.Builder
	for len(settings) > 0 {
		group, flags := settings[0].Group, pflag.NewFlagSet("", pflag.ContinueOnError)
		flags.SortFlags = false
		for ; len(settings) > 0 && settings[0].Group == group; settings = settings[1:] {
			addFlag(flags, settings[0], nil)
		}
		fmt.Fprintf(&out, "\n%s:\n%s", group, flags.FlagUsagesWrapped(110))
	}
	return out.String()
}

func explainFlagError(cmd *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		var names []string
		cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
		if nearest, ok := spell.Nearest(cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName()), names); ok {
			return fmt.Errorf("%w; did you mean --%s?", err, nearest)
		}
	}
	return fmt.Errorf("%w; see \"%s --help\"", err, cmd.CommandPath())
}
