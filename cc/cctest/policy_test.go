package cctest

import (
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

func TestTheBenchmarksSweepThePolicy(t *testing.T) {
	policies, err := readPolicies("backoff=none,uniform:50µs --prefetch=off")
	rig.Must(t, err)
	if len(policies) != 2 || policies[1].name != "/backoff=uniform:50us/prefetch=off" || !policies[0].policy.NoPrefetch || policies[0].policy == policies[1].policy {
		t.Errorf("got %+v", policies)
	}
	_, err = readPolicies("back-off=none")
	rig.Fails(t, err, policyVariable, "backoff, abort-buffer, max-retries, prefetch")
}
