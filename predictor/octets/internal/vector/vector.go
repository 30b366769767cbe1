// Package vector has the two loops of a logistic mixer whose weights are the sum
// of several sets. The assembly and the plain Go give the same bits.
package vector

const (
	// Width is the number of a mixer's inputs.
	Width = 32
	// Sets is the number of weight sets that are summed.
	Sets = 5
	// lanes is the number of partial sums, which is that of an AVX register.
	lanes = 8
)

// A Vector holds inputs or weights.
type Vector [Width]float32

// A Selection is the weight sets for one prediction.
type Selection [Sets]*Vector

func dotPlain(x *Vector, s *Selection) float32 {
	var sum [lanes]float32
	a, b, c, d, e := s[0], s[1], s[2], s[3], s[4]
	for i := range x {
		sum[i%lanes] += float32(x[i] * (a[i] + b[i] + c[i] + d[i] + e[i]))
	}
	return ((sum[0] + sum[4]) + (sum[1] + sum[5])) + ((sum[2] + sum[6]) + (sum[3] + sum[7]))
}

func trainPlain(x *Vector, s *Selection, rates *[Sets]float32, err float32) {
	for k, w := range s {
		step := float32(rates[k] * err)
		for i := range x {
			w[i] += float32(x[i] * step)
		}
	}
}
