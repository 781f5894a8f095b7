// Package console is where a command prints: results to one stream, and messages and
// progress to the other.
package console

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/contend-db/contend/internal/printable"
)

// A Console is a command's standard output and standard error.
type Console struct{ Out, Err io.Writer }

// Tell prints a message that is no result.
func (c Console) Tell(format string, args ...any) {
	_, _ = fmt.Fprintln(c.Err, "contend: "+printable.Lines(fmt.Sprintf(format, args...))) // a fault has nowhere else to go
}

// OnTerminal reports whether messages go to a terminal.
func (c Console) OnTerminal() bool {
	stderr, _ := c.Err.(*os.File)
	return stderr != nil && term.IsTerminal(int(stderr.Fd()))
}

// ProgressBar returns a bar that shows only on a terminal. It is drawn between real runs
// only, so it takes no time from them.
func (c Console) ProgressBar(steps int) *progressbar.ProgressBar {
	return progressbar.NewOptions(max(steps, 1), progressbar.OptionSetWriter(c.Err),
		progressbar.OptionSetVisibility(c.OnTerminal()),
		progressbar.OptionShowCount(), progressbar.OptionSetWidth(24), progressbar.OptionClearOnFinish())
}

var needsNoQuotes = regexp.MustCompile(`^[\w./:@+-]+$`)

// ShellWord quotes a path in a command that the user may paste.
func ShellWord(path string) string {
	if needsNoQuotes.MatchString(path) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}

// A Failure is an error that came after the input was found good. It has an exit status of its own.
type Failure struct{ error }

func (f Failure) Unwrap() error { return f.error }

// Failed makes an error a Failure, unless it is nil.
func Failed(err error) error {
	if err == nil {
		return nil
	}
	return Failure{err}
}
