package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rivo/uniseg"
)

// A grid cuts the rows of an aligned table, which has a rule below its header:
//
//	 txn | key        +-----+-----+       txn key
//	-----+-----       | txn | key |       --- ---
//	   1 | a          +-----+-----+         1 a
//
// Nothing in it is quoted. So a row with more bars than the header, or a table with
// none, is cut at the places on the screen where the header is.
type grid struct {
	bar      []byte // a space if there are no bars
	places   []int  // of the bars inside the border
	bordered bool   // there is a bar at each end of a line
	// end is the width of psql's rule, and otherwise zero. Only psql continues cells.
	end int
}

// newGrid returns the grid whose header is the first of some lines, or nil.
func newGrid(lines []Line) (g *grid, names []string) {
	if len(lines) < 2 || len(lines[1].Text) > maxHeader || !isRule(bytes.TrimSpace(lines[1].Text)) {
		return nil, nil
	}
	header, rule := lines[0].Text, bytes.TrimRight(lines[1].Text, " \t")
	inside, bordered := withoutBorder(header)
	g = &grid{bar: firstBar(inside), bordered: bordered}
	if g.bar != nil {
		g.places = placesOf(inside, func(_, c rune) bool { return string(c) == string(g.bar) })
	} else {
		g.bar = []byte(" ")
		g.places = placesOf(rule, func(before, c rune) bool { return c == ' ' && strings.ContainsRune(dashes, before) })
	}
	if bytes.ContainsAny(rule, "+┼╪╫╬") {
		g.end = uniseg.StringWidth(string(rule))
	}
	cells, err := g.cells(header)
	if err != nil || len(cells) < 2 {
		return nil, nil
	}
	return g, texts(trimAll(cells))
}

const bars = "|│║"

// firstBar returns the first bar of any kind in some text, or nil.
func firstBar(text []byte) []byte {
	i := bytes.IndexAny(text, bars)
	if i < 0 {
		return nil
	}
	_, size := utf8.DecodeRune(text[i:])
	return bytes.Clone(text[i : i+size])
}

// withoutBorder takes off the bar at each end of a line, if it has both.
func withoutBorder(line []byte) (inside []byte, bordered bool) {
	text := bytes.TrimSpace(line)
	bar := firstBar(text)
	inside, starts := bytes.CutPrefix(text, bar)
	if inside, ends := bytes.CutSuffix(inside, bar); bar != nil && starts && ends {
		return inside, true
	}
	return line, false
}

// placesOf returns the places on the screen of the characters that match.
func placesOf(text []byte, matches func(before, c rune) bool) (places []int) {
	place, before := 0, ' '
	for _, c := range string(text) {
		if matches(before, c) {
			places = append(places, place)
		}
		place, before = place+widthOf(c), c
	}
	return places
}

func widthOf(c rune) int {
	if c < utf8.RuneSelf {
		return 1
	}
	return uniseg.StringWidth(string(c))
}

func (g *grid) cut(line []byte, more *Lines) ([][]byte, error) {
	var fields [][]byte
	for size := len(line); size <= MaxLine; size += len(line) {
		cells, err := g.cells(line)
		if err != nil {
			return nil, err
		}
		goesOn := false
		for i, cell := range cells {
			if i == len(fields) {
				fields = append(fields, nil)
			}
			// Without a border the last cell is not padded, so there a mark counts only at the edge.
			text, marked := cutMark(cell)
			if marked && g.end > 0 && (g.bordered || i < len(cells)-1 || uniseg.StringWidth(string(line)) == g.end) {
				fields[i], goesOn = append(append(fields[i], bytes.TrimSpace(text)...), '\n'), true
			} else {
				fields[i] = append(fields[i], bytes.TrimSpace(cell)...)
			}
		}
		if !goesOn || !more.Next() {
			return trimAll(fields), nil
		}
		line = more.Text
	}
	return nil, errLongRow
}

var errLongRow = fmt.Errorf("the row is longer than the limit of %d bytes", MaxLine)

// cutMark takes off the mark that psql puts at the edge of a cell that goes on below.
func cutMark(cell []byte) (text []byte, marked bool) {
	if text, marked = bytes.CutSuffix(cell, []byte("+")); marked {
		return text, true
	}
	return bytes.CutSuffix(cell, []byte("↵"))
}

// cells cuts one line, and leaves the padding on.
func (g *grid) cells(line []byte) ([][]byte, error) {
	if g.bordered {
		var bordered bool
		if line, bordered = withoutBorder(line); !bordered {
			return nil, errMisaligned
		}
	}
	if g.bar[0] != ' ' && bytes.Count(line, g.bar) == len(g.places) {
		return bytes.Split(line, g.bar), nil
	}
	return g.cutAtPlaces(line)
}

var errMisaligned = errors.New("this line does not fit the columns of the table above it")

func (g *grid) cutAtPlaces(line []byte) (cells [][]byte, err error) {
	start, place := 0, 0
	for i, c := range string(line) {
		if len(cells) < len(g.places) && place >= g.places[len(cells)] && widthOf(c) > 0 {
			if !bytes.HasPrefix(line[i:], g.bar) {
				return nil, errMisaligned
			}
			cells, start = append(cells, line[start:i]), i+len(g.bar)
		}
		place += widthOf(c)
	}
	if g.bar[0] != ' ' && len(cells) < len(g.places) {
		return nil, errMisaligned
	}
	return append(cells, line[start:]), nil
}

func trimAll(cells [][]byte) [][]byte {
	cells = slices.Clone(cells)
	for i, cell := range cells {
		cells[i] = bytes.TrimSpace(cell)
	}
	return cells
}
