// Package portable has exponentials and logarithms that give the same bits on
// every platform, so that a model may use them to compute probabilities.
//
// Those of package math differ between architectures in their last bits. These
// use only IEEE additions, multiplications and divisions in a fixed order.
// Every product is converted before it is added, which forbids the compiler to
// fuse the two. Their results are part of the format.
package portable

import "math"

// Exp2 returns 2^x to about 15 digits, with x clamped to ±1000.
func Exp2(x float64) float64 {
	x = min(max(x, -1000), 1000)
	whole := math.Floor(x + 0.5)
	y := float64((x - whole) * math.Ln2)
	sum := 1.0
	for k := 14.0; k >= 1; k-- { // Taylor's series of e^y, by Horner's rule
		sum = 1 + float64(sum*y)/k
	}
	return math.Ldexp(sum, int(whole))
}

// Exp returns e^x.
func Exp(x float64) float64 { return Exp2(float64(x * math.Log2E)) }

// Log2 returns the binary logarithm of a positive, finite x to about 15 digits.
func Log2(x float64) float64 {
	fraction, exponent := math.Frexp(x)
	if fraction < math.Sqrt2/2 {
		fraction, exponent = float64(fraction*2), exponent-1
	}
	z := (fraction - 1) / (fraction + 1)
	square := float64(z * z)
	sum := 0.0
	for k := 21.0; k >= 1; k -= 2 { // the series of atanh(z)/z
		sum = 1/k + float64(sum*square)
	}
	return float64(exponent) + float64(float64(sum*z)*(2*math.Log2E))
}
