//go:build cgo

package onnx

import (
	"cmp"
	"math"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/engine"
)

// A workspace is the memory of one run of the graph.
type workspace struct {
	embeddings, mask, logits []float32
	wanted                   []int64 // the rows that need logits
	past, added              stack
}

// run takes batches of one length through the graph together.
func (e *onnxEngine) run(batches []engine.Batch) error {
	e.slots <- struct{}{}
	defer func() { <-e.slots }()
	w, ok := e.spare.Get().(*workspace)
	if !ok {
		w = &workspace{past: newStack(&e.Config), added: newStack(&e.Config)}
	}
	defer e.spare.Put(w)

	texts, n := len(batches), len(batches[0].Tokens)
	padded := e.target.pad(n) // no token sees the rows that follow it
	past := w.gather(batches, n)
	w.added.reuse(texts, padded)
	w.embeddings, w.mask, w.wanted = w.embeddings[:0], w.mask[:0], w.wanted[:0]
	for i, b := range batches {
		w.embeddings = e.appendEmbeddings(w.embeddings, b.Tokens, b.Cache.Len())
		w.embeddings = append(w.embeddings, make([]float32, (padded-n)*e.Width)...)
		w.mask = appendMask(w.mask, b.Cache.Len(), past.room, padded)
		for row := n - len(b.Logits)/e.Vocab; row < n; row++ {
			w.wanted = append(w.wanted, int64(i*padded+row))
		}
	}
	if len(w.wanted) == 0 { // the graph always returns a row
		w.wanted = append(w.wanted, 0)
	}
	logits, size := batches[0].Logits, len(w.wanted)*e.Vocab
	direct := len(logits) == size
	if !direct {
		w.logits = slices.Grow(w.logits[:0], size)[:size]
		logits = w.logits
	}

	var inputs, outputs tensors
	defer inputs.destroy()
	defer outputs.destroy()
	add(&inputs, w.embeddings, texts*padded, e.Width)
	add(&inputs, w.mask, texts, 1, padded, past.room+padded)
	add(&inputs, widen(past.room, padded), 2)
	add(&inputs, widen(texts, padded, 3*e.Heads, e.HeadSize), 4)
	add(&inputs, w.wanted, len(w.wanted))
	inputs.addStack(past, e.Config)
	outputs.addStack(&w.added, e.Config)
	add(&outputs, logits, len(w.wanted), e.Vocab)
	if err := cmp.Or(inputs.err, outputs.err); err != nil {
		return err
	}
	if err := e.session.Run(inputs.values, outputs.values); err != nil {
		return err
	}

	for i, b := range batches {
		c := b.Cache.(*cache)
		c.copyFrom(0, c.length, &w.added, i, n)
		c.length += n
		if !direct {
			logits = logits[copy(b.Logits, logits):]
		}
	}
	return nil
}

// gather makes room for n more positions in each batch's cache, and returns
// the caches as one stack. A lone cache is not copied.
func (w *workspace) gather(batches []engine.Batch, n int) *stack {
	room := 0
	for _, b := range batches {
		b.Cache.(*cache).fit(n)
		room = max(room, b.Cache.(*cache).room)
	}
	if len(batches) == 1 {
		return &batches[0].Cache.(*cache).stack
	}
	w.past.reuse(len(batches), room)
	for i, b := range batches {
		w.past.copyFrom(i, 0, &b.Cache.(*cache).stack, 0, b.Cache.Len())
	}
	return &w.past
}

func (e *onnxEngine) appendEmbeddings(x []float32, tokens []int32, position int) []float32 {
	for i, token := range tokens {
		step, positions := e.TokenSteps[token], e.Positions[(position+i)*e.Width:]
		for j, v := range e.Tokens[int(token)*e.Width:][:e.Width] {
			x = append(x, float32(float32(v)*step)+positions[j])
		}
	}
	return x
}

// appendMask appends what is added to the scores of each of a text's n new
// tokens: 0 for the positions that it sees, and minus infinity for the rest.
func appendMask(mask []float32, length, room, n int) []float32 {
	for row := range n {
		for column := range room + n {
			if column < length || room <= column && column <= room+row {
				mask = append(mask, 0)
			} else {
				mask = append(mask, float32(math.Inf(-1)))
			}
		}
	}
	return mask
}
