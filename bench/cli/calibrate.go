package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/textfile"
)

// modelFile is where calibrate saves this machine's model, and where validate looks for it.
const modelFile = "model.toml"

func calibrateCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "calibrate", Short: "Measure this machine, and save a cost model for --simulate", Args: flagsOnly("see --help")}
	out := cmd.Flags().String("out", modelFile, "the new `FILE` to save it in")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if machine.FreeMemory() < costs.Memory {
			return fmt.Errorf("calibrating needs %d GiB of free memory", costs.Memory>>30)
		}
		if _, err := os.Stat(*out); !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("--out: %s exists or cannot be reached; give a new file", *out)
		}
		return textfile.Create(*out, func(w io.Writer) error {
			tell(cmd, "measuring for about a minute; leave the machine otherwise idle")
			model, err := costs.Calibrate(cmd.Context(), func(notice string) { tell(cmd, "%s", notice) })
			if err != nil {
				return console.Failed(err)
			}
			text, err := costs.Text(model)
			if err == nil {
				_, err = w.Write(text)
			}
			return errors.Join(console.Failed(err), show(cmd, fmt.Sprintf("%s\nSaved. To use it: contend run --simulate --model %s\n", text, console.ShellWord(*out))))
		})
	}
	return cmd
}
