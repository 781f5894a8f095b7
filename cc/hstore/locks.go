package hstore

import "github.com/contend-db/contend/core"

// queuedLocks are granted in the order of their requests. Each is a ticket lock, whose word has the
// next ticket above the one that is being served.
//
// If all waiters watched that word, each release would move its cache line to every one of them.
// So only the next in line does. The others each watch a bell, which rings when they become the
// next (Dice and Kogan, "TWA: Ticket Locks Augmented with a Waiting Array", Euro-Par 2019).
// Waiters may share a bell, so one that is woken looks at the lock again.
type queuedLocks struct{ words, bells core.Words }

// Tickets count modulo 1<<16, which is more than core.MaxWorkers. The next is at the top of the word,
// and the one being served at the bottom. The bits between them take the carries of 1<<48 releases.
const oneTicket = 1 << 48

func newQueuedLocks(env core.Env) *queuedLocks {
	return &queuedLocks{
		env.PaddedWords(env.Partitions()).Named("hstore's partition locks"),
		env.PaddedWords(8 * env.Workers()).Named("hstore's bells"),
	}
}

func tickets(word uint64) (next, served uint16) { return uint16(word / oneTicket), uint16(word) }

// bell spaces the partitions out, so that their waiters seldom share one.
func (l *queuedLocks) bell(partition int, ticket uint16) core.Word {
	return l.bells.At((partition*127 + int(ticket)) % l.bells.Len())
}

func (l *queuedLocks) acquire(w core.Worker, partition int) {
	lock := l.words.At(partition)
	next, served := tickets(lock.Add(oneTicket))
	for own := next - 1; served != own; {
		if own-served == 1 {
			w.Pause(core.Wait{For: "a partition", Unbounded: true})
			_, served = tickets(lock.Load())
			continue
		}
		bell := l.bell(partition, own)
		rings := bell.Load()
		if _, served = tickets(lock.Load()); own-served > 1 {
			for bell.Load() == rings {
				w.Pause(core.Wait{For: "a partition", Unbounded: true})
			}
			_, served = tickets(lock.Load())
		}
	}
}

func (l *queuedLocks) release(partition int) {
	if next, served := tickets(l.words.At(partition).Add(1)); next-served > 1 {
		l.bell(partition, served+1).Add(1)
	}
}
