package chart

import (
	"hash/fnv"
	"image/color"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
)

// A protocol looks the same in every figure, whatever else is drawn. Each of Contend's has a colour
// and a marker that no other has, and a dash. A user's protocol gets one of the spare looks, by a
// hash of its name. Its line is solid, so that it stands out.
//
// The markers alone tell the protocols apart, so no colour is needed in grey print. The protocols that
// are most often drawn have the colours of Okabe and Ito and of Paul Tol, made for colour-blind readers.

// A Look is how one series is drawn.
type Look struct {
	rgb    uint32
	marker marker
	dash   int
	// variant counts the series of one protocol. They differ in their dashes, or their stripes.
	variant int
}

var ownLooks = map[string]Look{
	"nowait":          {rgb: 0x0072b2, marker: circle.with(filled), dash: 1},
	"waitdie":         {rgb: 0xe69f00, marker: square.with(filled), dash: 2},
	"ordered":         {rgb: 0x009e73, marker: up.with(filled), dash: 3},
	"waitsfor":        {rgb: 0xcc79a7, marker: diamond.with(filled), dash: 4},
	"occ":             {rgb: 0x444444, marker: square, dash: 5},
	"strife":          {rgb: 0xd55e00, marker: star.with(filled)},
	"strife-adaptive": {rgb: 0x882255, marker: star, dash: 2},
	"tictoc":          {rgb: 0x56b4e9, marker: down.with(filled), dash: 6},
	"woundwait":       {rgb: 0x999933, marker: circle, dash: 4},
	"mvto":            {rgb: 0x332288, marker: cross, dash: 3},
	"cicada":          {rgb: 0x117733, marker: diamond, dash: 7},
	"mocc":            {rgb: 0x661100, marker: up, dash: 1},
	"polaris":         {rgb: 0xaa4499, marker: plus, dash: 2},
	"bamboo":          {rgb: 0x66a61e, marker: down, dash: 6},
	"plor":            {rgb: 0xa6761d, marker: right.with(filled), dash: 7},
	"hstore":          {rgb: 0x44aa99, marker: asterisk, dash: 5},
	"calvin":          {rgb: 0x7570b3, marker: left.with(filled), dash: 1},
	"aria":            {rgb: 0xee8866, marker: right, dash: 3},
	"bohm":            {rgb: 0x225555, marker: left, dash: 4},
	"blockstm":        {rgb: 0x6699cc, marker: sparkle.with(filled), dash: 2},
	"ssi":             {rgb: 0x666633, marker: sparkle, dash: 6},
	"si":              {rgb: 0xbbaa55, marker: thickX, dash: 7},
	"none":            {rgb: 0x888888, marker: threeWays, dash: 2},
}

var spareLooks = []Look{
	{rgb: 0xe41a1c, marker: pentagon.with(filled)}, {rgb: 0x1f3fff, marker: circle.with(dotted)}, {rgb: 0xe7298a, marker: thickX.with(filled)},
	{rgb: 0x00b400, marker: square.with(dotted)}, {rgb: 0x8a00e6, marker: sixStar.with(filled)}, {rgb: 0x00a5c8, marker: diamond.with(dotted)},
	{rgb: 0xd1003f, marker: pentagon}, {rgb: 0xa50f15, marker: up.with(dotted)}, {rgb: 0x004488, marker: sixStar},
	{rgb: 0xd400d4, marker: down.with(dotted)}, {rgb: 0x556b00, marker: pentagon.with(dotted)},
}

var dashes = [][]vg.Length{nil, {5, 2}, {1.2, 1.5}, {6, 1.5, 1.2, 1.5}, {9, 2.5}, {2.8, 1.5}, {5, 1.3, 1.2, 1.3, 1.2, 1.3}, {3, 3}}

// A Palette gives out the looks of one report.
type Palette struct {
	users    map[string]Look
	variants map[string][]string
	// taken has the spare looks of users' protocols. Next has tried so many, and given so many out.
	taken        map[int]bool
	tried, given int
}

