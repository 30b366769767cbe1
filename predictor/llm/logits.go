package llm

import (
	"math/bits"
	"sync"
)

// A logitsPool lends rows of logits, so that an idle stream holds none that it
// has used. Pool i has buffers of 2^i rows, but the last of maxBatch.
type logitsPool [7]sync.Pool

// A logitsBuffer has a row of logits for each position from first on.
type logitsBuffer struct {
	values      []float32
	first, rows int
}

func sizeClass(rows int) int { return bits.Len(uint(rows - 1)) }

func (p *logitsPool) get(first, rows, vocab int) *logitsBuffer {
	class := sizeClass(rows)
	b, _ := p[class].Get().(*logitsBuffer)
	if b == nil {
		b = &logitsBuffer{values: make([]float32, min(1<<class, maxBatch)*vocab)}
	}
	b.values, b.first, b.rows = b.values[:rows*vocab], first, rows
	return b
}

func (p *logitsPool) put(b *logitsBuffer) { p[sizeClass(b.rows)].Put(b) }

func (b *logitsBuffer) row(position int) []float32 {
	vocab := len(b.values) / b.rows
	return b.values[(position-b.first)*vocab:][:vocab]
}
