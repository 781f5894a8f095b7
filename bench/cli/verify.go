package cli

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/stores"
)

func verifyCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "verify --store DIR", Short: "Recover a store and check its data, changing nothing", Args: flagsOnly("the folder goes after --store")}
	dir := cmd.Flags().String("store", "", "the store's folder, `DIR`")
	asJSON := cmd.Flags().Bool("json", false, "print the verdict as JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *dir == "" {
			return errors.New("verify needs --store DIR")
		}
		var verdict struct {
			OK      bool   `json:"ok"`
			Commits int64  `json:"commits"`
			Data    string `json:"data,omitempty"`
			Error   string `json:"error,omitempty"`
		}
		m, err := stores.Find(*dir)
		if err != nil {
			err = fmt.Errorf("--store: %w", err)
		} else {
			verdict.Data = m.Data
			verdict.Commits, err = stores.Verify(cmd.Context(), *dir, m)
			err = console.Failed(err)
		}
		verdict.OK = err == nil
		if !verdict.OK {
			verdict.Error = err.Error()
		}
		if *asJSON {
			return errors.Join(err, console.Failed(json.NewEncoder(cmd.OutOrStdout()).Encode(verdict)))
		} else if err != nil {
			return err
		}
		return show(cmd, fmt.Sprintf("ok: %d durable commits in %s\n", verdict.Commits, m.Data))
	}
	return cmd
}
