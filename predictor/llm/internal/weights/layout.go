package weights

import (
	"errors"
	"math"
	"unsafe"
)

// alignment starts every array on a cache line.
const alignment = 64

// New returns zero weights of the given shape.
func New(c Config) (*Weights, error) {
	size := Size(c)
	if size > math.MaxInt-alignment {
		return nil, errors.New("the network is too large for this machine's address space")
	}
	data := make([]byte, size+alignment)
	skip := -uintptr(unsafe.Pointer(&data[0])) % alignment
	return View(c, data[skip:][:size]), nil
}

// Size returns the number of bytes that weights of the given shape take.
func Size(c Config) int64 {
	var a arena
	a.lay(c)
	return a.used
}

// View returns the weights that data holds, which has Size(c) bytes.
func View(c Config, data []byte) *Weights {
	a := arena{data: data}
	return a.lay(c)
}

// Bytes returns the memory behind w, in this machine's byte order.
func (w *Weights) Bytes() []byte { return w.data }

// An arena hands out consecutive arrays of data, or only counts if it has none.
type arena struct {
	data []byte
	used int64
}

func (a *arena) lay(c Config) *Weights {
	w := &Weights{Config: c, Blocks: make([]Block, c.Layers), data: a.data}
	for i := range w.Blocks {
		w.Blocks[i] = Block{
			QKV:  a.linear(c.Width, c.QKVWidth()),
			Proj: a.linear(c.QueryWidth(), c.Width),
			Up:   a.linear(c.Width, c.UpWidth()),
			Down: a.linear(c.Inner, c.Width),
		}
	}
	w.Head = a.linear(c.Width, c.Vocab)
	w.Positions = take[float32](a, c.Window, c.PositionWidth())
	if c.Family == Llama {
		w.Openings = take[float32](a, c.Layers+1, c.Width)
	}
	w.TokenSteps = take[float32](a, 1, c.Vocab)
	w.Tokens = take[int16](a, c.Vocab, c.Width)
	return w
}

func (a *arena) linear(in, out int) Linear {
	return Linear{
		In: in, Out: out,
		Gain:   take[float32](a, 1, in),
		Step:   take[float32](a, 1, out),
		Bias:   take[float32](a, 1, out),
		Panels: take[int8](a, PanelCount(out)*Panel, Pairs(in)*2),
	}
}

func take[T int8 | int16 | float32](a *arena, rows, columns int) []T {
	start, size := a.used, int64(rows)*int64(columns)*int64(unsafe.Sizeof(T(0)))
	a.used += (size + alignment - 1) / alignment * alignment
	if a.data == nil {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&a.data[start:a.used][0])), rows*columns)
}
