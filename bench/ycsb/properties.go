package ycsb

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"

	javaprops "github.com/magiconair/properties"

	"github.com/contend-db/contend/bench/internal/textfile"
)

// A setting is one name and value of a file, with the name in lower case.
type setting struct {
	name, value string
	line        int
}

// readSettings hands the library one logical line at a time, so that an error can
// give the line.
func readSettings(text string) ([]setting, error) {
	var settings []setting
	loader := javaprops.Loader{Encoding: javaprops.UTF8, DisableExpansion: true}
	lines := strings.Split(text, "\n")
	for next := 0; next < len(lines); {
		first := next
		next++
		if start := strings.TrimSpace(lines[first]); start == "" || start[0] == '#' || start[0] == '!' {
			continue
		}
		for next < len(lines) && continues(lines[next-1]) {
			next++
		}
		parsed, err := loader.LoadBytes([]byte(strings.Join(lines[first:next], "\n") + "\n"))
		if err != nil {
			return nil, textfile.Errorf(first+1, "this is not a property: %w", err)
		}
		for name, value := range parsed.Map() {
			settings = append(settings, setting{strings.ToLower(name), value, first + 1})
		}
	}
	return settings, nil
}

// continues reports whether a line ends in a backslash that is not itself escaped.
func continues(line string) bool {
	backslashes := len(line) - len(strings.TrimRight(line, `\`))
	return backslashes%2 == 1
}

// properties holds a checked value for every supported property.
type properties struct {
	values     map[string]string
	lines      map[string]int // of the values that the file gave
	passedOver []setting
}

func (p *properties) number(name string) float64 {
	n, _ := strconv.ParseFloat(p.values[name], 64) // checked when it was read
	return n
}

func parseProperties(text string) (*properties, error) {
	settings, err := readSettings(text)
	if err != nil {
		return nil, err
	}
	// As in Java, the last setting of a name counts.
	unread := map[string]setting{}
	for _, s := range settings {
		unread[cmp.Or(synonyms[s.name], s.name)] = s
	}
	p := &properties{values: map[string]string{}, lines: map[string]int{}}
	for _, known := range supported {
		p.values[known.Name] = known.Default
		if s, ok := unread[known.Name]; ok {
			if err := p.set(known, s); err != nil {
				return nil, textfile.Errorf(s.line, "%w", err)
			}
			delete(unread, known.Name)
		}
	}
	for _, s := range settings {
		if unread[s.name] != s {
			continue
		}
		if err := p.checkUnsupported(s); err != nil {
			return nil, textfile.Errorf(s.line, "%w", err)
		}
		p.passedOver = append(p.passedOver, s)
	}
	return p, nil
}

func (p *properties) set(known property, s setting) error {
	value, err := known.Parse(s.value)
	matters := known.matters == nil || known.matters(p)
	switch {
	case !matters && (err != nil || !isBasic(known.Name)):
		p.passedOver = append(p.passedOver, s)
	case err == nil:
		p.values[known.Name], p.lines[known.Name] = value, s.line
	case known.advice != "":
		return fmt.Errorf("property %s is not supported with this value: %w; %s", s.name, err, known.advice)
	default:
		return fmt.Errorf("property %s is not supported with this value: %w", s.name, err)
	}
	return nil
}

func isBasic(name string) bool {
	return slices.ContainsFunc(basic, func(known property) bool { return known.Name == name })
}

// notices names what was passed over, in the file's order.
func (p *properties) notices() []string {
	if len(p.passedOver) == 0 {
		return nil
	}
	slices.SortFunc(p.passedOver, func(a, b setting) int { return a.line - b.line })
	var names, doubts []string
	for _, s := range p.passedOver {
		names = append(names, s.name)
		// A dotted name is never refused, since a store may keep a file that has one.
		meant, near := misspelling(s.name)
		if near && meant != s.name && strings.Contains(s.name, ".") {
			doubts = append(doubts, fmt.Sprintf("%s has no effect; did you mean %s?", s.name, meant))
		}
	}
	return append([]string{"passing over " + strings.Join(names, ", ") + ", which cannot change this workload"}, doubts...)
}

// digest lets results tell two files of one name apart.
func (p *properties) digest() string {
	var names []string
	for name := range p.values {
		if isBasic(name) || p.lines[name] > 0 {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	sum := sha256.New()
	for _, name := range names {
		sum.Write([]byte(name + "=" + p.values[name] + "\n"))
	}
	return fmt.Sprintf("sha256:%.8x", sum.Sum(nil))
}
