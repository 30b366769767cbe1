//go:build cgo

package onnx

import (
	"fmt"
	"slices"
)

// The runtime multiplies only 8-bit integers, so wider ones go in as two planes,
// high and low, stacked as rows: one pass over the other matrix serves both.
// No byte exceeds 128. Larger ones could saturate the 16-bit sums of AVX2.
const planeBase = 128

// signedPlanes rounds x, which is within ±8191, to planes within ±64. It also
// returns the byte that stands for 0, or "" if that is 0.
func (n *network) signedPlanes(x value, s ...any) (planes, zero value) {
	offset := n.planeByte(0)
	if n.planeType == typeUint8 {
		offset = n.planeByte(planeBase / 2)
		zero = offset
	}
	return n.planes(x, x, offset, s), zero
}

// positivePlanes rounds x, which is from 0 to 16383, to planes from 0 to 127.
func (n *network) positivePlanes(x value, s ...any) value {
	x = n.round(x)
	return n.planes(x, n.op("Sub", x, n.float((planeBase-1)/2.0)), n.planeByte(0), s)
}

// planes rounds near to a multiple of planeBase for the high plane, and what x
// has beyond that for the low one. As the multiple is even, and the difference
// exact, the planes add up to x rounded half to even.
func (n *network) planes(x, near, offset value, s shape) value {
	high := n.op("QuantizeLinear", near, n.float(planeBase), offset)
	rest := n.op("Sub", x, n.op("DequantizeLinear", high, n.float(planeBase), offset))
	low := n.op("QuantizeLinear", rest, n.float(1), offset)
	s = slices.Clone(s)
	s[len(s)-2] = twice(s[len(s)-2])
	return n.declare(n.concat(-2, high, low), n.planeType, s...)
}

// twice names the number of rows of both planes.
func twice(rows any) string { return fmt.Sprintf("2%v", rows) }

func (n *network) planeByte(v uint8) value {
	if n.planeType == typeInt8 {
		return scalar(&n.builder, int8(v))
	}
	return scalar(&n.builder, v)
}

// join adds up the products of both planes, and rounds the sum to float32 once.
func (n *network) join(products value, s ...any) value {
	planes := n.split(products, -2, 2)
	high, low := n.declare(planes[0], typeInt32, s...), n.declare(planes[1], typeInt32, s...)
	return n.cast(n.op("Add", n.op("Mul", high, scalar(&n.builder, int32(planeBase))), low), typeFloat32)
}

// round rounds half to even.
func (n *network) round(x value) value { return n.op("Round", x) }

// lookUp returns the entry of table nearest to each element of index.
func (n *network) lookUp(table []float32, index value, s ...any) value {
	flat := n.cast(n.round(n.reshape(index, fmt.Sprintf("%v", s))), typeInt32) // Gather would be far slower
	entries := n.op("GatherElements", vector(&n.builder, table...), flat)
	return n.declare(n.op("Reshape", entries, n.op("Shape", index)), typeFloat32, s...)
}

func (n *network) float(v float32) value { return scalar(&n.builder, v) }

func (n *network) ints(vs ...int) value { return vector(&n.builder, widen(vs...)...) }

func widen(vs ...int) []int64 {
	wide := make([]int64, len(vs))
	for i, v := range vs {
		wide[i] = int64(v)
	}
	return wide
}

func (n *network) cast(x value, to element) value {
	return n.unary("Cast", x, intAttribute("to", int64(to)))
}

// reduce reduces each row of x to one element.
func (n *network) reduce(op string, x value) value { return n.unary(op, x, intsAttribute("axes", -1)) }

// reshape gives floats a shape with at most one named dimension.
func (n *network) reshape(x value, s ...any) value {
	sizes := slices.Repeat([]int{-1}, len(s))
	for i, size := range s {
		if size, fixed := size.(int); fixed {
			sizes[i] = size
		}
	}
	return n.declare(n.op("Reshape", x, n.ints(sizes...)), typeFloat32, s...)
}

func (n *network) transpose(x value, order ...int64) value {
	return n.unary("Transpose", x, intsAttribute("perm", order...))
}

func (n *network) concat(axis int64, parts ...value) value {
	return n.node("Concat", 1, parts, intAttribute("axis", axis))[0]
}

// split cuts x into equal parts.
func (n *network) split(x value, axis int64, parts int) []value {
	return n.node("Split", parts, []value{x}, intAttribute("axis", axis))
}
