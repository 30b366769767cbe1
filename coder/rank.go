package coder

import "math/bits"

// A ranking sorts symbols by weight, and keeps its memory between calls. It
// is a radix sort because a code may be built over 50,000 symbols at each step.
type ranking struct {
	order, spare []int32
}

// sort returns the symbols from the lightest to the heaviest. Among equals the
// lowest comes last.
func (r *ranking) sort(weights []uint64) []int32 {
	r.order, r.spare = resize(r.order, len(weights)), resize(r.spare, len(weights))
	var used uint64
	for i, w := range weights {
		r.order[len(weights)-1-i] = int32(i)
		used |= w
	}
	for shift := 0; shift < bits.Len64(used); shift += 8 {
		var next [256]int32
		for _, w := range weights {
			next[byte(w>>shift)]++
		}
		var sum int32
		for digit, count := range next {
			next[digit] = sum
			sum += count
		}
		for _, symbol := range r.order {
			digit := byte(weights[symbol] >> shift)
			r.spare[next[digit]] = symbol
			next[digit]++
		}
		r.order, r.spare = r.spare, r.order
	}
	return r.order
}

// resize returns a slice of length n, in the memory of s if that is enough.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}
