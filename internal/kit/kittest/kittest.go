// Package kittest is for the tests that plant a fault, and show that the kit finds it.
package kittest

import (
	"errors"
	"testing"

	"github.com/contend-db/contend/internal/kit"
)

// Catches fails the test unless a part of the kit fails the protocol on each of 20 seeds.
func Catches(t *testing.T, subject kit.Subject, only string) {
	t.Helper()
	for seed := uint64(1); seed <= 20; seed++ {
		_, err := kit.Run(t.Context(), kit.Config{Subject: subject, Seed: seed, Only: only, NoShrink: true})
		if _, caught := errors.AsType[*kit.Failure](err); !caught {
			t.Errorf("with seed %d, %s gave %v", seed, only, err)
		}
	}
}
