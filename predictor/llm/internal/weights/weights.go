// Package weights holds a quantised GPT-2 and the constants of its arithmetic,
// which docs/arithmetic.md describes.
package weights

// Version names the arithmetic. It is part of every fingerprint and must
// change whenever any checkpoint's predictions do.
const Version = 1

// The bounds that keep every sum exact.
const (
	// MaxWindow positions keep attention's sums within 2^24, or 2^31 for both
	// planes of a share together.
	MaxWindow = 1024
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

// Config is the shape of a network.
type Config struct {
	Vocab   int     // symbols, which is the tokenizer's size
	Window  int     // positions, at most MaxWindow
	Width   int     // of the residual stream
	Inner   int     // of the feed-forward layers
	Heads   int     // divides Width
	Layers  int     // blocks
	Start   int     // the symbol at position 0
	Epsilon float64 // of the layer norms
}

// HeadSize returns the width of one attention head.
func (c Config) HeadSize() int { return c.Width / c.Heads }

// QueryMax bounds a query's integers, so that its product with a key is exact in float32.
func (c Config) QueryMax() int { return min(2047, (1<<24-1)/(WeightMax*c.HeadSize())) }

// Weights is a whole network. Its slices may be read-only mapped memory.
type Weights struct {
	Config
	Tokens     []int16   // [Vocab][Width] embeddings, in units of TokenSteps
	TokenSteps []float32 // [Vocab]
	Positions  []float32 // [Window][Width]
	Blocks     []Block
	Head       Linear // Width to Vocab

	data []byte // all of the above, in one piece
}

// A Block is one transformer layer. The gain and bias of its layer norms are
// folded into QKV and Up.
type Block struct {
	QKV  Linear // Width to 3*Width: all heads' queries, then keys, then values
	Proj Linear // Width to Width
	Up   Linear // Width to Inner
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
