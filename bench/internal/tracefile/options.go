package tracefile

import (
	"cmp"
	"fmt"

	"github.com/contend-db/contend/core"
)

// Options say how to read a trace. With none, everything is found from its content.
type Options struct {
	// Format is the name of the trace's form.
	Format string
	// Columns is the value of --trace-columns.
	Columns string
	// Lines is "reads" or "writes" if a line lists the keys of one transaction.
	Lines string
	Names Names
}

// Names says which names of columns and fields are known. Old stores are opened with
// BasicNames or ExactNames, so what those make of a file must never change.
type Names string

// The values of --trace-names.
const (
	AnyNames Names = ""
	// BasicNames leaves out the columns of blockchains and of change capture.
	BasicNames Names = "basic"
	// ExactNames turns off synonyms, the refusal of misspellings, and partitions too.
	ExactNames Names = "exact"
)

// ParseOptions reads the trace flags. A flag that is not given has no text.
func ParseOptions(text func(flag string) string) (Options, error) {
	var firstErr error
	choice := func(flag string, words ...string) string {
		if text(flag) == "" {
			return ""
		}
		word, err := core.Option{Choices: words}.Parse(text(flag))
		if err != nil {
			firstErr = cmp.Or(firstErr, fmt.Errorf("--%s: %w", flag, err))
		}
		return word
	}
	o := Options{
		Format:  choice("trace-format", FormNames()...),
		Columns: text("trace-columns"),
		Lines:   choice("trace-lines", "writes", "reads"),
		Names:   Names(choice("trace-names", "any", string(ExactNames), string(BasicNames))),
	}
	if o.Names == "any" {
		o.Names = AnyNames
	}
	return o, firstErr
}
