package bohm

import (
	"github.com/contend-db/contend/cc/versions"
	"github.com/contend-db/contend/core"
)

// A dependent transaction declares no row, so the first phase cannot say which versions it is to see.
// But its fence has every earlier transaction of its partitions end before it begins, and no later one
// begin before it ends. So it needs only each row's newest version, and nobody else needs an older one.
//
// In a batch with fences a row's header word therefore names its newest version. The dependent
// transaction moves that into the row, and works in place. Whoever was to see the version then sees the row.

// placeholderName marks the name of a placeholder, whose other bits are its place in batch.versions.
const placeholderName = 1 << versions.NameBits

// publish names the placeholder of a slot in its row, and returns the name. That is zero if nobody needs one.
func (p *protocol) publish(slot int) (name uint64) {
	if p.fences != nil {
		name = placeholderName | uint64(int(p.starts[p.txn.Position])+slot)
		p.txn.Rows[slot].Word(0).Store(name)
	}
	return name
}

// settle moves a row's newest version into the row.
func (p *protocol) settle(row core.Row) {
	var newest *version
	switch name := row.Word(0).Load(); {
	case name == 0:
		return
	case name&placeholderName != 0:
		newest = &p.versions[name&^placeholderName]
	default:
		newest = &p.covered.At(name).version
	}
	p.install(row, newest)
	newest.image = nil
	row.Word(0).Store(0)
}
