package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/artifact"
	"github.com/contend-db/contend/bench/internal/console"
)

func artifactCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "artifact DIR", Short: "Pack a study for an artifact committee, and write its paragraph on the method", Args: needs(1, 1, "a results folder"),
		Long: "Artifact packs the results in DIR and in the folders just inside it, with the source, the settings, the inputs, the\n" +
			"figures, and a script that runs it all again and compares. In a module of your own, use: go run . artifact DIR",
	}
	var request artifact.Request
	cmd.Flags().StringVar(&request.Out, "out", "artifact.tar.gz", "`FILE` to write")
	cmd.Flags().StringVarP(&request.Figures, "figures", "f", "", "figure `FILE` (default: that of the last report in DIR)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		request.Dir = args[0]
		method, err := artifact.Pack(cmd.Context(), request, consoleOf(cmd).Tell)
		if err != nil {
			return err
		}
		return show(cmd, fmt.Sprintf("%s\n\nWrote %s. That paragraph is in its method.tex. To try it, in another folder:\n\n  tar xzf %s && %s/reproduce.sh\n",
			method, request.Out, console.ShellWord(request.Out), artifact.Root))
	}
	return cmd
}
