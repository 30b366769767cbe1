//go:build cgo

package onnx

import (
	"slices"

	"github.com/occ/occ/predictor/gpt2/internal/engine"
	"github.com/occ/occ/predictor/gpt2/internal/weights"
)

// roomStep is the number of positions by which a cache's room changes. The
// graph works on all the room, and a change of room moves all the cache.
const roomStep = 64

// A cache holds keys and values in the shapes that the graph takes. Beyond its
// length lie finite leftovers, which the mask hides.
type cache struct {
	length, room int
	keys         table[int8]    // [Layers][Heads][HeadSize][room]
	values       table[int8]    // [Layers][Heads][room][HeadSize]
	keySteps     table[float32] // [Layers][Heads][room]
	valueSteps   table[float32]
}

func newCache(c weights.Config) *cache {
	heads := c.Layers * c.Heads
	return &cache{
		keys:       table[int8]{rows: heads * c.HeadSize(), unit: 1},
		values:     table[int8]{rows: heads, unit: c.HeadSize()},
		keySteps:   table[float32]{rows: heads, unit: 1},
		valueSteps: table[float32]{rows: heads, unit: 1},
	}
}

func (c *cache) Len() int       { return c.length }
func (c *cache) Truncate(n int) { c.length = n }

func (c *cache) Clone() engine.Cache {
	clone := *c
	clone.keys.data, clone.values.data = slices.Clone(c.keys.data), slices.Clone(c.values.data)
	clone.keySteps.data, clone.valueSteps.data = slices.Clone(c.keySteps.data), slices.Clone(c.valueSteps.data)
	return &clone
}

// setRoom keeps what the cache holds, which must fit.
func (c *cache) setRoom(room int) {
	if room != c.room {
		c.keys.resize(c.room, room, c.length)
		c.values.resize(c.room, room, c.length)
		c.keySteps.resize(c.room, room, c.length)
		c.valueSteps.resize(c.room, room, c.length)
		c.room = room
	}
}

// fit gives c the least room for n more positions.
func (c *cache) fit(n int) { c.setRoom((c.length + n + roomStep - 1) / roomStep * roomStep) }

// extend appends all the room of added.
func (c *cache) extend(added *cache) {
	c.keys.put(c.length, added.keys)
	c.values.put(c.length, added.values)
	c.keySteps.put(c.length, added.keySteps)
	c.valueSteps.put(c.length, added.valueSteps)
	c.length += added.room
}

// A table has rows of positions, with unit elements for each position.
type table[T int8 | float32] struct {
	data       []T
	rows, unit int
}

// resize changes the rows' length from one number of positions to another, and
// keeps the first ones. It works in place if it can: a long stream makes no garbage.
func (t *table[T]) resize(from, to, keep int) {
	old, size := t.data, t.rows*to*t.unit
	if size > cap(old) {
		positions := 1
		for positions < to {
			positions *= 2
		}
		t.data = make([]T, t.rows*positions*t.unit)
	}
	t.data = t.data[:size]
	for i := 0; i < t.rows && keep > 0; i++ {
		row := i
		if to > from { // rows move up, so the last goes first
			row = t.rows - 1 - i
		}
		copy(t.data[row*to*t.unit:], old[row*from*t.unit:][:keep*t.unit])
	}
}

// put copies each row of added into the same row of t, from a position on.
func (t *table[T]) put(position int, added table[T]) {
	stride, n := len(t.data)/t.rows, len(added.data)/t.rows
	to := t.data[position*t.unit:]
	if n == 1 { // the keys of a single step
		for row, v := range added.data {
			to[row*stride] = v
		}
		return
	}
	for row := range t.rows {
		copy(to[row*stride:], added.data[row*n:][:n])
	}
}

// layer returns one layer's part of the table.
func (t *table[T]) layer(i, layers int) []T {
	size := len(t.data) / layers
	return t.data[i*size:][:size]
}
