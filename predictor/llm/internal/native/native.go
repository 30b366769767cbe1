// Package native is the engine that needs nothing but Go.
package native

import (
	"runtime"
	"sync"

	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/kernel"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// Engine is an [engine.Engine].
type Engine struct {
	*weights.Weights
	kernels    *kernel.Set
	activation *weights.GateTable
	threads    int // of one pass
	cores      cores
	spare      chan *pass // so that streams need no working memory of their own
	pages      sync.Pool  // that caches have let go of
}

// New returns an engine that puts up to the given number of threads on a pass.
func New(w *weights.Weights, threads int) *Engine {
	n := runtime.GOMAXPROCS(0)
	activation := weights.GELUTable
	if w.Family == weights.Llama {
		activation = weights.SiLUTable
	}
	return &Engine{
		Weights: w, kernels: kernel.Best(), activation: activation(),
		threads: min(max(threads, 1), n), cores: cores{count: n}, spare: make(chan *pass, n),
	}
}

// NewCache returns an empty cache.
func (e *Engine) NewCache() engine.Cache { return newCache(e.Config, &e.pages) }

// Pace gives a pass three tiles of rows for each thread. Without vector
// kernels even one row is bound by arithmetic, and none is spare.
func (e *Engine) Pace() engine.Pace {
	return engine.Pace{
		Rows:     min(3*e.kernels.TileRows()*e.threads, maxRows),
		Passes:   (e.cores.count + e.threads - 1) / e.threads,
		SpareRow: e.kernels.Vector(),
	}
}

// Close does nothing: the engine has no thread and no memory that outlasts it.
func (e *Engine) Close() error { return nil }

// Run takes the rows of all batches together, maxRows at a time.
func (e *Engine) Run(batches ...engine.Batch) error {
	var p *pass
	select {
	case p = <-e.spare:
	default:
		p = newPass(e)
	}
	p.team.begin()
	for _, b := range batches {
		c := b.Cache.(*cache)
		first, silent := c.length, len(b.Tokens)-len(b.Logits)/e.Vocab
		c.extend(len(b.Tokens))
		for i, token := range b.Tokens {
			r := row{cache: c, position: first + i, token: int(token)}
			if i >= silent {
				r.logits = b.Logits[(i-silent)*e.Vocab:][:e.Vocab]
			}
			if p.rows = append(p.rows, r); len(p.rows) == maxRows {
				p.run()
			}
		}
	}
	if len(p.rows) > 0 {
		p.run()
	}
	p.team.end()
	select {
	case e.spare <- p:
	default:
	}
	return nil
}
