//go:build cgo

package onnx

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	ort "github.com/yalue/onnxruntime_go"

	"github.com/occ/occ/predictor/gpt2/internal/engine"
	"github.com/occ/occ/predictor/gpt2/internal/weights"
)

// longestRun is the most tokens that one run of the graph takes. Longer runs
// are hardly faster, and the runtime never returns the memory that they need.
const longestRun = 48

type onnxEngine struct {
	*weights.Weights
	session *ort.DynamicAdvancedSession
	idle    chan *workspace // their number bounds the runs at one time, and so the memory
}

// New returns an engine for w, which must stay valid until the engine is closed.
// It finds or obtains ONNX Runtime, and loads it.
func New(ctx context.Context, w *weights.Weights, o Options) (engine.Engine, error) {
	if o.CUDA {
		return newEngine(ctx, w, o, typeInt8)
	}
	return newEngine(ctx, w, o, typeUint8)
}

func newEngine(ctx context.Context, w *weights.Weights, o Options, planeType element) (engine.Engine, error) {
	if err := loadRuntime(ctx, o); err != nil {
		return nil, err
	}
	options, err := newSessionOptions(o)
	if err != nil {
		return nil, err
	}
	defer options.Destroy() //nolint:errcheck // it cannot fail
	session, err := newSession(ctx, newNetwork(w, planeType), options)
	if err != nil {
		return nil, err
	}

	// One run more than fills the cores uses those that the others leave waiting.
	runs := 1 + runtime.GOMAXPROCS(0)/cmp.Or(o.Threads, runtime.NumCPU())
	e := &onnxEngine{w, session, make(chan *workspace, runs)}
	for range runs {
		e.idle <- &workspace{added: newCache(w.Config)}
	}
	return e, nil
}

func (e *onnxEngine) NewCache() engine.Cache { return newCache(e.Config) }

func (e *onnxEngine) Close() error { return e.session.Destroy() }

func (e *onnxEngine) Run(batches ...engine.Batch) error {
	for _, b := range batches {
		silent := len(b.Tokens) - len(b.Logits)/e.Vocab
		for tokens := range slices.Chunk(b.Tokens, longestRun) {
			size := max(0, len(tokens)-silent) * e.Vocab
			if err := e.run(b.Cache.(*cache), tokens, b.Logits[:size]); err != nil {
				return fmt.Errorf("ONNX Runtime failed: %w", oneLine(err))
			}
			silent, b.Logits = max(0, silent-len(tokens)), b.Logits[size:]
		}
	}
	return nil
}

// A workspace is the memory of one run of the graph.
type workspace struct {
	embeddings, mask, unwanted []float32
	added                      *cache // receives the new positions
}

func (e *onnxEngine) run(c *cache, tokens []int32, logits []float32) error {
	w := <-e.idle
	defer func() { e.idle <- w }()
	n := len(tokens)
	c.fit(n)
	w.added.setRoom(n)
	w.embeddings = e.appendEmbeddings(w.embeddings[:0], tokens, c.length)
	w.mask = appendMask(w.mask[:0], c, n)
	if len(logits) == 0 { // the graph always returns a row
		w.unwanted = slices.Grow(w.unwanted, e.Vocab)
		logits = w.unwanted[:e.Vocab]
	}
	rows := len(logits) / e.Vocab

	var inputs, outputs tensors
	defer inputs.destroy()
	defer outputs.destroy()
	add(&inputs, w.embeddings, n, e.Width)
	add(&inputs, w.mask, n, c.room+n)
	add(&inputs, widen(c.room, n), 2)
	add(&inputs, widen(n-rows), 1)
	inputs.addCache(c, e.Config)
	outputs.addCache(w.added, e.Config)
	add(&outputs, logits, rows, e.Vocab)
	if err := cmp.Or(inputs.err, outputs.err); err != nil {
		return err
	}
	if err := e.session.Run(inputs.values, outputs.values); err != nil {
		return err
	}
	c.extend(w.added)
	return nil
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

// appendMask appends what is added to the scores of each of n new tokens: 0 for
// the positions that it sees, and minus infinity for the rest.
func appendMask(mask []float32, c *cache, n int) []float32 {
	for row := range n {
		for column := range c.room + n {
			if column < c.length || c.room <= column && column <= c.room+row {
				mask = append(mask, 0)
			} else {
				mask = append(mask, float32(math.Inf(-1)))
			}
		}
	}
	return mask
}

// tensors lends slices to the runtime. The first error sticks.
type tensors struct {
	values []ort.Value
	pinner runtime.Pinner // C holds the addresses from one call to the next
	err    error
}

func add[T ort.TensorData](t *tensors, data []T, sizes ...int) {
	t.pinner.Pin(&data[0])
	if tensor, err := ort.NewTensor(widen(sizes...), data); err == nil {
		t.values = append(t.values, tensor)
	} else if t.err == nil {
		t.err = err
	}
}

func (t *tensors) addCache(c *cache, config weights.Config) {
	layers, heads, size := config.Layers, config.Heads, config.HeadSize()
	for i := range layers {
		add(t, c.keys.layer(i, layers), heads, size, c.room)
		add(t, c.values.layer(i, layers), heads, c.room, size)
		add(t, c.keySteps.layer(i, layers), heads, 1, c.room)
		add(t, c.valueSteps.layer(i, layers), heads, 1, c.room)
	}
}

func (t *tensors) destroy() {
	for _, v := range t.values {
		_ = v.Destroy() // it cannot fail
	}
	t.pinner.Unpin()
}
