// Package kernel has the inner loops of the native engine and the softmax: in
// assembly for several CPUs, and as plain Go twins that give the same bits.
package kernel

import (
	"slices"
	"sync"
	"unsafe"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// Lanes is the number of elements that assembly takes at a time. The twins do
// what is left over, so lengths that are multiples of Lanes are fastest.
const Lanes = 8

// Abreast is the number of panels that [Set.DotFromMemory] may read side by side.
const Abreast = 3

// A Set is the kernels for one kind of CPU.
type Set struct {
	Name string

	// tiles[n-1] multiplies n rows, which start at out and x.
	tiles []func(p *Product, out []int32, x []int16)
	// abreast[n-1], where there is one, multiplies all n rows by the first
	// panels, Abreast at a time. It never adds.
	abreast []func(p *Product, panels int)

	// The other slices of a call are at least as long as the first.
	scale    func(dst []float32, dots []int32, steps, bias []float32, step float32)
	multiply func(dst, x, y []float32)
	add      func(dst, x []float32)
	bounds   func(x []float32) (low, high float32)
	round    func(dst []int16, x []float32, scale float32)
	squares  func(x []int16) int64
	gelu     func(x []float32, table *gateTable)
	weigh    func(scores, steps []float32, table *expTable, top float32) float32
	exp      func(dst []uint32, logits []float32, top float32) int64
	shrink   func(x []uint32, factor float32)
	prefetch func(x []float32)
}

type (
	gateTable = weights.GateTable
	expTable  = [weights.ExpLast + 1]float32
)

// Supported returns the sets that this CPU can run, fastest first. The last is plain Go.
func Supported() []*Set { return append(accelerated(), &plain) }

// Best returns the fastest set that agrees with plain Go on this very CPU.
var Best = sync.OnceValue(func() *Set { return firstSound(Supported()) })

func firstSound(sets []*Set) *Set {
	return sets[slices.IndexFunc(sets, func(s *Set) bool { return s == &plain || s.check(1) == nil })]
}

// A Product multiplies rows of integers by panels of weights.
type Product struct {
	Out       []int32 // Rows of Panels*weights.Panel results
	OutStride int
	X         []int16 // Rows of 2*Pairs inputs
	XStride   int
	W         []int8 // in the order of weights.Index
	Rows      int
	Pairs     int // even
	Panels    int
	Add       bool // to what Out holds
	// As many bytes as W has are fetched into the CPU's cache from Next on,
	// evenly over the time that the product takes. Only its address matters.
	Next []int8

	fetched, pace int // of Next, in bytes: before this tile, and with each cache line of W
}

// checkBounds does what assembly does not, and returns the size of W.
func (p *Product) checkBounds() int {
	_ = p.Out[(p.Rows-1)*p.OutStride+p.Panels*weights.Panel-1]
	_ = p.X[(p.Rows-1)*p.XStride+2*p.Pairs-1]
	size := p.Panels * p.Pairs * 2 * weights.Panel
	_ = p.W[size-1]
	return size
}

// Dot computes p, none of whose sizes is 0.
func (s *Set) Dot(p *Product) {
	size := p.checkBounds()
	const line = 64
	p.fetched, p.pace = 0, line
	if p.Rows <= len(s.tiles) {
		s.tiles[p.Rows-1](p, p.Out, p.X)
		return
	}
	tiles := (p.Rows + len(s.tiles) - 1) / len(s.tiles)
	p.pace = (line + tiles - 1) / tiles
	for row := 0; tiles > 0; tiles-- {
		n := (p.Rows - row) / tiles // even shares, as a tile of one row is slow
		s.tiles[n-1](p, p.Out[row*p.OutStride:], p.X[row*p.XStride:])
		row, p.fetched = row+n, p.fetched+size/line*p.pace
	}
}

// DotFromMemory is Dot for weights that are not in the CPU's cache, and that
// the next product's follow. It does not add.
func (s *Set) DotFromMemory(p *Product) {
	if p.Rows > len(s.abreast) || p.Panels%Abreast != 0 {
		s.Dot(p)
		return
	}
	p.checkBounds()
	s.abreast[p.Rows-1](p, p.Panels)
}

// PanelsAbreast returns the number that Panels should be a multiple of, for
// DotFromMemory to be fastest on so many rows.
func (s *Set) PanelsAbreast(rows int) int {
	if rows > len(s.abreast) {
		return 1
	}
	return Abreast
}

// Vector reports whether s uses the CPU's vector instructions.
func (s *Set) Vector() bool { return s != &plain }

// TileRows returns the number of rows that Dot takes at a time.
func (s *Set) TileRows() int { return len(s.tiles) }

// Prefetch asks the CPU to bring x into its cache, and does not wait for it.
func (s *Set) Prefetch(x []float32) { s.prefetch(x) }

// Scale sets dst to dots·step·steps + bias.
func (s *Set) Scale(dst []float32, dots []int32, steps, bias []float32, step float32) {
	n := len(dst) &^ (Lanes - 1)
	s.scale(dst[:n], dots[:n], steps[:n], bias[:n], step)
	scale(dst[n:], dots[n:], steps[n:], bias[n:], step)
}

// Multiply sets dst to x·y.
func (s *Set) Multiply(dst, x, y []float32) {
	n := len(dst) &^ (Lanes - 1)
	s.multiply(dst[:n], x[:n], y[:n])
	multiply(dst[n:], x[n:], y[n:])
}

// Add adds x to dst.
func (s *Set) Add(dst, x []float32) {
	n := len(dst) &^ (Lanes - 1)
	s.add(dst[:n], x[:n])
	add(dst[n:], x[n:])
}

// Bounds returns the least and the greatest of x, which is not empty.
func (s *Set) Bounds(x []float32) (low, high float32) {
	n := len(x) &^ (Lanes - 1)
	if n == 0 {
		return bounds(x)
	}
	low, high = s.bounds(x[:n])
	for _, v := range x[n:] {
		low, high = min(low, v), max(high, v)
	}
	return low, high
}

// Round scales x so that its largest magnitude is limit, rounds it into dst,
// and returns the unit of the integers.
func (s *Set) Round(dst []int16, x []float32, limit float32) (step float32) {
	low, high := s.Bounds(x)
	peak := max(-low, high, weights.Tiny)
	n := len(x) &^ (Lanes - 1)
	s.round(dst[:n], x[:n], limit/peak)
	round(dst[n:len(x)], x[n:], limit/peak)
	return peak / limit
}

// Squares returns the sum of the squares of x, which is within ±weights.ActivationMax.
func (s *Set) Squares(x []int16) int64 {
	n := len(x) &^ (Lanes - 1)
	return s.squares(x[:n]) + squares(x[n:])
}

// Activate applies the activation function of a table to x.
func (s *Set) Activate(x []float32, table *weights.GateTable) {
	n := len(x) &^ (Lanes - 1)
	s.gelu(x[:n], table)
	gelu(x[n:], table)
}

// Weigh replaces each of at most weights.Span scores by its entry of
// weights.ExpTable times its step, and returns the sum of those entries.
func (s *Set) Weigh(scores, steps []float32) float32 {
	_, top := s.Bounds(scores)
	n, table := len(scores)&^(Lanes-1), weights.ExpTable()
	return s.weigh(scores[:n], steps[:n], table, top) + weigh(scores[n:], steps[n:], table, top)
}

// Exp sets dst to about 2^30·e^(x-max(x)), and returns its sum. Some of x, but not all, may be -Inf.
func (s *Set) Exp(dst []int32, x []float32) int64 {
	return s.exponentials(unsafe.Slice((*uint32)(unsafe.Pointer(&dst[0])), len(dst))[:len(x)], x)
}

func (s *Set) exponentials(dst []uint32, x []float32) int64 {
	_, top := s.Bounds(x)
	n := len(dst) &^ (Lanes - 1)
	return s.exp(dst[:n], x[:n], top) + exp(dst[n:], x[n:], top)
}

// Softmax turns finite logits into weights whose sum is about 2^30.
func (s *Set) Softmax(dst []uint32, logits []float32) {
	n := len(dst) &^ (Lanes - 1)
	factor := float32((1 << expBits) / float64(s.exponentials(dst, logits)))
	s.shrink(dst[:n], factor)
	shrink(dst[n:], factor)
}
