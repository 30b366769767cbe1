package native

import (
	"slices"
	"sync/atomic"

	"github.com/occ/occ/predictor/gpt2/internal/engine"
	"github.com/occ/occ/predictor/gpt2/internal/weights"
)

// pageSize is the number of positions by which a cache grows.
const pageSize = 64

// A page holds the keys and values of pageSize positions, for each head of
// each layer. Both are panels of weights, so attention needs no kernels of its
// own: a key is an output whose inputs are the query, and a value is an input.
type page struct {
	data   []int8
	shared atomic.Bool // with a clone, so whoever writes takes a copy first
}

// A cache numbers the heads of all layers in one series.
type cache struct {
	length int
	pages  []*page
	// steps is [head][keys, values][room] and not paged, as the softmax wants whole rows.
	steps []float32
	room  int

	heads, keyBytes, valueBytes int
}

func newCache(c weights.Config) *cache {
	return &cache{
		heads:      c.Layers * c.Heads,
		keyBytes:   pageSize * 2 * weights.Pairs(c.HeadSize()),
		valueBytes: pageSize * weights.Panel * weights.PanelCount(c.HeadSize()),
	}
}

func pageCount(positions int) int { return (positions + pageSize - 1) / pageSize }

func (c *cache) Len() int { return c.length }

// Truncate keeps the pages for reuse.
func (c *cache) Truncate(n int) { c.length = n }

func (c *cache) Clone() engine.Cache {
	clone := *c
	clone.pages = slices.Clone(c.pages[:pageCount(c.length)])
	for _, p := range clone.pages {
		p.shared.Store(true)
	}
	clone.moveSteps(pageCount(c.length+1) * pageSize)
	return &clone
}

// extend adds n positions, which may then be written.
func (c *cache) extend(n int) {
	for i := c.length / pageSize; i < pageCount(c.length+n); i++ {
		if i == len(c.pages) {
			c.pages = append(c.pages, &page{data: make([]int8, c.heads*(c.keyBytes+c.valueBytes))})
		} else if c.pages[i].shared.Load() {
			c.pages[i] = &page{data: slices.Clone(c.pages[i].data)}
		}
	}
	if room := len(c.pages) * pageSize; room > c.room {
		c.moveSteps(max(room, min(2*c.room, weights.MaxWindow)))
	}
	c.length += n
}

func (c *cache) moveSteps(room int) {
	steps := make([]float32, 2*c.heads*room)
	for row := range 2 * c.heads {
		copy(steps[row*room:], c.steps[row*c.room:][:c.length])
	}
	c.steps, c.room = steps, room
}

func (c *cache) keys(head, page int) []int8 {
	return c.pages[page].data[head*(c.keyBytes+c.valueBytes):]
}

func (c *cache) values(head, page int) []int8 { return c.keys(head, page)[c.keyBytes:] }

func (c *cache) keySteps(head int) []float32 { return c.steps[2*head*c.room:] }

func (c *cache) valueSteps(head int) []float32 { return c.keySteps(head)[c.room:] }
