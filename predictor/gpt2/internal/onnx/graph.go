//go:build cgo

package onnx

import (
	"math"
	"slices"

	"github.com/occ/occ/predictor/gpt2/internal/weights"
)

// The dimensions that differ from run to run.
const (
	fresh  = "T"   // the new tokens
	room   = "P"   // the positions that the cache has room for
	both   = "P+T" // the two together
	wanted = "R"   // the last tokens, whose logits are wanted
)

// A network is the graph of GPT-2. It mirrors engine.Reference, operation for
// operation, on several tokens at once.
//
// Its inputs are the embeddings, the mask, the sizes of room and fresh, the
// first of the wanted tokens, and each layer's cache. Its outputs are the new
// positions of each layer's cache, and the logits.
type network struct {
	builder
	weights.Config
	planeType   element           // CPUs multiply uint8 by int8 fastest; CUDA has only int8 by int8
	mask, sizes value             // inputs that all layers share
	matrices    []*weights.Linear // in the order of matrixFile
	fileSize    int64
}

func newNetwork(w *weights.Weights, planeType element) *network {
	n := &network{builder: builder{constants: map[string]value{}}, Config: w.Config, planeType: planeType}
	x := n.input(typeFloat32, fresh, n.Width)
	n.mask, n.sizes = n.input(typeFloat32, fresh, both), n.input(typeInt64, 2)
	first := n.input(typeInt64, 1)
	for i := range w.Blocks {
		b := &w.Blocks[i]
		mixed := n.attend(n.linear(&b.QKV, fresh, x, n.norm(x)))
		x = n.op("Add", x, n.linear(&b.Proj, fresh, mixed, ""))
		inner := n.gelu(n.linear(&b.Up, fresh, x, n.norm(x)))
		x = n.op("Add", x, n.linear(&b.Down, fresh, inner, ""))
	}
	x = n.declare(n.op("Slice", x, first, n.ints(math.MaxInt32)), typeFloat32, wanted, n.Width)
	n.output(n.linear(&w.Head, wanted, x, n.norm(x)), typeFloat32, wanted, n.Vocab)
	return n
}

// scale scales each row of x so that its largest magnitude is limit. It leaves
// the rounding to the caller, and returns the unit of the result too.
func (n *network) scale(x, magnitudes, limit value) (scaled, step value) {
	peak := n.op("Max", n.reduce("ReduceMax", magnitudes), n.float(weights.Tiny))
	return n.op("Mul", x, n.op("Div", limit, peak)), n.op("Div", peak, limit)
}

// norm returns the factor by which a layer norm multiplies each row of x.
func (n *network) norm(x value) value {
	scaled, step := n.scale(x, n.op("Abs", x), n.float(weights.ActivationMax))
	squares := n.reduce("ReduceSumSquare", n.cast(n.round(scaled), typeFloat64))
	step = n.cast(step, typeFloat64)
	variance := n.op("Div", n.op("Mul", squares, n.op("Mul", step, step)), scalar(&n.builder, float64(n.Width)))
	root := n.op("Sqrt", n.op("Add", variance, scalar(&n.builder, n.Epsilon)))
	return n.cast(n.op("Div", scalar(&n.builder, 1.0), root), typeFloat32)
}

// linear applies l to the rows of x times factor, which is "" for 1.
func (n *network) linear(l *weights.Linear, rows string, x, factor value) value {
	x = n.op("Mul", x, vector(&n.builder, l.Gain...))
	scaled, step := n.scale(x, n.op("Abs", x), n.float(weights.ActivationMax))
	if factor != "" {
		step = n.op("Mul", step, factor)
	}
	matrix := n.external(matrixFile, n.fileSize, l.In, l.Out)
	n.matrices, n.fileSize = append(n.matrices, l), n.fileSize+int64(l.In)*int64(l.Out)

	planes, zero := n.signedPlanes(scaled, rows, l.In)
	y := n.op("Mul", n.join(n.op("MatMulInteger", planes, matrix, zero), rows, l.Out), step)
	return n.op("Add", n.op("Mul", y, vector(&n.builder, l.Step...)), vector(&n.builder, l.Bias...))
}

