//go:build amd64 || arm64

package raw

// prefetch starts loading the line at each address.
//
//go:noescape
func prefetch(toRead, toWrite []uintptr)

// prefetchSpan starts loading the lines of a span that is moved on by so many bytes.
//
//go:noescape
func prefetchSpan(s *span, offset uintptr)

// prefetchSpans is that for each span, in one tight loop.
//
//go:noescape
func prefetchSpans(toRead, toWrite []span)

// Relax tells the CPU that this is one turn of a spin loop.
func Relax()

// CallerHash tells apart the ways in which the calling function can have been called, as far as
// its callerDepth innermost callers. It follows the frame pointers, which takes a small part of
// the time of runtime.Callers.
func CallerHash() uint64
