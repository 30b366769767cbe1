package portable

import "math"

// QuickLog2 returns the binary logarithm of a positive, normal x to within
// 0.008, which is enough for the inputs of a learned gate.
func QuickLog2(x float32) float32 {
	bits := math.Float32bits(x)
	f := math.Float32frombits(bits&0x7fffff|0x3f800000) - 1
	return float32(int32(bits>>23)-127) + float32(f*(1.3466-float32(0.3466*f)))
}

// QuickExp2 returns 2^x to within 0.3%, for x between -126 and 127.
func QuickExp2(x float32) float32 {
	x += 127
	whole := int32(x)
	f := x - float32(whole)
	return float32(math.Float32frombits(uint32(whole)<<23) * (1 + float32(f*(0.66+float32(0.34*f)))))
}

// Clamp returns x, or the nearer of ±bound if it lies beyond them. It is quicker
// than min and max, which must look out for NaN.
func Clamp(x, bound float32) float32 {
	if x > bound {
		return bound
	}
	if x < -bound {
		return -bound
	}
	return x
}
