package result

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// lockFile stays in the folder. If it were removed, one process could hold the lock
// of the removed file while another locked a new one.
const lockFile = ".lock"

// A Lock keeps other runs out of a folder. It is the operating system's lock, so it
// ends with the process, even after a kill.
type Lock struct{ file *flock.Flock }

// LockDir locks a folder, and makes it if need be. On a file system that has no
// locks it calls tell, and succeeds.
func LockDir(dir string, tell func(format string, args ...any)) (*Lock, error) {
	return lockDir(dir, tell, (*flock.Flock).TryLock)
}

func lockDir(dir string, tell func(string, ...any), try func(*flock.Flock) (bool, error)) (*Lock, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	// NFS locks only a file that is open for writing.
	file := flock.New(filepath.Join(dir, lockFile), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	locked, err := try(file)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, err
	case err != nil:
		tell("%s cannot be locked (%v), so take care that no other run uses it", dir, err)
	case !locked:
		return nil, fmt.Errorf("%s is in use by another run; wait for that to end, or give another folder", dir)
	}
	return &Lock{file}, nil
}

// Release lets other runs into the folder.
func (l *Lock) Release() {
	_ = l.file.Close() // failing that, the lock ends with the process
}
