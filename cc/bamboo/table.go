package bamboo

import (
	"slices"
	"sync/atomic"

	"github.com/contend-db/contend/cc/lock"
	"github.com/contend-db/contend/core"
)

// A thinLock is the header word of a row with one user: these flags, its worker, and the place
// of its image. The word of a row with none is zero.
type thinLock uint64

const (
	// listed is the whole word of a row whose users are in a bucket of the table.
	listed thinLock = 1 << iota
	exclusive
	retired
	oneWorker
	oneImage = oneWorker << core.WorkerBits
)

func newThinLock(worker, image int) thinLock {
	return thinLock(worker+1)*oneWorker + thinLock(image)*oneImage
}

func (t thinLock) worker() int { return int(t%oneImage/oneWorker) - 1 }
func (t thinLock) image() int  { return int(t / oneImage) }

// A table has the lists of the rows that have several users.
type table struct {
	latches lock.Latches
	buckets []bucket
	// By worker: its status, its transaction's timestamp or zero, and the images of its writes.
	statuses, ages core.Words
	images         []atomic.Pointer[[][]byte]
	lastAge        core.Word
}

// A bucket has the requests for all its rows. Those for one row lie side by side: first the
// paper's retired list and its owners, in the order in which they must commit, and then the waiters by age.
type bucket struct {
	requests []request
	_        [40]byte // fills the cache line
}

type request struct {
	key                core.Key
	age                uint64
	image              []byte
	worker             int32
	exclusive, granted bool
	retired            bool
	depends            bool // it counts in its worker's semaphore
}

// requestBytes is about the size of one.
const requestBytes = 48

func (r *request) conflicts(other *request) bool {
	return r.worker != other.worker && (r.exclusive || other.exclusive)
}

func newTable(env core.Env) *table {
	workers := env.Workers()
	return &table{
		latches: lock.NewLatches(env, 16*workers), buckets: make([]bucket, 16*workers),
		statuses: env.PaddedWords(workers).Named("bamboo's statuses"), ages: env.PaddedWords(workers).Named("bamboo's ages"),
		images: make([]atomic.Pointer[[][]byte], workers), lastAge: env.PaddedWords(1).Named("bamboo's counter of ages").At(0),
	}
}

// A list is one row's requests, while its bucket is latched.
type list struct {
	*table
	*bucket
	worker     core.Worker
	row        core.Row
	latch      lock.Latch
	first, end int
}

func (l *list) all() []request { return l.requests[l.first:l.end] }

// open latches a row's list. A thin lock moves into the list, where its user will look for it.
func (t *table) open(w core.Worker, row core.Row) list {
	i, latch := t.latches.Acquire(w, row)
	l := list{table: t, bucket: &t.buckets[i], worker: w, row: row, latch: latch}
	latch.Guards(core.CacheLine + len(l.requests)*requestBytes)
	for l.first < len(l.requests) && l.requests[l.first].key != row.Key() {
		l.first++
	}
	for l.end = l.first; l.end < len(l.requests) && l.requests[l.end].key == row.Key(); {
		l.end++
	}
	if l.end > l.first {
		return l
	}
	word := row.Word(0)
	thin := thinLock(word.Load())
	for !word.CompareAndSwap(uint64(thin), uint64(listed)) {
		thin = thinLock(word.Load())
	}
	if thin != 0 {
		r := request{key: row.Key(), worker: int32(thin.worker()), exclusive: thin&exclusive != 0, granted: true, retired: thin&retired != 0}
		if r.exclusive {
			r.image = (*t.images[r.worker].Load())[thin.image()]
		}
		l.insert(0, r)
	}
	return l
}

// close grants what can be granted, and lets go of the list.
func (l *list) close() {
	l.promoteWaiters()
	if l.end == l.first {
		l.row.Word(0).Store(0)
	}
	l.latch.Release()
}

func (l *list) insert(at int, r request) {
	l.requests = slices.Insert(l.requests, l.first+at, r)
	l.end++
}

func (l *list) delete(from, to int) {
	l.requests = slices.Delete(l.requests, l.first+from, l.first+to)
	l.end -= to - from
}

// ageOf returns a request's timestamp, and gives its transaction one if it has none.
func (l *list) ageOf(r *request) uint64 {
	if r.age == 0 {
		word := l.ages.At(int(r.worker))
		if word.Load() == 0 {
			word.CompareAndSwap(0, l.lastAge.Add(1))
		}
		r.age = word.Load()
	}
	return r.age
}