// A memory is one layer's keys and values for some positions.
type memory struct{ keys, values, keySteps, valueSteps value }

// attend returns each head's mix of the values. It multiplies by the cached and
// the new positions apart, so that the cache is never copied.
func (n *network) attend(qkv value) value {
	heads, size := n.Heads, n.HeadSize()
	past := memory{
		n.input(typeInt8, heads, size, room), n.input(typeInt8, heads, room, size),
		n.input(typeFloat32, heads, 1, room), n.input(typeFloat32, heads, 1, room),
	}
	query, queryStep, now := n.splitHeads(qkv)
	along := func(e element, rows any, past, now value) value {
		return n.declare(n.concat(-1, past, now), e, heads, rows, both)
	}

	query, zero := n.signedPlanes(query, heads, fresh, size)
	dots := along(typeInt32, twice(fresh), n.op("MatMulInteger", query, past.keys, zero), n.op("MatMulInteger", query, now.keys, zero))
	scores := n.op("Mul", n.join(dots, heads, fresh, both), queryStep)
	scores = n.op("Add", n.op("Mul", scores, along(typeFloat32, 1, past.keySteps, now.keySteps)), n.mask)

	gaps := n.op("Sub", n.reduce("ReduceMax", scores), scores)
	e := n.lookUp(weights.ExpTable()[:], n.op("Clip", gaps, "", n.float(weights.ExpLast)), heads, fresh, both)
	total := n.op("ReduceSum", e, n.ints(-1))
	shares := n.op("Mul", e, along(typeFloat32, 1, past.valueSteps, now.valueSteps))
	shares, step := n.scale(shares, shares, n.float(weights.ShareMax))

	parts := n.node("Split", 2, []value{n.positivePlanes(shares, heads, fresh, both), n.sizes}, intAttribute("axis", -1))
	sums := n.op("Add",
		n.op("MatMulInteger", n.declare(parts[0], n.planeType, heads, twice(fresh), room), past.values),
		n.op("MatMulInteger", n.declare(parts[1], n.planeType, heads, twice(fresh), fresh), now.values))
	mixed := n.op("Mul", n.join(sums, heads, fresh, size), n.op("Div", step, total))
	return n.reshape(n.transpose(mixed, 1, 0, 2), fresh, n.Width)
}

// splitHeads scales each head's query, and rounds its key and value, which it
// makes outputs of the graph.
func (n *network) splitHeads(qkv value) (query, queryStep value, m memory) {
	heads, size := n.Heads, n.HeadSize()
	limits := slices.Repeat([]float32{weights.WeightMax}, 3*heads)
	for head := range heads {
		limits[head] = float32(n.QueryMax())
	}
	qkv = n.transpose(n.reshape(qkv, fresh, 3*heads, size), 1, 0, 2)
	scaled, step := n.scale(qkv, n.op("Abs", qkv), constant(&n.builder, limits, 3*heads, 1, 1))
	parts, steps := n.split(scaled, 0, 3), n.split(step, 0, 3)

	toInt8 := func(x value) value { return n.op("QuantizeLinear", x, n.float(1), scalar(&n.builder, int8(0))) }
	m = memory{
		n.transpose(toInt8(parts[1]), 0, 2, 1), toInt8(parts[2]),
		n.transpose(steps[1], 0, 2, 1), n.transpose(steps[2], 0, 2, 1),
	}
	n.output(m.keys, typeInt8, heads, size, fresh)
	n.output(m.values, typeInt8, heads, fresh, size)
	n.output(m.keySteps, typeFloat32, heads, 1, fresh)
	n.output(m.valueSteps, typeFloat32, heads, 1, fresh)
	return parts[0], steps[0], m
}

func (n *network) gelu(x value) value {
	index := n.op("Clip", n.op("Mul", x, n.float(weights.GateSteps)), n.float(-weights.GateZero), n.float(weights.GateZero))
	gates := weights.GateTable()[:]
	gates = slices.Concat(gates[weights.GateZero:], gates[:weights.GateZero]) // a negative index counts from the end
	return n.op("Mul", x, n.lookUp(gates, index, fresh, n.Inner))
}
