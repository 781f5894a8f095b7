package batch

import (
	"fmt"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/platform"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/seed"
)

// A Share is one worker's part in the batches.
//
// A plan must run each transaction of its batch exactly once. A pass over the plan to check
// that would be serial, so the workers keep a checksum as they go. They subtract a hash of
// each transaction that they declare, and add it when they take that transaction to run. The
// sum is zero after a complete plan. Only if it is not does the leader look for the fault.
type Share struct {
	runner *Runner
	worker core.Worker
	member *platform.Worker

	place        place
	checksum     int64
	toRecon      []int32       // those of its declarations that need a reconnaissance
	declarations []core.Access // what those have found
	deferred     []int32
	touched      partitionLists // for fences
}

// Join makes s the share of the next worker. The planner sees that as worker, and the team as member.
func (r *Runner) Join(s *Share, worker core.Worker, member *platform.Worker) {
	*s = Share{runner: r, worker: worker, member: member}
	r.shares = append(r.shares, s)
}

func hashOf(offset int32) int64 { return int64(seed.Mix(uint64(offset) + 1)) }

// part returns the worker's equal part of the batch.
func (s *Share) part() (from, to int) {
	n, id, workers := len(s.runner.input.Txns), s.member.ID(), len(s.runner.shares)
	return n * id / workers, n * (id + 1) / workers
}

// eachOwn visits the transactions of that part which are to be planned.
func (s *Share) eachOwn(visit func(txn int, req *workload.Request)) {
	r := s.runner
	from, to := s.part()
	if r.input.Deferred == nil {
		for txn := from; txn < to; txn++ {
			visit(txn, r.config.Stream.At(r.base+int64(txn)))
		}
		return
	}
	first, _ := slices.BinarySearch(r.input.Deferred, int32(from))
	end, _ := slices.BinarySearch(r.input.Deferred, int32(to))
	for _, txn := range r.input.Deferred[first:end] {
		visit(int(txn), r.config.Stream.At(r.base+int64(txn)))
	}
}

// declare fills in the worker's part of the planner's input.
func (s *Share) declare() {
	r := s.runner
	txns, protocols, again := r.input.Txns, r.config.Protocols, r.input.Deferred != nil
	procedures := r.config.Stream.Schema().Procedures
	from, to := s.part()
	if again {
		clear(txns[from:to])
	}
	s.toRecon = s.toRecon[:0]
	declares := !protocols.Undeclared || again && len(protocols.Others) > 0
	s.eachOwn(func(txn int, req *workload.Request) {
		txns[txn] = req.Accesses
		s.checksum -= hashOf(int32(txn))
		if req.Recon && declares && (!r.fences.used || !procedures[req.Procedure].Dependent) {
			s.toRecon = append(s.toRecon, int32(txn))
		}
	})
	s.member.Work(to - from)
	s.member.Report(r.unfinished, int64(len(s.toRecon)))
	s.member.Report(r.checksum, s.checksum)
}

// reserve gives every declared key of a scanned table its row, which is absent if the key is missing.
// A reconnaissance then declares the rows that the batch is going to insert into its range.
func (s *Share) reserve() {
	s.eachOwn(func(_ int, req *workload.Request) { s.runner.config.Reserve(s.member.ID(), req.Accesses) })
}

func (s *Share) reconnoitre() {
	r := s.runner
	s.declarations = s.declarations[:0]
	for _, i := range s.toRecon {
		start := len(s.declarations)
		s.declarations = r.config.Reconnoitre(s.member.ID(), r.config.Stream.At(r.base+int64(i)), s.declarations)
		r.input.Txns[i] = slices.Clip(s.declarations[start:])
	}
	s.member.Report(r.unfinished, 0)
}

// Claim returns the offsets of the worker's next transactions in the running phase. They may be
// none even if there are more. ahead says that the worker has others to run first.
func (s *Share) Claim(ahead bool) (offsets []int32, more bool) {
	p := &s.runner.phase
	if s.place.phase != p.number {
		s.place = place{phase: p.number, first: true}
	}
	if p.Teams {
		return p.claimInTeam(&s.place, s.member.ID(), ahead)
	}
	return p.claimQueue(&s.place, s.member.ID(), ahead)
}

// Take returns the declaration of a claimed transaction, which the worker must then run.
func (s *Share) Take(offset int32) []core.Access {
	declared := s.Declaration(int(offset))
	s.Account(offset)
	return declared
}

// Declaration returns that of a transaction of the batch.
func (s *Share) Declaration(offset int) []core.Access {
	r := s.runner
	if uint(offset) >= uint(len(r.input.Txns)) {
		r.must(checkComplete(&r.input, &r.plan)) // so it is not a queue that has named it
		r.team.Must(fmt.Errorf("the Dispatcher named transaction %d, which is not in the batch of %d", offset, len(r.input.Txns)))
	}
	return r.input.Txns[offset]
}

// Account adds a transaction to the checksum. In a dispatched phase that is done when it ends.
func (s *Share) Account(offset int32) {
	s.checksum += hashOf(offset)
	s.member.Report(s.runner.checksum, s.checksum)
}

// Partitions returns those that a transaction has to itself, if it is a fenced dependent one.
func (s *Share) Partitions(offset int32) []int {
	if fences := s.runner.input.Fences; fences != nil {
		return fences[offset].Partitions
	}
	return nil
}

// Len is the number of transactions in the batch.
func (s *Share) Len() int { return len(s.runner.input.Txns) }

// Addr is the address that Take will read for a transaction, for a prefetch.
func (s *Share) Addr(offset int32) uintptr {
	txns := s.runner.input.Txns
	return raw.Addr(&txns[min(uint(offset), uint(len(txns)-1))]) // Take finds the fault of a bad plan
}

// Attempt counts the plans that the running transactions have been in, from one.
func (s *Share) Attempt() int { return s.runner.plans }

// Defer has a transaction that has aborted planned again.
func (s *Share) Defer(offset int32) {
	s.deferred = append(s.deferred, offset)
	s.member.Report(s.runner.unfinished, int64(len(s.deferred)))
}
