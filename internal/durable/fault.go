package durable

import (
	"fmt"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// Pebble treats a failed write as the end of the process. It calls Fatalf, and if
// that returns, the commit reports success; or it panics; or, in a flush, it
// retries for ever. So every call into it runs on a goroutine of its own, and the
// first failure parks the goroutine that met it and fails the store.

func (s *Store) fail(err error) {
	s.failOnce.Do(func() {
		s.failure = err
		close(s.failed)
	})
}

func (s *Store) die(err error) {
	s.fail(err)
	select {}
}

type logger struct{ s *Store }

func (logger) Infof(string, ...any)  {}
func (logger) Errorf(string, ...any) {} // any that matters also fails a call

func (l logger) Fatalf(format string, args ...any) { l.s.die(fmt.Errorf(format, args...)) }

// do runs one step, and returns nil only if the step itself did. A step can outlive
// the call, so it must not touch the engine.
func (s *Store) do(doing string, step func() error) error {
	done := make(chan struct{})
	go func() {
		defer func() {
			if value := recover(); value != nil {
				s.fail(fmt.Errorf("%v", value))
			}
		}()
		if err := step(); err != nil {
			s.fail(err)
		} else {
			close(done)
		}
	}()
	select {
	case <-done:
		return nil
	case <-s.failed:
		return fmt.Errorf("%s the store %s: %w", doing, s.dir, s.failure)
	}
}

// Pebble makes a new manifest and then the marker file that points to it, and only
// then syncs the folder. A file system may keep the second entry and lose the
// first, which leaves a database that cannot open. This syncs in between.
type orderedFS struct{ vfs.FS }

func (fs orderedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if strings.HasPrefix(fs.PathBase(name), "marker.") {
		if err := (folder{fs.FS, fs.PathDir(name)}).sync(); err != nil {
			return nil, err
		}
	}
	return fs.FS.Create(name, category)
}
