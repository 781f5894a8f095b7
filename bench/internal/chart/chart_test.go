package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/rig"
)

func TestTextStaysTextInSVG(t *testing.T) {
	const text = "</text><x y='&\x01\xff"
	svg, _, err := Chart{Title: text, X: Axis{Label: text}, Bars: []Bar{{Name: text, Stack: []float64{1}}}, Parts: []string{text}}.Render()
	rig.Must(t, err)
	found := 0
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		rig.Must(t, err)
		if data, ok := token.(xml.CharData); ok && bytes.HasPrefix(data, []byte("</text><x y='&")) {
			found++
		}
	}
	if found != 4 {
		t.Errorf("the text appears %d times, want 4", found)
	}
}

func paletteOf(protocols ...string) *Palette {
	var results []*result.Result
	for _, name := range protocols {
		results = append(results, &result.Result{Protocol: name})
	}
	return NewPalette(results)
}

func TestNoTwoProtocolsShareAColourOrAMarker(t *testing.T) {
	names := slices.Collect(maps.Keys(ownLooks))
	for i := range spareLooks {
		names = append(names, fmt.Sprint("mine-", i))
	}
	p, colours, markers := paletteOf(names...), map[uint32]bool{}, map[marker]bool{}
	for _, name := range names {
		colours[p.Of(name, name).rgb], markers[p.Of(name, name).marker] = true, true
	}
	if len(colours) != len(names) || len(markers) != len(names) {
		t.Errorf("%d protocols have %d colours and %d markers", len(names), len(colours), len(markers))
	}
}

func TestAProtocolLooksTheSameWhateverElseIsDrawn(t *testing.T) {
	for _, name := range []string{"tictoc", "mine"} {
		if alone, among := paletteOf(name).Of(name, name), paletteOf("aria", "early", "occ", name, "zzz").Of(name, name); alone != among {
			t.Errorf("%s is %+v alone, and %+v among others", name, alone, among)
		}
	}
	p := paletteOf("occ")
	if a, b := p.Of("occ", "one").line(), p.Of("occ", "other").line(); a.Color != b.Color || slices.Equal(a.Dashes, b.Dashes) {
		t.Errorf("two forms of one protocol have the lines %v and %v", a, b)
	}
}

func TestASheetHasItsSizeItsFontAndTheSameBytesEachTime(t *testing.T) {
	curve := Curve{Name: "θ 中", Look: paletteOf().Next(), Points: []Point{{1, result.Summary{Median: 2, Low: 1, High: 3}}}}
	s := Sheet{Panels: []Chart{{X: NumberAxis("x", []float64{1}), Curves: []Curve{curve}}}, PerRow: 1, Width: 240, Height: 100, FontSize: 9}
	_, pdf, err := s.Render()
	_, again, errAgain := s.Render()
	rig.Must(t, errors.Join(err, errAgain))
	for _, want := range []string{"/MediaBox [0 0 240.00 100.00]", "/FontFile2", "/CreationDate (D:1970"} {
		if !bytes.Contains(pdf, []byte(want)) {
			t.Errorf("the PDF lacks %s", want)
		}
	}
	if !bytes.Equal(pdf, again) || string(s.Lacking()) != "中" {
		t.Errorf("the two PDFs are equal: %v; the font lacks %q", bytes.Equal(pdf, again), s.Lacking())
	}
	s.Height = 30
	if _, _, err := s.Render(); !errors.Is(err, ErrTooSmall) {
		t.Errorf("a sheet with no room gives %v", err)
	}
}
