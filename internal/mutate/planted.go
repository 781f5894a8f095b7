package main

import (
	"fmt"
	"os"
	"strings"
)

// A file of planted bugs has a block like this for each:
//
//	== name protocol
//	What the slip is, in any number of lines.
//	@ cc/occ/occ.go
//	 a line that stays
//	-a line that goes
//	+a line that comes
//
// A bug may have several hunks, each from an "@" on. The lines that stay or go must be found exactly
// once in the file, whatever their indentation. A hunk outside any function is applied for all the
// bugs alike, so it may only add something, such as a field or a type. That goes after its last line.

// plantedMutants reads such a file.
func (t *tree) plantedMutants(name string) (all []*mutant, err error) {
	text, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	for _, block := range strings.Split("\n"+string(text), "\n== ")[1:] {
		hunks := strings.Split(block, "\n@ ")
		title, _, _ := strings.Cut(hunks[0], "\n")
		words := strings.Fields(title)
		if len(words) != 2 || len(hunks) == 1 {
			return nil, fmt.Errorf("%s: %q needs a name, a protocol and a hunk", name, title)
		}
		m := &mutant{name: words[0], protocols: words[1:]}
		for _, hunk := range hunks[1:] {
			e, err := t.readHunk(hunk)
			if err != nil {
				return nil, fmt.Errorf("%s: %s: %w", name, m.name, err)
			}
			m.edits = append(m.edits, e)
		}
		all = append(all, m)
	}
	return all, nil
}

func (t *tree) readHunk(hunk string) (e edit, err error) {
	lines := strings.Split(strings.TrimRight(hunk, "\n"), "\n")
	if e.file, err = t.file(lines[0]); err != nil {
		return e, err
	}
	var old []string
	added := ""
	for _, line := range lines[1:] {
		if line == "" {
			line = " "
		}
		if line[0] == '+' {
			added += line[1:] + "\n"
		} else {
			old = append(old, strings.TrimSpace(line[1:]))
		}
		if line[0] != '-' {
			e.text += line[1:] + "\n"
		}
	}
	source, found, offset := strings.SplitAfter(e.file.text, "\n"), 0, 0
	for i := range source {
		matched, end := 0, offset
		for ; matched < len(old) && i+matched < len(source) && strings.TrimSpace(source[i+matched]) == old[matched]; matched++ {
			end += len(source[i+matched])
		}
		if matched == len(old) {
			found, e.from, e.to = found+1, offset, end
		}
		offset += len(source[i])
	}
	if found != 1 {
		return e, fmt.Errorf("%s has the lines %q %d times", lines[0], old, found)
	}
	if !e.inFunction() {
		if strings.Contains(hunk, "\n-") {
			return e, fmt.Errorf("the hunk at %q is not inside a function's body, so it may only add lines", old[0])
		}
		e.from, e.text = e.to, added
	}
	return e, nil
}
