package machine

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"
	"time"
)

func TestOnlyACleanStampTellsAllTheCode(t *testing.T) {
	settings := func(modified string) []debug.BuildSetting {
		return []debug.BuildSetting{{Key: "vcs.revision", Value: "0123456789abcdef"}, {Key: "vcs.modified", Value: modified}}
	}
	for _, c := range []struct {
		info   debug.BuildInfo
		commit string
		exact  bool
	}{
		{debug.BuildInfo{}, "", false},
		{debug.BuildInfo{Main: debug.Module{Version: "v1.0.0", Sum: "h1:x"}}, "v1.0.0", true},
		{debug.BuildInfo{Settings: settings("false"), Deps: []*debug.Module{{Sum: "h1:x"}}}, "0123456789ab", true},
		{debug.BuildInfo{Settings: settings("true")}, "0123456789ab-dirty", false},
		{debug.BuildInfo{Settings: settings("false"), Deps: []*debug.Module{{Replace: &debug.Module{Path: "../clone"}}}}, "0123456789ab", false},
	} {
		if commit, exact := stamp(&c.info); commit != c.commit || exact != c.exact {
			t.Errorf("%+v: got %q, %v", c.info, commit, exact)
		}
	}
	one := This() // a test has no stamp
	other := one
	if other.Binary = "another"; len(one.Binary) != 8 || one.Build() == other.Build() {
		t.Errorf("the builds are %q and %q", one.Build(), other.Build())
	}
}

func TestThreadsThatOutnumberTheCoresWaitForThem(t *testing.T) {
	if _, err := os.Stat("/proc/self/schedstat"); err != nil {
		t.Skip("this system does not say how long threads wait")
	}
	threads := 4 * runtime.NumCPU()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
	before, end := CPUWait(), time.Now().Add(time.Minute)
	var all sync.WaitGroup
	for range threads {
		all.Go(func() {
			for CPUWait()-before < 100*time.Millisecond && time.Now().Before(end) {
				runtime.Gosched()
			}
		})
	}
	if all.Wait(); CPUWait()-before < 100*time.Millisecond {
		t.Errorf("they waited for %v", CPUWait()-before)
	}
}
