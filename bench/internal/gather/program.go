package gather

import (
	"io"
	"os"
	"slices"
	"strings"
)

// IsProgram reports whether a file starts as the programs of Linux, macOS or Windows do, or as a script.
// Its mode would not tell: on some file systems every file may be run.
func IsProgram(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }() // it was only read
	head, _ := io.ReadAll(io.LimitReader(file, 4))
	return slices.ContainsFunc([]string{"\x7fELF", "\xcf\xfa\xed\xfe", "MZ\x90", "#!"}, func(magic string) bool { return strings.HasPrefix(string(head), magic) })
}
