package native

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/weights"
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

// A cache numbers the key heads of all layers in one series.
type cache struct {
	length int
	pages  []*page
	// steps is [head][keys, values][room] and not paged, as the softmax wants whole rows.
	steps  []float32
	room   int
	window int // bounds room

	heads, keyBytes, valueBytes int
	free                        *sync.Pool // of pages. What another text left in one is masked, as this text's leftovers are.
}

func newCache(c weights.Config, free *sync.Pool) *cache {
	return &cache{
		free:       free,
		window:     c.Window,
		heads:      c.Layers * c.KeyHeads,
		keyBytes:   pageSize * 2 * weights.Pairs(c.HeadSize),
		valueBytes: pageSize * weights.Panel * weights.PanelCount(c.HeadSize),
	}
}

func pageCount(positions int) int { return (positions + pageSize - 1) / pageSize }

func (c *cache) Len() int { return c.length }

// Truncate lets go of the pages that it empties.
func (c *cache) Truncate(n int) {
	for _, p := range c.pages[pageCount(n):] {
		if !p.shared.Load() {
			c.free.Put(p)
		}
	}
	c.length, c.pages = n, slices.Delete(c.pages, pageCount(n), len(c.pages))
	if n == 0 {
		c.steps, c.room = nil, 0
	}
}

func (c *cache) Clone() engine.Cache {
	clone := *c
	clone.pages = slices.Clone(c.pages)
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
			c.pages = append(c.pages, c.newPage())
		} else if old := c.pages[i]; old.shared.Load() {
			c.pages[i] = c.newPage()
			copy(c.pages[i].data, old.data)
		}
	}
	if room := len(c.pages) * pageSize; room > c.room {
		c.moveSteps(max(room, min(2*c.room, c.window)))
	}
	c.length += n
}

func (c *cache) newPage() *page {
	if p, ok := c.free.Get().(*page); ok {
		return p
	}
	return &page{data: make([]int8, c.heads*(c.keyBytes+c.valueBytes))}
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