// flag sets a flag in a worker's status, unless the worker is committing.
func (l *list) flag(worker int32, flag uint64) (set bool) {
	for word := l.statuses.At(int(worker)); ; {
		status := word.Load()
		if status&committing != 0 {
			return false
		}
		if status&flag != 0 || word.CompareAndSwap(status, status|flag) {
			return true
		}
	}
}

// holdBack makes a granted request count in its worker's semaphore, unless the worker is committing.
func (l *list) holdBack(r *request) bool {
	for word := l.statuses.At(int(r.worker)); !r.depends; {
		status := word.Load()
		if status&committing != 0 {
			return false
		}
		r.depends = word.CompareAndSwap(status, status+oneDependency)
	}
	return true
}

// add puts a request among the waiters, after it has dealt with the younger holders in its way.
// A reader goes in ahead of those, and is granted. A writer wounds them.
func (l *list) add(r request) {
	all := l.all()
	if !slices.ContainsFunc(all, func(other request) bool { return !other.granted || other.conflicts(&r) }) {
		l.insert(len(all), r)
		return
	}
	// Those that came first get the earlier timestamps.
	for i := range all {
		l.ageOf(&all[i])
	}
	age := l.ageOf(&r)
	for i := 0; i < len(all) && all[i].granted; i++ {
		other := &all[i]
		if other.age <= age || !other.conflicts(&r) {
			continue
		}
		if !other.exclusive {
			l.flag(other.worker, wounded)
		} else if !r.exclusive && l.holdBack(other) {
			l.insert(i, r)
			l.grant(i)
			return
		} else if r.exclusive && l.flag(other.worker, preempted) {
			l.dropWrite(i)
			break
		}
	}
	all = l.all()
	at := len(all)
	for at > 0 && !all[at-1].granted && all[at-1].age > age {
		at--
	}
	l.insert(at, r)
}

// dropWrite withdraws a granted write. All that were granted after it have seen its image, so
// they go too, and abort. They work on copies, so nobody need wait until they notice.
func (l *list) dropWrite(at int) {
	all, end := l.all(), at+1
	for ; end < len(all) && all[end].granted; end++ {
		l.flag(all[end].worker, cascaded)
	}
	l.delete(at, end)
}

// promoteWaiters grants requests in order of age. One can be granted if all that conflict with it
// have retired. Any of those that is younger is wounded or committing, and so waits for nobody.
func (l *list) promoteWaiters() {
	all := l.all()
	for i := range all {
		r := &all[i]
		if r.granted {
			continue
		}
		for j := range i {
			if earlier := &all[j]; !earlier.retired && earlier.conflicts(r) {
				return
			}
		}
		l.grant(i)
	}
}

// grant gives a request the image of the last write before it, or else the row's.
func (l *list) grant(at int) {
	all := l.all()
	r := &all[at]
	var newest []byte
	for i := range at {
		if earlier := &all[i]; earlier.conflicts(r) {
			r.depends = true
			if earlier.exclusive {
				newest = earlier.image
			}
		}
	}
	if newest == nil {
		l.row.CopyTo(r.image)
	} else {
		copy(r.image, newest)
		l.worker.Work(copyItems + len(newest)/64)
	}
	r.granted, r.retired = true, !r.exclusive
	if r.depends {
		l.statuses.At(int(r.worker)).Add(granted + oneDependency)
	} else {
		l.statuses.At(int(r.worker)).Add(granted)
	}
}

// copyItems is about the items of Worker.Work that fetching an image from another core takes.
const copyItems = 16

func (l *list) retire(worker int) {
	for i, r := range l.all() {
		if int(r.worker) == worker {
			l.all()[i].retired = true
		}
	}
}

// remove drops a worker's requests. If it has aborted, so must all that have seen its write.
func (l *list) remove(worker int, aborted bool) {
	for i := len(l.all()) - 1; i >= 0; i-- {
		switch r := &l.all()[i]; {
		case int(r.worker) != worker:
		case aborted && r.granted && r.exclusive:
			l.dropWrite(i)
		default:
			l.delete(i, i+1)
		}
	}

	all := l.all()
	for i := range all {
		r := &all[i]
		if !r.depends {
			continue
		}
		if slices.ContainsFunc(all[:i], func(earlier request) bool { return earlier.conflicts(r) }) {
			if r.exclusive {
				return // all after it depend on it, or on what it depends on
			}
			continue
		}
		r.depends = false
		l.statuses.At(int(r.worker)).Add(-oneDependency)
	}
}
