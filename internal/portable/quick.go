package portable

import "math"

// The layout of a float32.
const (
	fractionBits = 23
	fractionMask = 1<<fractionBits - 1
	exponentBias = 127
)

// QuickLog2 returns the binary logarithm of a positive, normal x to within
// 0.008, which is enough for the inputs of a learned gate. It splits x into
// 2^e·(1+f), and replaces log2(1+f) by a parabola that is exact at 0 and 1.
func QuickLog2(x float32) float32 {
	bits := math.Float32bits(x)
	f := math.Float32frombits(bits&fractionMask|exponentBias<<fractionBits) - 1
	return float32(int32(bits>>fractionBits)-exponentBias) + float32(f*(1.3466-float32(0.3466*f)))
}

// QuickExp2 returns 2^x to within 0.3%, for x between -126 and 127. It puts the
// whole part of x in the exponent, and replaces 2^f for the rest by a parabola
// that is exact at 0 and 1.
func QuickExp2(x float32) float32 {
	x += exponentBias
	whole := int32(x)
	f := x - float32(whole)
	return float32(math.Float32frombits(uint32(whole)<<fractionBits) * (1 + float32(f*(0.66+float32(0.34*f)))))
}

// Clamp returns x, or the nearer of ±bound if it lies beyond them. It is quicker
// than min and max, which must handle NaN.
func Clamp(x, bound float32) float32 {
	if x > bound {
		return bound
	}
	if x < -bound {
		return -bound
	}
	return x
}
