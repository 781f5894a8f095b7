// Package kittest runs parts of the kit for Contend's own tests.
package kittest

import (
	"errors"
	"testing"

	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/rig"
)

// Catches fails the test unless a part of the kit fails the protocol on each of 20 seeds.
func Catches(t *testing.T, subject kit.Subject, only string) {
	t.Helper()
	for seed := uint64(1); seed <= 20; seed++ {
		_, err := kit.Run(t.Context(), kit.Config{Subject: subject, Seed: seed, Only: only, NoStory: true})
		if _, caught := errors.AsType[*kit.Failure](err); !caught {
			t.Errorf("with seed %d, %s gave %v", seed, only, err)
		}
	}
}

// Passes fails the test unless a protocol passes a tenth of the kit. It is for a setting that the
// protocol's whole run does not try.
func Passes(t *testing.T, protocol string, options ...string) {
	t.Helper()
	run(t, kit.Config{Short: true}, protocol, options)
}

// NothingStarves fails the test unless a protocol that claims so passes the checks for starvation.
func NothingStarves(t *testing.T, protocol string, options ...string) {
	t.Helper()
	rig.OnlySimulates(t)
	run(t, kit.Config{Only: "starvation"}, protocol, options)
}

func run(t *testing.T, config kit.Config, protocol string, options []string) {
	t.Helper()
	subject, err := kit.NewSubject(protocol, options)
	rig.Must(t, err)
	config.Subject, config.Seed = subject, 1
	_, err = kit.Run(t.Context(), config)
	rig.Must(t, err)
}
