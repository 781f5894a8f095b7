package tracefile

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/contend-db/contend/core"
)

// Partitions is the number of partitions, or zero if the trace has none.
func (t *Trace) Partitions() int { return t.partitionCount }

// Partition returns a key's partition, or -1 for a read-only key that is in none.
// The trace must have partitions.
func (t *Trace) Partition(id uint64) int { return int(t.partitionOf[id]) }

// PartitionDigest is equal for traces that group their keys in the same way.
func (t *Trace) PartitionDigest() string {
	var words []byte
	for _, partition := range t.partitionOf {
		words = binary.AppendVarint(words, int64(partition))
	}
	return fmt.Sprintf("sha256:%.8x", sha256.Sum256(words))
}

// A partitioner collects the keys' partitions. The file calls a partition by any
// text, its label, and needs to give each key's only once.
type partitioner struct {
	labels  names
	labelOf []int32 // by key
	// JSON may give a key's partition before the key's first access. Such keys wait
	// here, since numbering them then would change the trace's digest.
	earlyKeys   names
	earlyLabels []earlyLabel // by early key

	given bool // the file has a column or a field for partitions
	// optional says that a fault only shows that the column means something else.
	optional  bool
	abandoned bool
}

type earlyLabel struct {
	label int32
	line  int
}

const unassigned = -1

// replicated is the label of the rows that a workload puts in no partition.
const replicated = "-1"

// assign puts a key in a partition.
func (r *reader) assign(key int32, label []byte) error {
	p := &r.partitions
	if p.abandoned {
		return nil
	}
	for int(key) >= len(p.labelOf) {
		p.labelOf = append(p.labelOf, unassigned)
	}
	number := p.labels.number(label)
	if old := p.labelOf[key]; old != unassigned && old != number {
		return r.inTwoPartitions(r.Describe(uint64(key)), old, number)
	}
	p.labelOf[key] = number
	return nil
}

// assignByName is assign for a key that may not have been accessed yet.
func (r *reader) assignByName(key, label []byte) error {
	p, name := &r.partitions, r.fullName(nil, key)
	if number, found := r.keys.lookUp(name); found {
		return r.assign(number, label)
	}
	early, number := p.earlyKeys.number(name), p.labels.number(label)
	if int(early) == len(p.earlyLabels) {
		p.earlyLabels = append(p.earlyLabels, earlyLabel{number, r.start})
	}
	if old := p.earlyLabels[early].label; old != number {
		return r.inTwoPartitions(fmt.Sprintf("%.100q", key), old, number)
	}
	return nil
}

func (r *reader) inTwoPartitions(key string, first, second int32) error {
	labels := &r.partitions.labels
	return r.partitionFault(r.errorf("key %s is in two partitions, %.40q and %.40q", key, labels.name(first), labels.name(second)))
}

// partitionFault refuses the trace, or else goes on with no partitions.
func (r *reader) partitionFault(cause error) error {
	if !r.partitions.optional {
		return cause
	}
	r.partitions.abandoned = true
	r.notef("%v; so the partition column is passed over, and hstore runs under one lock", cause)
	return nil
}

// finishPartitions checks that every key has a partition, and numbers the partitions
// in the order of their first keys.
func (r *reader) finishPartitions() error {
	p := &r.partitions
	for i, early := range p.earlyLabels {
		if key, found := r.keys.lookUp(p.earlyKeys.name(int32(i))); found {
			r.start = early.line
			if err := r.assign(key, p.labels.name(early.label)); err != nil {
				return err
			}
		}
	}
	switch {
	case p.abandoned:
		return nil
	case p.labelOf == nil:
		if p.given {
			r.notef("passed over the partitions, since they are given for no key of the trace")
		}
		return nil
	}
	missing := slices.Index(append(p.labelOf, unassigned), unassigned)
	if missing < r.Keys() {
		return r.partitionFault(fmt.Errorf("key %s has no partition, though other keys have", r.Describe(uint64(missing))))
	}

	numbers := map[int32]int32{} // by label
	if label, found := p.labels.lookUp([]byte(replicated)); found && !r.writesTo(label) {
		numbers[label] = -1
	}
	r.partitionOf = make([]int32, r.Keys())
	for key, label := range p.labelOf {
		if _, numbered := numbers[label]; !numbered {
			numbers[label] = int32(r.partitionCount)
			r.partitionCount++
		}
		r.partitionOf[key] = numbers[label]
	}
	return nil
}

func (r *reader) writesTo(label int32) bool {
	return slices.ContainsFunc(r.accesses, func(a core.Access) bool {
		return a.Writes() && r.partitions.labelOf[a.Key().ID()] == label
	})
}
