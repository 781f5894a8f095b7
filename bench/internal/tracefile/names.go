package tracefile

import (
	"bytes"
	"hash/maphash"
)

// names numbers texts by first appearance. It holds no pointers for the collector
// to trace, and takes a third of the memory of a map of strings.
type names struct {
	text  []byte
	ends  []uint32
	cells []nameCell
}

type nameCell struct {
	hash   uint32
	number int32 // plus one
}

var seed = maphash.MakeSeed()

func (n *names) len() int { return len(n.ends) }

func (n *names) name(i int32) []byte {
	if i == 0 {
		return n.text[:n.ends[0]]
	}
	return n.text[n.ends[i-1]:n.ends[i]]
}

func (n *names) number(name []byte) int32 {
	if 2*len(n.ends) >= len(n.cells) {
		old := n.cells
		n.cells = make([]nameCell, max(2*len(old), 64))
		for _, c := range old {
			if c.number != 0 {
				*n.find(c.hash, func(int32) bool { return false }) = c
			}
		}
	}
	hash := uint32(maphash.Bytes(seed, name))
	c := n.find(hash, func(i int32) bool { return bytes.Equal(n.name(i), name) })
	if c.number == 0 {
		n.text = append(n.text, name...)
		n.ends = append(n.ends, uint32(len(n.text)))
		*c = nameCell{hash, int32(len(n.ends))}
	}
	return c.number - 1
}

// lookUp is number for a name that is not to be added.
func (n *names) lookUp(name []byte) (number int32, found bool) {
	if n.len() == 0 {
		return 0, false
	}
	c := n.find(uint32(maphash.Bytes(seed, name)), func(i int32) bool { return bytes.Equal(n.name(i), name) })
	return c.number - 1, c.number != 0
}

// find returns the cell that matches, or else an empty one.
func (n *names) find(hash uint32, matches func(number int32) bool) *nameCell {
	for i := int(hash); ; i++ {
		if c := &n.cells[i&(len(n.cells)-1)]; c.number == 0 || c.hash == hash && matches(c.number-1) {
			return c
		}
	}
}
