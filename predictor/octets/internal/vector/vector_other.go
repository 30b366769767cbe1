//go:build !amd64

package vector

// Dot returns the product of x and the sum of the sets.
func Dot(x *Vector, s *Selection) float32 { return dotPlain(x, s) }

// Train adds x times err to each set, at that set's rate.
func Train(x *Vector, s *Selection, rates *[Sets]float32, err float32) { trainPlain(x, s, rates, err) }
