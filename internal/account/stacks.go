package account

import (
	"runtime"
	"slices"

	"github.com/contend-db/contend/internal/callsite"
)

// A Stack is where a worker is, as callsite.Frames gives it.
type Stack struct{ Frames []callsite.Frame }

// barrier stands for the stack of a worker that has nothing to do.
var barrier = &Stack{[]callsite.Frame{{Function: "(at a barrier)"}}}

// stacks turns the running goroutine's return addresses into frames, once for each series of them.
type stacks struct {
	whole map[[64]uintptr]*Stack
	sites map[[siteDepth]uintptr]*site
}

// siteDepth reaches from the ledger through the simulator to the protocol.
const siteDepth = 10

// A site is the innermost line of a protocol on a stack.
type site struct {
	place string // such as "occ/occ.go:97"
	work  *Entry
}

func (s *stacks) current() *Stack {
	var callers [64]uintptr
	n := runtime.Callers(4, callers[:]) // past the ledger's own
	stack := s.whole[callers]
	if stack == nil {
		if stack = (&Stack{callsite.Frames(slices.Clone(callers[:n]))}); s.whole == nil {
			s.whole = map[[64]uintptr]*Stack{}
		}
		s.whole[callers] = stack
	}
	return stack
}

func (s *stacks) site() *site {
	var callers [siteDepth]uintptr
	n := runtime.Callers(3, callers[:])
	found := s.sites[callers]
	if found == nil {
		if found = (&site{place: callsite.Place(callsite.Frames(slices.Clone(callers[:n])))}); s.sites == nil {
			s.sites = map[[siteDepth]uintptr]*site{}
		}
		s.sites[callers] = found
	}
	return found
}
