package vector

import "golang.org/x/sys/cpu"

// Dot returns the product of x and the sum of the sets.
func Dot(x *Vector, s *Selection) float32 {
	if cpu.X86.HasAVX2 {
		return dotAVX2(x, s)
	}
	return dotPlain(x, s)
}

// Train adds x times err to each set, at that set's rate.
func Train(x *Vector, s *Selection, rates *[Sets]float32, err float32) {
	if cpu.X86.HasAVX2 {
		trainAVX2(x, s, rates, err)
		return
	}
	trainPlain(x, s, rates, err)
}

//go:noescape
func dotAVX2(x *Vector, s *Selection) float32

//go:noescape
func trainAVX2(x *Vector, s *Selection, rates *[Sets]float32, err float32)
