//go:build cgo

package onnx

import (
	"math/bits"

	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// roomStep is the number of positions by which a cache's room changes. The
// graph works on all the room, and a change of room moves all the cache.
const roomStep = 64

// A stack holds the keys and values of some texts in the shapes that the graph
// takes. Beyond a text's length lie finite leftovers, which the mask hides.
type stack struct {
	layers, texts, room int

	keys       table[int8]    // [layers][texts][Heads][HeadSize][room]
	values     table[int8]    // [layers][texts][Heads][room][HeadSize]
	keySteps   table[float32] // [layers][texts][Heads][room]
	valueSteps table[float32]
}

func newStack(c *weights.Config) stack {
	return stack{
		layers:     c.Layers,
		keys:       table[int8]{rows: c.Heads * c.HeadSize, unit: 1},
		values:     table[int8]{rows: c.Heads, unit: c.HeadSize},
		keySteps:   table[float32]{rows: c.Heads, unit: 1},
		valueSteps: table[float32]{rows: c.Heads, unit: 1},
	}
}

// reshape leaves only leftovers in s. If it needs new memory, that is enough for
// so many positions of all its texts together.
func (s *stack) reshape(texts, room, reserve int) {
	s.texts, s.room = texts, room
	size, reserve := s.layers*texts*room, s.layers*reserve
	s.keys.resize(size, reserve)
	s.values.resize(size, reserve)
	s.keySteps.resize(size, reserve)
	s.valueSteps.resize(size, reserve)
}

// reuse reshapes a stack that takes many shapes, and so should seldom have to grow.
func (s *stack) reuse(texts, room int) { s.reshape(texts, room, 1<<bits.Len(uint(texts*room-1))) }

// copyFrom puts the first n positions of one of src's texts into one of s's, from a position on.
func (s *stack) copyFrom(text, position int, src *stack, srcText, n int) {
	if n == 0 {
		return
	}
	for layer := range s.layers {
		to, from := place{layer*s.texts + text, s.room, position}, place{layer*src.texts + srcText, src.room, 0}
		s.keys.copyFrom(to, src.keys.data, from, n)
		s.values.copyFrom(to, src.values.data, from, n)
		s.keySteps.copyFrom(to, src.keySteps.data, from, n)
		s.valueSteps.copyFrom(to, src.valueSteps.data, from, n)
	}
}

// A cache is a stack of one text, with no more room than it needs.
type cache struct {
	stack
	length int
	config *weights.Config
}

func newCache(c *weights.Config) *cache { return &cache{stack: newStack(c), config: c} }

func (c *cache) Len() int { return c.length }

func (c *cache) Truncate(n int) {
	if c.length = n; n == 0 {
		c.stack = newStack(c.config)
	}
}

func (c *cache) Clone() engine.Cache {
	clone := *c
	clone.move(roomFor(c.length + 1))
	return &clone
}

func roomFor(positions int) int { return (positions + roomStep - 1) / roomStep * roomStep }

// fit makes room for n more positions.
func (c *cache) fit(n int) {
	if c.length+n > c.room {
		c.move(roomFor(c.length + n))
	}
}

func (c *cache) move(room int) {
	moved := newStack(c.config)
	moved.reshape(1, room, room)
	moved.copyFrom(0, 0, &c.stack, 0, c.length)
	c.stack = moved
}

// A table has a block of rows for each text in each layer. A row has unit
// elements for each position.
type table[T int8 | float32] struct {
	data       []T
	rows, unit int
}

// A place is a position in each row of one block of a table.
type place struct{ block, room, position int }

// resize counts in the positions of all blocks together.
func (t *table[T]) resize(size, reserve int) {
	each := t.rows * t.unit
	if size*each > cap(t.data) {
		t.data = make([]T, reserve*each)
	}
	t.data = t.data[:size*each]
}

func (t *table[T]) copyFrom(to place, src []T, from place, n int) {
	dst := t.data[(to.block*t.rows*to.room+to.position)*t.unit:]
	src = src[(from.block*t.rows*from.room+from.position)*t.unit:]
	if n*t.unit == 1 { // the keys of a single step
		for row := range t.rows {
			dst[row*to.room] = src[row*from.room]
		}
		return
	}
	for row := range t.rows {
		copy(dst[row*to.room*t.unit:], src[row*from.room*t.unit:][:n*t.unit])
	}
}

// layer returns one layer's part of the table.
func (t *table[T]) layer(i, layers int) []T {
	size := len(t.data) / layers
	return t.data[i*size:][:size]
}
