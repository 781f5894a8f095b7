// Package textfile reads text files as people save them: with a byte-order mark,
// in UTF-16, packed with gzip or zstd, and with any kind of line ending.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns r's text as UTF-8 with every line ending turned into "\n". Bytes
// that are not UTF-8 pass through. Reading fails past limit unpacked bytes, or in
// a line of more than lineLimit.
func Decode(r io.Reader, limit int64, lineLimit int) (*Reader, error) {
	in, _, err := unpack(r)
	if err != nil {
		return nil, err
	}
	head, _ := in.Peek(4) // a read error comes back on the next read
	var text io.Reader = in
	utf16 := func(order unicode.Endianness) {
		text = transform.NewReader(in, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		_, _ = in.Discard(3) // they were just peeked
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return nil, errors.New("this is a zip archive or a spreadsheet; save it as plain text")
	case bytes.HasPrefix(head, []byte("\xff\xfe")), len(head) >= 2 && head[0] != 0 && head[1] == 0:
		utf16(unicode.LittleEndian)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), len(head) >= 2 && head[0] == 0 && head[1] != 0:
		utf16(unicode.BigEndian)
	}
	return &Reader{in: text, limit: limit, lineLimit: lineLimit, line: 1}, nil
}

// A Reader is decoded text.
type Reader struct {
	in          io.Reader
	limit, size int64
	lineLimit   int
	line, width int
	afterCR     bool
	err         error
}

// An Error is a fault at a line of a file.
type Error struct {
	Line int
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an Error.
func Errorf(line int, format string, args ...any) error {
	return &Error{line, fmt.Errorf(format, args...)}
}

func (r *Reader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.in.Read(p)
	kept := 0
	for _, c := range p[:n] {
		wasCR := r.afterCR
		r.afterCR = c == '\r'
		switch {
		case c == '\n' && wasCR:
			continue
		case c == '\n' || c == '\r':
			c, r.line, r.width = '\n', r.line+1, -1
		case c == 0:
			r.err = Errorf(r.line, "a zero byte: this is not a text file")
		case r.width >= r.lineLimit:
			r.err = Errorf(r.line, "the line is longer than the limit of %d bytes", r.lineLimit)
		}
		if r.err != nil {
			return kept, r.err
		}
		r.width++
		p[kept] = c
		kept++
	}
	if r.size += int64(n); r.size > r.limit {
		r.err = Errorf(r.line, "the text is longer than the limit of %d bytes", r.limit)
	} else if r.err = err; err != nil && !errors.Is(err, io.EOF) {
		r.err = Errorf(r.line, "cannot read on: %w", err)
	}
	return kept, r.err
}

// With calls read on a file's decoded text. Its error names the file.
func With(path string, limit int64, lineLimit int, read func(io.Reader) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	return WithOpen(file, path, limit, lineLimit, read)
}

// WithOpen is With for a file that is open already, such as standard input.
func WithOpen(file *os.File, name string, limit int64, lineLimit int, read func(io.Reader) error) error {
	info, err := file.Stat()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return fmt.Errorf("%s is a folder, not a file", name)
	case info.Mode().IsRegular():
		if size, err := unpackedSize(file, info.Size(), limit); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		} else if size > limit {
			return fmt.Errorf("%s: the text is longer than the limit of %d bytes", name, limit)
		}
	}
	text, err := Decode(file, limit, lineLimit)
	if err == nil {
		err = read(text)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// Small returns the text of a settings file, which may have up to 1 MiB.
func Small(path string) (text []byte, err error) {
	err = With(path, 1<<20, 1<<20, func(r io.Reader) (err error) {
		text, err = io.ReadAll(r)
		return err
	})
	return text, err
}
