package result

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/gofrs/flock"

	"github.com/contend-db/contend/internal/rig"
)

func TestALockKeepsOthersOutUntilItIsReleased(t *testing.T) {
	dir := t.TempDir()
	notify := t.Errorf
	first, err := LockDir(dir, notify)
	rig.Must(t, err)
	_, err = LockDir(dir, notify)
	rig.Fails(t, err, "in use by another run")
	first.Release()
	second, err := LockDir(dir, notify)
	rig.Must(t, err)
	second.Release()
}

func TestAFileSystemWithoutLocksGetsANotice(t *testing.T) {
	notice := ""
	unsupported := func(*flock.Flock) (bool, error) { return false, errors.ErrUnsupported }
	lock, err := lockDir(t.TempDir(), func(format string, args ...any) { notice = fmt.Sprintf(format, args...) }, unsupported)
	rig.Must(t, err)
	lock.Release()
	if !strings.Contains(notice, "cannot be locked") {
		t.Errorf("the notice is %q", notice)
	}
}
