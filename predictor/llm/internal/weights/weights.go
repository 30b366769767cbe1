// Package weights holds a quantised transformer and the constants of its arithmetic,
// which docs/arithmetic.md describes.
package weights

// Version names the arithmetic. It is part of every fingerprint and must
// change whenever any checkpoint's predictions do.
const Version = 1

// The bounds that keep every sum exact.
const (
	// Span is the number of positions whose shares times values fit an int32.
	// It also keeps a sum of entries of ExpTable within 2^24, so it is the
	// longest window of GPT-2.
	Span = 1024
	// MaxWindow is the longest window of a Llama. A longer one would save about
	// 1% more, and attention would then take longer than the rest of a step.
	MaxWindow = 2 * Span
	// ActivationMax bounds the integers that enter a linear layer.
	ActivationMax = 8191
	// WeightMax bounds a linear layer's weights, and cached keys and values.
	WeightMax = 127
	// ColumnMax bounds the sum of the magnitudes of one output's weights, so
	// that its dot product fits an int32 in any order of summation.
	ColumnMax = 1<<18 - 1
	// ShareMax bounds the integers by which attention weighs the values.
	ShareMax = 16383
	// Tiny is the least maximum that a row is scaled by. It keeps zero rows
	// from dividing by zero, and denormal numbers from mattering.
	Tiny = 1.0 / (1 << 30)
)

// Panel is the number of outputs whose weights are stored together.
const Panel = 16

// A Family is a kind of network.
type Family int

const (
	// GPT2 has learned positions, layer norms and GELU.
	GPT2 Family = iota
	// Llama has rotary positions, RMS norms and SwiGLU, and several query heads
	// may share one head of keys and values.
	Llama
)

// Config is the shape of a network.
type Config struct {
	Family   Family
	Vocab    int     // symbols, which is the tokenizer's size
	Window   int     // positions, at most MaxWindow
	Width    int     // of the residual stream
	Inner    int     // of the feed-forward layers
	Heads    int     // of queries
	KeyHeads int     // of keys and values; divides Heads
	HeadSize int     // the width of one head
	Layers   int     // blocks
	Start    int     // the symbol at position 0
	Epsilon  float64 // of the norms
}

// Group returns the number of consecutive query heads that share a key head.
func (c Config) Group() int { return c.Heads / c.KeyHeads }

// QueryWidth returns the width of all query heads, which is that of attention's output.
func (c Config) QueryWidth() int { return c.Heads * c.HeadSize }

// KeyWidth returns the width of all key heads, and also that of the values.
func (c Config) KeyWidth() int { return c.KeyHeads * c.HeadSize }

// QKVWidth returns the number of outputs of [Block.QKV].
func (c Config) QKVWidth() int { return c.QueryWidth() + 2*c.KeyWidth() }

// UpWidth returns the number of outputs of [Block.Up].
func (c Config) UpWidth() int {
	if c.Family == Llama {
		return 2 * c.Inner
	}
	return c.Inner
}

// PositionWidth returns the length of a row of [Weights.Positions].
func (c Config) PositionWidth() int {
	if c.Family == Llama {
		return c.HeadSize
	}
	return c.Width
}

// QueryMax bounds a query's integers, so that its product with a key is exact in float32.
func (c Config) QueryMax() int { return min(2047, (1<<24-1)/(WeightMax*c.HeadSize)) }

// Weights is a whole network. Its slices may be read-only mapped memory.
type Weights struct {
	Config
	Tokens     []int16   // [Vocab][Width] embeddings, in units of TokenSteps
	TokenSteps []float32 // [Vocab]
	// Positions has a row for each position of the window. For GPT-2 it is added
	// to the embedding. For a Llama it has the cosines and then the sines of the
	// angles by which queries and keys are rotated.
	Positions []float32
	// Openings has, for a Llama only, the residual stream of the start symbol
	// before each block and before the head. It replaces that of position 0, whose
	// activations are so large that 8-bit weights would cost the first prediction a bit.
	Openings []float32
	Blocks   []Block
	Head     Linear // Width to Vocab

	data []byte // all of the above, in one piece
}

// Position returns one row of w.Positions.
func (w *Weights) Position(p int) []float32 {
	return w.Positions[p*w.PositionWidth():][:w.PositionWidth()]
}

// Opening returns the row of w.Openings for a block, or for the head if layer is w.Layers.
func (w *Weights) Opening(layer int) []float32 { return w.Openings[layer*w.Width:][:w.Width] }

// A Block is one transformer layer. The gain and bias of its norms are
// folded into QKV and Up.
type Block struct {
	QKV  Linear // Width to QKVWidth: all heads' queries, then keys, then values
	Proj Linear // QueryWidth to Width
	Up   Linear // Width to UpWidth; in a Llama the gates, then the values that they multiply
	Down Linear // Inner to Width
}

// A Linear is a linear layer with 8-bit weights.
type Linear struct {
	In, Out int
	Gain    []float32 // [In] multiplies the input before it is rounded
	Step    []float32 // [Out] is the unit of each output's weights
	Bias    []float32 // [Out]
	Panels  []int8    // in the order of Index, padded with zeros
}

// Pairs returns the number of pairs that n inputs are padded to. It is even, so
// that the kernels can take a cache line of weights at a time.
func Pairs(n int) int { return (n + 3) / 4 * 2 }

// PanelCount returns the number of panels that n outputs fill.
func PanelCount(n int) int { return (n + Panel - 1) / Panel }

// Index returns the place of one weight in a matrix whose order is
// [panel][pair of inputs][Panel outputs][2 inputs], as the kernels read it.
func Index(pairs, in, out int) int {
	return (out/Panel*pairs+in/2)*2*Panel + out%Panel*2 + in%2
}

// At returns the weight from an input to an output.
func (l *Linear) At(in, out int) int8 { return l.Panels[Index(Pairs(l.In), in, out)] }
