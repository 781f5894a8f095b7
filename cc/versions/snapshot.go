package versions

import "github.com/contend-db/contend/core"

// SnapshotWords is how many header words a Snapshot uses, from word 0.
const SnapshotWords = 2

const (
	writtenWord = iota // the commit timestamp of the row's own version, and its lock
	olderWord          // the chain
)

// Commit timestamps are even. A locked word has its holder's number above the timestamp.
const (
	locked      = 1
	tick        = 2
	holderShift = 64 - core.WorkerBits
	timeBits    = 1<<holderShift - tick
)

// Snapshots is what the workers of a snapshot protocol share.
type Snapshots struct {
	store *Store
	// commits is the latest commit timestamp. A clock cannot stand in for it: a snapshot must
	// see every commit with a lower timestamp, on whichever core.
	commits core.Word
	// waitsFor has, by worker, one more than the number of the committer that it waits for
	// while it holds locks.
	waitsFor *core.Words
}

// NewSnapshots makes that for a run.
func NewSnapshots(env core.Env) *Snapshots {
	return &Snapshots{
		store:    NewStore(env),
		commits:  env.PaddedWords(1).Named("the commit counter").At(0),
		waitsFor: new(env.PaddedWords(env.Workers()).Named("the committers' waits")),
	}
}

// A Snapshot is one worker's attempt, which reads the data as of its start and buffers its
// writes. It has the Begin, Read, Write and Abort of a core.Protocol. To commit, call Lock and
// then Install.
//
// A committer locks all its rows before it takes its timestamp. So a snapshot that includes
// that timestamp finds each of the rows locked or installed, and it waits for the locked ones.
type Snapshot struct {
	// Start is the timestamp of the last commit that the attempt sees.
	Start uint64
	// Writes lists the rows that it has written.
	Writes []Write

	commits  core.Word
	waitsFor *core.Words
	pool     *Pool
	copies   core.Copies
	held     int // Writes[:held] are locked
}

// A Write is a row, and the image that is to replace it.
type Write struct {
	Row     core.Row
	written uint64 // of the version that it replaces
	image   []byte
}

// ErrOverwritten is the abort of a transaction that writes a row which another has
// committed since its start, or is committing.
const ErrOverwritten core.Abort = "first committer wins"

// Snapshot returns a worker's.
func (s *Snapshots) Snapshot(w core.Worker) Snapshot {
	return Snapshot{commits: s.commits, waitsFor: s.waitsFor, pool: s.store.Pool(w, s.commits.Load)}
}

// Begin takes the snapshot.
func (s *Snapshot) Begin(*core.Txn) error {
	s.Writes = s.Writes[:0]
	s.copies.Reset()
	s.pool.Enter(s.Start)
	s.Start = s.commits.Load()
	return nil
}

const aCommit = "a commit" // what an access may wait for

// Read returns the version that the snapshot has.
func (s *Snapshot) Read(row core.Row) ([]byte, error) {
	if image, _ := s.pool.CopyNewest(row, s.copies.For(row), s.Start, aCommit); image != nil {
		return image, nil
	}
	return s.pool.AsOf(row.Word(olderWord), s.Start).Image, nil
}

// Write aborts at once if the attempt could not commit.
func (s *Snapshot) Write(row core.Row) ([]byte, error) {
	image, written := s.pool.CopyNewest(row, s.copies.For(row), s.Start, aCommit)
	if image == nil {
		return nil, ErrOverwritten
	}
	s.Writes = append(s.Writes, Write{row, written, image})
	return image, nil
}

// Stale reports whether a commit has replaced the snapshot's version of a row. It does not wait
// for one that is under way.
func (s *Snapshot) Stale(row core.Row) bool { return row.Word(writtenWord).Load()&timeBits > s.Start }

// Replaced returns the version of a row that the snapshot has, or nil if that is still the
// newest. It waits for a committer of the row, and gives up only to end a deadlock.
func (s *Snapshot) Replaced(row core.Row) (v *Version, known bool) {
	written := row.Word(writtenWord).Load()
	if s.beingReplaced(written) {
		if written, known = s.awaitCommit(row); !known {
			return nil, false
		}
	}
	if written&timeBits <= s.Start {
		return nil, true
	}
	return s.pool.AsOf(row.Word(olderWord), s.Start), true
}

// beingReplaced reports whether a committer holds a row whose own version is the snapshot's.
func (s *Snapshot) beingReplaced(written uint64) bool {
	return written&locked != 0 && written&timeBits <= s.Start
}

// awaitCommit returns a row's word once it is known whether the snapshot's version is replaced.
//
// Committers that wait for each other have each read what the next one writes. That is a cycle of
// anti-dependencies, so they cannot all commit. The one with the highest number gives up.
func (s *Snapshot) awaitCommit(row core.Row) (written uint64, known bool) {
	if s.held == 0 {
		return s.pool.Settled(row, aCommit), true
	}
	own, announced := s.waitsFor.At(s.pool.worker.ID()), uint64(0)
	defer own.Store(0)
	for {
		if written = row.Word(writtenWord).Load(); !s.beingReplaced(written) {
			return written, true
		}
		holder := written >> holderShift
		if announced != holder+1 {
			announced = holder + 1
			own.Store(announced)
		}
		if s.highestInCycle(int(holder)) {
			return written, false
		}
		s.pool.worker.Pause(core.Wait{For: aCommit, Row: row, Unbounded: true})
	}
}

// highestInCycle reports whether the waits lead from a worker back to this one, through lower
// numbers only.
func (s *Snapshot) highestInCycle(worker int) bool {
	id := s.pool.worker.ID()
	for steps := 0; steps < id && 0 <= worker && worker < id; steps++ {
		worker = int(s.waitsFor.At(worker).Load()) - 1
	}
	return worker == id
}

// Lock locks the written rows, and returns the attempt's commit timestamp.
func (s *Snapshot) Lock() (commit uint64, err error) {
	lock := uint64(s.pool.worker.ID())<<holderShift | locked
	for _, w := range s.Writes {
		if !w.Row.Word(writtenWord).CompareAndSwap(w.written, w.written|lock) {
			return 0, core.Refuse(s.pool.worker, w.Row.Key(), ErrOverwritten)
		}
		s.held++
	}
	if len(s.Writes) == 0 {
		return s.Start, nil
	}
	return s.commits.Add(tick), nil
}

// Install ends the attempt with a commit. Each version that it replaces gets the note.
func (s *Snapshot) Install(commit, note uint64) {
	for i := range s.Writes {
		w := &s.Writes[i]
		s.pool.Push(w.Row, w.Row.Word(olderWord), w.written, commit, note)
		w.Row.Install(w.image)
		w.Row.Word(writtenWord).Store(commit)
	}
	s.held = 0
	s.pool.Leave()
}

// Abort unlocks the rows.
func (s *Snapshot) Abort() {
	for _, w := range s.Writes[:s.held] {
		w.Row.Word(writtenWord).Store(w.written)
	}
	s.held = 0
	s.pool.Leave()
}
