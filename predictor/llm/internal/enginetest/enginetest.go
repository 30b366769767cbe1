// Package enginetest holds an engine equal to the reference engine.
package enginetest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/llm/internal/checkpoint"
	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// Run compares the engines that open makes with the reference, on every
// checkpoint given: in batches, in single steps, after
// truncation, in clones, and with many texts in one call.
func Run(t *testing.T, checkpoints map[string]tinyllm.Options, open func(*weights.Weights) (engine.Engine, error)) {
	for name, options := range checkpoints {
		t.Run(name, func(t *testing.T) {
			w := Tiny(t, options)
			e, err := open(w)
			if err != nil {
				t.Fatal(err)
			}
			defer e.Close()
			compare(t, e, w)
			compareInCompany(t, e, w)
		})
	}
}

// Tiny returns the weights of a tiny checkpoint.
func Tiny(tb testing.TB, o tinyllm.Options) *weights.Weights {
	tb.Helper()
	vocab := tinyllm.Vocab
	if o.Llama {
		vocab -= len(tinyllm.Lacking)
	}
	w, err := checkpoint.Load(tinyllm.Folder(tb, o), vocab)
	if err != nil {
		tb.Fatal(err)
	}
	return w
}

// Tokens returns n seeded tokens below vocab.
func Tokens(seed uint64, n, vocab int) []int32 {
	random := rand.New(rand.NewPCG(seed, 0))
	tokens := make([]int32, n)
	for i := range tokens {
		tokens[i] = random.Int32N(int32(vocab))
	}
	return tokens
}

// Equal fails the test unless the logits are finite and the same in every bit.
func Equal(tb testing.TB, what string, got, want []float32) {
	tb.Helper()
	if len(got) != len(want) {
		tb.Fatalf("%s: %d logits, want %d", what, len(got), len(want))
	}
	for i, v := range want {
		if math.Float32bits(got[i]) != math.Float32bits(v) || !(math.Abs(float64(v)) <= math.MaxFloat32) {
			tb.Fatalf("%s: logit %d of %d is %g, want a finite %g", what, i, len(want), got[i], v)
		}
	}
}

func compare(t *testing.T, e engine.Engine, w *weights.Weights) {
	tokens, junk := Tokens(1, w.Window, w.Vocab), Tokens(2, w.Window, w.Vocab)
	want := make([]float32, w.Window*w.Vocab)
	reference := engine.Reference{Weights: w}
	if err := reference.Run(engine.Batch{Cache: reference.NewCache(), Tokens: tokens, Logits: want}); err != nil {
		t.Fatal(err)
	}
	// advance runs the next n tokens on each cache in one call, and checks the last rows of logits.
	advance := func(what string, n, rows int, caches ...engine.Cache) {
		t.Helper()
		var batches []engine.Batch
		for _, c := range caches {
			next := tokens[c.Len():min(c.Len()+n, w.Window)]
			batches = append(batches, engine.Batch{Cache: c, Tokens: next, Logits: make([]float32, min(rows, len(next))*w.Vocab)})
		}
		if err := e.Run(slices.Clone(batches)...); err != nil {
			t.Fatal(err)
		}
		for _, b := range batches {
			end := b.Cache.Len() * w.Vocab
			Equal(t, what, b.Logits, want[end-len(b.Logits):end])
		}
	}
	spoil := func(c engine.Cache) {
		if err := e.Run(engine.Batch{Cache: c, Tokens: junk[c.Len():]}); err != nil {
			t.Fatal(err)
		}
	}

	for _, n := range []int{1, 7, 64} {
		for c := e.NewCache(); c.Len() < w.Window; {
			advance("all rows", n, n, c)
		}
	}
	advance("a whole window", w.Window, 1, e.NewCache())

	c := e.NewCache()
	advance("no rows", w.Window/2+1, 0, c)
	clone, n := c.Clone(), c.Len()
	spoil(c)
	advance("a clone", 3, 2, clone)
	c.Truncate(n - 2)
	advance("after truncation", 1, 1, c)
	advance("two caches", 4, 3, c, clone)
	clone = c.Clone()
	clone.Truncate(1)
	spoil(clone)
	advance("the source of a clone", w.Window, 5, c)
	clone.Truncate(0)
	advance("after emptying", 2, 2, clone)
}

// compareInCompany takes different texts through the engine in passes of random make-up.
func compareInCompany(t *testing.T, e engine.Engine, w *weights.Weights) {
	type text struct {
		tokens []int32
		want   []float32
		cache  engine.Cache
	}
	random, reference, texts := rand.New(rand.NewPCG(3, 0)), engine.Reference{Weights: w}, make([]text, 11)
	for i := range texts {
		tokens := Tokens(uint64(10+i), min(w.Window, 12+i*i*2/3), w.Vocab)
		texts[i] = text{tokens, make([]float32, len(tokens)*w.Vocab), e.NewCache()}
		if err := reference.Run(engine.Batch{Cache: reference.NewCache(), Tokens: tokens, Logits: texts[i].want}); err != nil {
			t.Fatal(err)
		}
	}
	for pass := 0; len(texts) > 0; pass++ {
		var batches []engine.Batch
		for _, x := range texts {
			left := x.tokens[x.cache.Len():]
			n := min([]int{1, 1, 1, 1, 3, 3}[random.IntN(6)], len(left))
			if pass == 1 { // the long texts go ahead, so that caches differ in length
				n = max(len(left)-10, 1)
			}
			batches = append(batches, engine.Batch{Cache: x.cache, Tokens: left[:n], Logits: make([]float32, random.IntN(n+1)*w.Vocab)})
		}
		if err := e.Run(slices.Clone(batches)...); err != nil {
			t.Fatal(err)
		}
		for i, b := range batches {
			end := b.Cache.Len() * w.Vocab
			Equal(t, "a text among others", b.Logits, texts[i].want[end-len(b.Logits):end])
		}
		texts = slices.DeleteFunc(texts, func(x text) bool { return x.cache.Len() == len(x.tokens) })
	}
}