// NewPalette takes the report's results. If two of a user's protocols have the same hash, the
// later in the alphabet takes the next spare look.
func NewPalette(results []*result.Result) *Palette {
	var protocols []string
	for _, r := range results {
		ordered.Add(&protocols, r.Protocol)
	}
	taken := map[int]bool{}
	p := &Palette{users: map[string]Look{}, variants: map[string][]string{}, taken: taken}
	for _, name := range slices.Sorted(slices.Values(protocols)) {
		if _, own := ownLooks[name]; own {
			continue
		}
		hash := fnv.New32a()
		_, _ = hash.Write([]byte(name)) // it cannot fail
		lap, place := len(taken)/len(spareLooks)*len(spareLooks), int(hash.Sum32()%uint32(len(spareLooks)))
		for taken[lap+place] {
			place = (place + 1) % len(spareLooks)
		}
		taken[lap+place], p.users[name] = true, spare(lap+place)
	}
	return p
}

// spare returns spare look n. Past the end of the list, the markers come again with other colours and dashes.
func spare(n int) Look {
	look, lap := spareLooks[n%len(spareLooks)], n/len(spareLooks)
	look.rgb, look.dash = (look.rgb^uint32(lap)*0x355371)&0xffffff, lap
	return look
}

// Of returns the look of one of a protocol's series.
func (p *Palette) Of(protocol, series string) Look {
	look, own := ownLooks[protocol]
	if !own {
		look = p.users[protocol]
	}
	variants := p.variants[protocol]
	look.variant = ordered.Add(&variants, series)
	p.variants[protocol] = variants
	return look
}

// These alternate between dark and light, so that neighbours differ in grey.
var neutralColours = []uint32{0x1b2a6b, 0xf2a93b, 0x1a7840, 0x7cc4e8, 0x8c0d12, 0xf08cb8}

// Next returns a look that nothing else has, for a series that is not told by its protocol.
func (p *Palette) Next() Look {
	for p.taken[p.tried] {
		p.tried++
	}
	look := spare(p.tried)
	if look.dash = p.given; p.given < len(neutralColours) {
		look.rgb = neutralColours[p.given]
	}
	p.tried, p.given = p.tried+1, p.given+1
	return look
}

func rgb(hex uint32) color.Color {
	return color.RGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 0xff}
}

func (l Look) colour() color.Color { return rgb(l.rgb) }

func (l Look) glyph() draw.GlyphStyle {
	return draw.GlyphStyle{Color: l.colour(), Radius: 2.3, Shape: l.marker}
}

// line steps through the dashes by threes, which makes neighbouring variants unlike.
func (l Look) line() draw.LineStyle {
	return draw.LineStyle{Color: l.colour(), Width: 1.1, Dashes: dashes[(l.dash+3*l.variant)%len(dashes)]}
}

// box fills a bar from a to b, which is above it.
func (l Look) box(c draw.Canvas, a, b vg.Point) {
	box(c, l.colour(), a, b)
	for y := a.Y + 1.5; l.variant > 0 && y < b.Y-0.5; y += vg.Length(1 + 1.5*float64(l.variant)) {
		c.StrokeLine2(draw.LineStyle{Color: color.White, Width: 0.9}, a.X+0.3, y, b.X-0.3, y)
	}
}

// These fall steadily in lightness, so a stack reads in grey.
var partColours = []uint32{0xf7f4bd, 0xc5e384, 0x8fd388, 0x52b78c, 0x2f958f, 0x2f738d, 0x3a5187, 0x3d2c75, 0x1c0a30}

// shade returns the colour of part i of n, and whether it is dark.
func shade(i, n int) (color.Color, bool) {
	at := i % len(partColours)
	if n > 1 && n < len(partColours) {
		at = i * (len(partColours) - 2) / (n - 1)
	}
	return rgb(partColours[at]), at >= 4
}
