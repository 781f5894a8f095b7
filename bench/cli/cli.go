// Package cli is the contend command. A module of your own gets it, with your
// protocols and workloads in it, from a main function of one line:
//
//	func main() { cli.Main() }
//
// It has Contend's workloads, and the protocols that the program imports.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/machine"
	// Each import registers a workload.
	_ "github.com/contend-db/contend/bench/smallbank"
	_ "github.com/contend-db/contend/bench/tpcc"
	_ "github.com/contend-db/contend/bench/trace"
	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/internal/durable"
	"github.com/contend-db/contend/internal/printable"
)

// The exit statuses.
const (
	exitFailed      = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// Main runs the command that the process's arguments name, and exits.
func Main() {
	_, machine.MainFile, _, _ = runtime.Caller(1)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:           "contend",
		Short:         "Contend races concurrency-control protocols, and checks that they are correct.",
		Version:       "see the template", // any text turns --version on
		SilenceErrors: true, SilenceUsage: true,
	}
	root.AddCommand(runCommand(), explainCommand(), listCommand(), newCommand(), checkCommand(), traceCommand(), planCommand(), verifyCommand(),
		reportCommand(), compareCommand(), artifactCommand(), paperCommand(), calibrateCommand(), validateCommand())
	// Naming the build reads the whole program and may run git, so it waits to be asked.
	cobra.AddTemplateFunc("build", func() string { return machine.This().Build() })
	root.SetVersionTemplate("{{.Name}} version {{build}}\n")
	root.SetFlagErrorFunc(explainFlagError)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	err := untilInterrupted(ctx, func() error { return root.ExecuteContext(ctx) })
	if err == nil {
		return 0
	}
	status := exitBadInput
	if ctx.Err() != nil {
		status, err = exitInterrupted, errors.New("interrupted")
	} else if errors.As(err, new(console.Failure)) || errors.Is(err, durable.ErrDamaged) {
		status = exitFailed
	}
	tell(root, "%v", err)
	return status
}

// windDown is how long a command gets after Ctrl-C to stop by itself.
const windDown = 700 * time.Millisecond

// untilInterrupted runs a command. After Ctrl-C it does not wait long for one that is in
// a stage that cannot be stopped, such as reading a trace. Ending the process there loses
// nothing: finished runs are saved, files appear only when whole, and a store recovers.
func untilInterrupted(ctx context.Context, command func() error) error {
	done := make(chan error, 2)
	go func() { done <- command() }()
	defer context.AfterFunc(ctx, func() {
		time.Sleep(windDown)
		done <- ctx.Err()
	})()
	return <-done
}

func consoleOf(cmd *cobra.Command) console.Console {
	return console.Console{Out: cmd.OutOrStdout(), Err: cmd.ErrOrStderr()}
}

// tell prints a message that is no result.
func tell(cmd *cobra.Command, format string, args ...any) { consoleOf(cmd).Tell(format, args...) }

// show prints a result that is for people to read.
func show(cmd *cobra.Command, text string) error {
	_, err := io.WriteString(cmd.OutOrStdout(), printable.Lines(text))
	return console.Failed(err)
}

// needs wants so many arguments, and says what they are if some are missing.
func needs(least, most int, what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("%s takes %s: %s", cmd.Name(), what, cmd.UseLine())
		}
		return nil
	}
}

// flagsOnly wants no arguments, and has a hint for the user who gives one.
func flagsOnly(hint string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			return fmt.Errorf("%s takes only flags, and got %q; %s", cmd.Name(), args[0], hint)
		}
		return nil
	}
}
