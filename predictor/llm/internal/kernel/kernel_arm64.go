//go:build !purego

package kernel

// Every arm64 CPU has NEON. It cannot gather, so the table look-ups stay in Go.
func accelerated() []*Set {
	return []*Set{{
		Name:  "neon",
		tiles: []func(*Product, []int32, []int16){tile1NEON, tile2NEON, tile3NEON, tile4NEON},
		scale: scaleNEON, multiply: multiplyNEON, add: addNEON, bounds: boundsNEON, round: roundNEON,
		squares: squaresNEON, gelu: gelu, weigh: weigh, exp: expNEON, shrink: shrinkNEON,
		prefetch: prefetchNEON,
	}}
}

func tile1NEON(p *Product, out []int32, x []int16)
func tile2NEON(p *Product, out []int32, x []int16)
func tile3NEON(p *Product, out []int32, x []int16)
func tile4NEON(p *Product, out []int32, x []int16)

func scaleNEON(dst []float32, dots []int32, steps, bias []float32, step float32)
func multiplyNEON(dst, x, y []float32)
func addNEON(dst, x []float32)
func boundsNEON(x []float32) (low, high float32)
func roundNEON(dst []int16, x []float32, scale float32)
func squaresNEON(x []int16) int64
func expNEON(dst []uint32, logits []float32, top float32) int64
func shrinkNEON(x []uint32, factor float32)
func prefetchNEON(x []float32)
