package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
)

// maxWindow bounds the zstd decoder's memory, which is twice the window. It is
// the most that the zstd command itself unpacks unasked.
const maxWindow = 128 << 20

// unpack undoes gzip or zstd, if r has either.
func unpack(r io.Reader) (in *bufio.Reader, packed bool, err error) {
	in = bufio.NewReaderSize(r, 1<<16)
	head, _ := in.Peek(4) // a read error comes back on the next read
	var u unpacker
	switch {
	case bytes.HasPrefix(head, []byte{0x1f, 0x8b}):
		u.format = "gzip"
		u.decoder, err = gzip.NewReader(in)
	case isZstd(head):
		// With a concurrency of 1 the decoder starts no goroutine, so needs no closing.
		// Its low-memory mode would copy the whole window for each megabyte.
		u.format = "zstd"
		u.decoder, err = zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false),
			zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderMaxMemory(maxWindow))
	default:
		return in, false, nil
	}
	if err != nil {
		return nil, true, u.explain(err)
	}
	return bufio.NewReaderSize(u, 1<<16), true, nil
}

// isZstd knows an ordinary frame, and the skippable one that pzstd puts first.
func isZstd(head []byte) bool {
	return string(head) == "\x28\xb5\x2f\xfd" || len(head) == 4 && head[0]&0xf0 == 0x50 && string(head[1:]) == "\x2a\x4d\x18"
}

// An unpacker is a decoder whose errors name its format.
type unpacker struct {
	format  string
	decoder io.Reader
}

func (u unpacker) Read(p []byte) (int, error) {
	n, err := u.decoder.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = u.explain(err)
	}
	return n, err
}

func (u unpacker) explain(err error) error {
	if errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return fmt.Errorf("the zstd data needs a window of more than the limit of %d bytes; unpack it first", maxWindow)
	}
	return fmt.Errorf("damaged %s data: %w", u.format, err)
}

// unpackedSize finds a file's size up to just past a limit, far faster than it
// could be parsed. It leaves the file's position alone.
func unpackedSize(file io.ReaderAt, size, limit int64) (int64, error) {
	in, packed, err := unpack(io.NewSectionReader(file, 0, size))
	if err != nil || !packed {
		return size, err
	}
	return io.Copy(io.Discard, io.LimitReader(in, limit+1))
}
