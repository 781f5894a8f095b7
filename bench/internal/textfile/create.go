package textfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Create writes a new file. It fails if the path exists.
//
// The text goes to a temporary file in the same folder, which gets its final name
// only when it is complete. So even a process that is killed leaves no part of a
// file under that name.
func Create(path string, write func(io.Writer) error) error {
	if _, err := os.Lstat(path); err == nil {
		return creationError(path, syscall.EEXIST)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return creationError(path, err)
	}
	folder, _ := filepath.Split(path)
	temporary := folder + "contend-" + rand.Text() + ".unfinished"
	file, err := openNew(temporary)
	if err != nil {
		return creationError(path, err)
	}
	defer func() { _ = os.Remove(temporary) }() // it is gone already if it was renamed

	out := bufio.NewWriterSize(file, 1<<16)
	if err = write(out); err == nil {
		err = out.Flush()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	return putInPlace(temporary, path)
}

// CanCreate returns the error that Create would have at its start, for a caller that has much to do first.
func CanCreate(path string) error {
	errStop := errors.New("only a trial")
	if err := Create(path, func(io.Writer) error { return errStop }); !errors.Is(err, errStop) {
		return err
	}
	return nil
}

func openNew(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// putInPlace gives a file its final name, unless that has been taken meanwhile. It
// makes a hard link, because a rename would replace the other file. On a file
// system with no links it claims the name with an empty file, and replaces that.
func putInPlace(temporary, path string) error {
	if os.Link(temporary, path) == nil {
		return nil
	}
	claim, err := openNew(path)
	if err != nil {
		return err
	}
	if err = claim.Close(); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

// creationError reports a fault under the name that the user gave.
func creationError(path string, cause error) error {
	if inner, ok := errors.AsType[*fs.PathError](cause); ok {
		cause = inner.Err
	}
	return &fs.PathError{Op: "open", Path: path, Err: cause}
}
