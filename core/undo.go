package core

import (
	"slices"

	"github.com/contend-db/contend/internal/raw"
)

// Copies is scratch space for private copies of images. The zero value is ready,
// and allocates nothing once it has grown to fit a transaction.
type Copies struct {
	space []byte
	used  int
}

// For returns room for a copy of the row's image, valid until Reset.
func (c *Copies) For(row Row) []byte {
	size := raw.Row(row).Size()
	if c.used+size > len(c.space) {
		// Earlier copies stay where they are, in the old space.
		c.space, c.used = make([]byte, 2*(len(c.space)+size)), 0
	}
	c.used += size
	return c.space[c.used-size : c.used : c.used]
}

// Reset makes all the space free again.
func (c *Copies) Reset() { c.used = 0 }

// Undo is the log of a protocol that writes in place. The zero value is ready.
type Undo struct {
	images [][]byte // that have been saved
	before []byte   // their earlier contents, one after another
}

// Save remembers the row's image, and returns the image for editing.
func (u *Undo) Save(row Row) []byte {
	raw.Row(row).Editing()
	image := row.Image()
	u.images = append(u.images, image)
	used := len(u.before)
	u.before = slices.Grow(u.before, len(image))[:used+len(image)]
	raw.Copy(u.before[used:], image)
	return image
}

// Rollback restores the saved images and empties the log.
func (u *Undo) Rollback() {
	before := u.before
	for _, image := range u.images {
		before = before[copy(image, before):]
	}
	u.Forget()
}

// Forget empties the log, which keeps the edits.
func (u *Undo) Forget() { u.images, u.before = u.images[:0], u.before[:0] }

// InPlace is a Protocol that reads and writes rows where they are, with undo and
// no concurrency control. Embed it, and add the locking.
type InPlace struct{ undo Undo }

// Begin does nothing.
func (p *InPlace) Begin(*Txn) error { return nil }

// Read returns the row's own image.
func (p *InPlace) Read(row Row) ([]byte, error) { return row.Image(), nil }

// Write saves the row's image for Abort, and returns it.
func (p *InPlace) Write(row Row) ([]byte, error) { return p.undo.Save(row), nil }

// Commit keeps the edits.
func (p *InPlace) Commit() error {
	p.undo.Forget()
	return nil
}

// Abort undoes the edits.
func (p *InPlace) Abort() { p.undo.Rollback() }
