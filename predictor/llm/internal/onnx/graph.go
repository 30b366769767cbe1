//go:build cgo

package onnx

import (
	"slices"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// The dimensions that differ from run to run.
const (
	texts  = "S"   // that share the run
	fresh  = "T"   // the new tokens of each
	all    = "S*T" // those of all texts
	room   = "P"   // the positions that the caches have room for
	both   = "P+T" // the two together
	wanted = "R"   // the tokens whose logits are wanted
)

// A target is what the integer product of a kind of device asks for.
type target struct {
	planeType element
	multiple  int // of the sizes of a product's second matrix
}

var (
	// CPUs multiply uint8 by int8 fastest.
	cpuTarget = target{typeUint8, 1}
	// CUDA has only int8 by int8. cuBLAS may refuse sizes that are not multiples
	// of 4, and the runtime pads only the strides of the inputs for it.
	cudaTarget = target{typeInt8, 4}
)

func (t target) pad(size int) int { return (size + t.multiple - 1) / t.multiple * t.multiple }

// A network is the graph of GPT-2. It mirrors engine.Reference, operation for
// operation, on several tokens of several texts at once.
//
// Its inputs are the embeddings, the mask, the sizes of room and fresh, the
// shape of the heads, the rows that are wanted, and each layer's cache. Its
// outputs are the new positions of each layer's cache, and the logits.
type network struct {
	builder
	weights.Config
	target
	mask, sizes, headShape value    // inputs that all layers share
	matrices               []matrix // in the order of matrixFile
	fileSize               int64
}

func newNetwork(w *weights.Weights, t target) *network {
	n := &network{builder: builder{constants: map[string]value{}}, Config: w.Config, target: t}
	x := n.input(typeFloat32, all, n.Width)
	n.mask, n.sizes, n.headShape = n.input(typeFloat32, texts, 1, fresh, both), n.input(typeInt64, 2), n.input(typeInt64, 4)
	rows := n.input(typeInt64, wanted)
	for i := range w.Blocks {
		b := &w.Blocks[i]
		mixed := n.attend(n.linear(&b.QKV, all, x, n.norm(x)))
		x = n.op("Add", x, n.linear(&b.Proj, all, mixed, ""))
		inner := n.gelu(n.linear(&b.Up, all, x, n.norm(x)))
		x = n.op("Add", x, n.linear(&b.Down, all, inner, ""))
	}
	x = n.declare(n.op("Gather", x, rows), typeFloat32, wanted, n.Width)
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
	columns := n.pad(l.Out)
	stored := n.external(matrixFile, n.fileSize, l.In, columns)
	n.matrices, n.fileSize = append(n.matrices, matrix{l, columns}), n.fileSize+int64(l.In)*int64(columns)

	planes, zero := n.signedPlanes(scaled, rows, l.In)
	y := n.join(n.op("MatMulInteger", planes, stored, zero), rows, columns)
	if columns > l.Out {
		y = n.declare(n.op("Slice", y, n.ints(0), n.ints(l.Out), n.ints(1)), typeFloat32, rows, l.Out)
	}
	y = n.op("Mul", y, step)
	return n.op("Add", n.op("Mul", y, vector(&n.builder, l.Step...)), vector(&n.builder, l.Bias...))
}

// A memory is one layer's keys and values for some positions.
type memory struct{ keys, values, keySteps, valueSteps value }

// attend returns each head's mix of the values. It multiplies by the cached and
// the new positions apart, so that the cache is never copied.
func (n *network) attend(qkv value) value {
	heads, size := n.Heads, n.HeadSize
	past := memory{
		n.input(typeInt8, texts, heads, size, room), n.input(typeInt8, texts, heads, room, size),
		n.input(typeFloat32, texts, heads, 1, room), n.input(typeFloat32, texts, heads, 1, room),
	}
	query, queryStep, now := n.splitHeads(qkv)
	along := func(e element, rows any, past, now value) value {
		return n.declare(n.concat(-1, past, now), e, texts, heads, rows, both)
	}

	query, zero := n.signedPlanes(query, texts, heads, fresh, size)
	dots := along(typeInt32, twice(fresh), n.op("MatMulInteger", query, past.keys, zero), n.op("MatMulInteger", query, now.keys, zero))
	scores := n.op("Mul", n.join(dots, texts, heads, fresh, both), queryStep)
	scores = n.op("Add", n.op("Mul", scores, along(typeFloat32, 1, past.keySteps, now.keySteps)), n.mask)

	gaps := n.op("Sub", n.reduce("ReduceMax", scores), scores)
	e := n.lookUp(weights.ExpTable()[:], n.op("Clip", gaps, "", n.float(weights.ExpLast)), texts, heads, fresh, both)
	total := n.op("ReduceSum", e, n.ints(-1))
	shares := n.op("Mul", e, along(typeFloat32, 1, past.valueSteps, now.valueSteps))
	shares, step := n.scale(shares, shares, n.float(weights.ShareMax))

	parts := n.node("Split", 2, []value{n.positivePlanes(shares, texts, heads, fresh, both), n.sizes}, intAttribute("axis", -1))
	sums := n.op("Add",
		n.op("MatMulInteger", n.declare(parts[0], n.planeType, texts, heads, twice(fresh), room), past.values),
		n.op("MatMulInteger", n.declare(parts[1], n.planeType, texts, heads, twice(fresh), fresh), now.values))
	mixed := n.op("Mul", n.join(sums, texts, heads, fresh, size), n.op("Div", step, total))
	return n.reshape(n.transpose(mixed, 0, 2, 1, 3), all, n.Width)
}

// splitHeads scales each head's query, and rounds its key and value, which it
// makes outputs of the graph.
func (n *network) splitHeads(qkv value) (query, queryStep value, m memory) {
	heads, size := n.Heads, n.HeadSize
	limits := slices.Repeat([]float32{weights.WeightMax}, 3*heads)
	for head := range heads {
		limits[head] = float32(n.QueryMax())
	}
	qkv = n.transpose(n.declare(n.op("Reshape", qkv, n.headShape), typeFloat32, texts, fresh, 3*heads, size), 0, 2, 1, 3)
	scaled, step := n.scale(qkv, n.op("Abs", qkv), constant(&n.builder, limits, 3*heads, 1, 1))
	parts, steps := n.split(scaled, 1, 3), n.split(step, 1, 3)

	toInt8 := func(x value) value { return n.op("QuantizeLinear", x, n.float(1), scalar(&n.builder, int8(0))) }
	m = memory{
		n.transpose(toInt8(parts[1]), 0, 1, 3, 2), toInt8(parts[2]),
		n.transpose(steps[1], 0, 1, 3, 2), n.transpose(steps[2], 0, 1, 3, 2),
	}
	n.output(m.keys, typeInt8, texts, heads, size, fresh)
	n.output(m.values, typeInt8, texts, heads, fresh, size)
	n.output(m.keySteps, typeFloat32, texts, heads, 1, fresh)
	n.output(m.valueSteps, typeFloat32, texts, heads, 1, fresh)
	return parts[0], steps[0], m
}

func (n *network) gelu(x value) value {
	index := n.op("Clip", n.op("Mul", x, n.float(weights.GateSteps)), n.float(-weights.GateZero), n.float(weights.GateZero))
	gates := weights.GELUTable()[:]
	gates = slices.Concat(gates[weights.GateZero:], gates[:weights.GateZero]) // a negative index counts from the end
	return n.op("Mul", x, n.lookUp(gates, index, all, n.Inner))
}
