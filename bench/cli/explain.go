package cli

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/explain"
	"github.com/contend-db/contend/bench/internal/result"
)

func explainCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "explain", Short: "Say why each protocol has the throughput that it has"}
	read := addExperiment(cmd, "It runs as \"contend run\" does, and says where the time went and what was fought over.\n"+
		"With --simulate it also runs each protocol again without each of its largest costs.\n"+
		"--json prints one document, with the runs and the gaps between them.\n\n")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		inputs, err := read()
		if err != nil {
			return err
		}
		inputs.Set("explain", "true")
		x, err := newExperiment(cmd, inputs)
		if err != nil {
			return err
		}
		s, err := run(cmd, x.Quietly())
		if s == nil {
			return err
		}
		if slices.ContainsFunc(s.Results, func(r *result.Result) bool { return r.Explanation == nil && r.Error == "" }) {
			tell(cmd, "some runs in %s were made without an explanation, and --resume does not make them again", s.Folder.Dir)
		}
		if !x.On("json") {
			return errors.Join(err, show(cmd, resultsTable(s.Folder.Dir, s.Results)+"\n"+howToReport(s)+"\n"))
		}
		tell(cmd, "%s", howToReport(s))
		return errors.Join(err, console.Failed(json.NewEncoder(cmd.OutOrStdout()).Encode(explain.NewDocument(s.Results))))
	}
	return cmd
}
