package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A verdict is what one run of the kit said: the check that failed, or else the digest of its steps.
type verdict struct {
	caught bool
	text   string
	trials int
}

// check runs the kit on a mutant, or on none if that is zero.
func check(program, protocol string, mutant, seed int, flags ...string) verdict {
	const longest = 3 * time.Minute // a mutant may take steps for ever, and finish a transaction now and then
	ctx, cancel := context.WithTimeout(context.Background(), longest)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, "-protocol", protocol, "-seed", strconv.Itoa(seed), "-only", *only, fmt.Sprint("-short=", *short), fmt.Sprint("-story=", *story))
	cmd.Args = append(cmd.Args, flags...)
	cmd.Env = append(os.Environ(), fmt.Sprint(mutantVariable, "=", mutant))
	out, err := cmd.CombinedOutput()
	if ctx.Err() != nil {
		return verdict{text: "too slow"}
	}
	v := verdict{caught: err != nil, text: string(out)}
	if *story {
		return v
	}
	if _, err := fmt.Sscanf(string(out), "%s %d\n", &v.text, &v.trials); err != nil {
		v.text, _, _ = strings.Cut(string(out), "\n") // it has crashed
	}
	return v
}

// inOrder runs jobs on all cores, and passes their results on in order.
func inOrder[T any](n int, job func(i int) T, result func(i int, value T)) {
	results, cores := make([]chan T, n), make(chan struct{}, runtime.GOMAXPROCS(0))
	for i := range results {
		results[i] = make(chan T, 1)
	}
	go func() {
		for i := range results {
			cores <- struct{}{}
			go func() { results[i] <- job(i); <-cores }()
		}
	}()
	for i := range results {
		result(i, <-results[i])
	}
}

// judge tries each mutant. An operator's mutant that the kit passes is compared with the protocol
// as it is: if all their trials took the same steps, it has changed nothing that the kit could see.
func judge(program string, mutants []*mutant) (err error) {
	var digests map[string]string
	if *planted == "" {
		if digests, err = soundDigests(program, mutants); err != nil {
			return err
		}
	}
	var caught, alike, missed int
	type outcome struct {
		checks []string
		alike  bool
	}
	inOrder(len(mutants), func(i int) (o outcome) {
		o.alike = *planted == ""
		for seed := 1; seed <= *seeds; seed++ {
			for _, protocol := range mutants[i].protocols {
				v := check(program, protocol, mutants[i].number, seed)
				if o.alike = o.alike && (seed > 1 || v.text == digests[protocol]); v.caught {
					o.checks = append(o.checks, v.text)
					break
				}
			}
		}
		return o
	}, func(i int, o outcome) {
		word := "MISSED"
		switch {
		case len(o.checks) == *seeds:
			word, caught = "caught", caught+1
		case o.alike:
			word, alike = "alike ", alike+1
		default:
			missed++
		}
		fmt.Printf("%s %d/%d  %-50s %s\n", word, len(o.checks), *seeds, mutants[i].name, strings.Join(o.checks, " "))
	})
	fmt.Printf("%d caught on every seed, %d missed, and %d that took the same steps as the protocol in every trial\n", caught, missed, alike)
	if *planted != "" && missed > 0 {
		return errors.New("the kit misses a planted bug")
	}
	return nil
}

// soundDigests runs the kit on the protocols as they are.
func soundDigests(program string, mutants []*mutant, flags ...string) (digests map[string]string, err error) {
	var protocols []string
	for _, m := range mutants {
		protocols = append(protocols, m.protocols...)
	}
	protocols, digests = slices.Compact(slices.Sorted(slices.Values(protocols))), map[string]string{}
	inOrder(len(protocols), func(i int) verdict { return check(program, protocols[i], 0, 1, flags...) }, func(i int, v verdict) {
		if digests[protocols[i]] = v.text; v.caught {
			err = fmt.Errorf("%s fails with no mutant: %s", protocols[i], v.text)
		}
	})
	return digests, err
}
