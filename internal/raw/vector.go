package raw

import "unsafe"

// The built-in copy moves 16 bytes at a time, up to a size at which it is as quick as any.
const leastVectorCopy, mostVectorCopy = 32, 2048

// Copy copies src to the start of dst, which must not overlap it.
func Copy(dst, src []byte) {
	if dst = dst[:len(src)]; copiesByVectors(len(src)) {
		copyVectors(unsafe.SliceData(dst), unsafe.SliceData(src), len(src))
	} else {
		copy(dst, src)
	}
}

func copiesByVectors(size int) bool {
	return hasVectors && uint(size-leastVectorCopy) <= mostVectorCopy-leastVectorCopy
}

const lineWords = Line / 8

// Sum adds up the words.
func Sum(words []uint64) (sum uint64) {
	if hasVectors && len(words) >= lineWords {
		sum, words = sumVectors(&words[0], len(words)/lineWords), words[len(words)&^(lineWords-1):]
	}
	for ; len(words) >= 4; words = words[4:] {
		sum += words[0] + words[1] + words[2] + words[3]
	}
	for _, word := range words {
		sum += word
	}
	return sum
}

// AddToEach adds delta to every word.
func AddToEach(words []uint64, delta uint64) {
	if hasVectors && len(words) >= lineWords {
		addVectors(&words[0], len(words)/lineWords, delta)
		words = words[len(words)&^(lineWords-1):]
	}
	for ; len(words) >= 4; words = words[4:] {
		words[0] += delta
		words[1] += delta
		words[2] += delta
		words[3] += delta
	}
	for i := range words {
		words[i] += delta
	}
}
