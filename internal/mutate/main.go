// Command mutate measures the conformance kit. It puts bugs into Contend's protocols, and lists
// those that the kit misses. Run it from the top of the module.
//
//	go run ./internal/mutate cc/occ cc/lock      change one operator at a time in these folders
//	go run ./internal/mutate -planted FILE       try each bug of a file; planted.go has its form
//	go run ./internal/mutate -planted FILE -story -match NAME
package main

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
)

var (
	planted = flag.String("planted", "", "a file of planted bugs, in place of folders")
	match   = flag.String("match", "", "try only the mutants whose names match this regular expression")
	seeds   = flag.Int("seeds", 1, "how many seeds each mutant is tried on; 0 only checks that all compile")
	only    = flag.String("only", "", "run only this part of the kit")
	short   = flag.Bool("short", false, "run a tenth of the kit")
	rivals  = flag.String("compare", "", "count the episodes until each mutant is caught, for some of guided,pct,fuzz,random")
	story   = flag.Bool("story", false, "print the story of each failure")
)

func main() {
	flag.Parse()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(1)
	}
}

func run() error {
	wanted, err := regexp.Compile(*match)
	if err != nil {
		return err
	}
	t := &tree{map[string]*file{}}
	mutants, err := t.operatorMutants(flag.Args())
	if *planted != "" {
		mutants, err = t.plantedMutants(*planted)
	}
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "mutate")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }() // the system clears it in the end
	program, built, complaints, err := t.build(mutants, dir)
	if err != nil {
		return err
	}
	if *planted != "" && complaints != "" {
		return fmt.Errorf("a planted bug does not compile; they are numbered from 1:\n%s", complaints)
	}
	fmt.Printf("%d mutants, and %d more that do not compile\n", len(built), len(mutants)-len(built))
	if *seeds == 0 {
		return nil
	}
	if built = slices.DeleteFunc(built, func(m *mutant) bool { return !wanted.MatchString(m.name) }); *rivals != "" {
		return compareStrategies(program, built)
	}
	return judge(program, built)
}
