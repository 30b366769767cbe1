//go:build !purego

package kernel

import (
	"golang.org/x/sys/cpu"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// Assembly sees only the constants of its own package.
//
//nolint:unused // used by rows_amd64.s
const (
	gateSteps = weights.GateSteps
	gateZero  = weights.GateZero
	expLast   = weights.ExpLast
)

func accelerated() []*Set {
	if !cpu.X86.HasAVX2 {
		return nil
	}
	avx2 := Set{
		Name:    "avx2",
		tiles:   []func(*Product, []int32, []int16){tile1AVX2, tile2AVX2, tile3AVX2, tile4AVX2, tile5AVX2, tile6AVX2},
		abreast: []func(*Product, int){abreast1AVX2, abreast2AVX2},
		scale:   scaleAVX2, multiply: multiplyAVX2, add: addAVX2, bounds: boundsAVX2, round: roundAVX2,
		squares: squaresAVX2, gelu: geluAVX2, weigh: weighAVX2, exp: expAVX2, shrink: shrinkAVX2,
		prefetch: prefetchAVX2,
	}
	if !cpu.X86.HasAVX512BW || !cpu.X86.HasAVX512VNNI {
		return []*Set{&avx2}
	}
	vnni := avx2 // only the products are worth wider registers
	vnni.Name = "avx512vnni"
	vnni.tiles = []func(*Product, []int32, []int16){tile1VNNI, tile2VNNI, tile3VNNI, tile4VNNI, tile5VNNI, tile6VNNI}
	return []*Set{&vnni, &avx2}
}

func tile1AVX2(p *Product, out []int32, x []int16)
func tile2AVX2(p *Product, out []int32, x []int16)
func tile3AVX2(p *Product, out []int32, x []int16)
func tile4AVX2(p *Product, out []int32, x []int16)
func tile5AVX2(p *Product, out []int32, x []int16)
func tile6AVX2(p *Product, out []int32, x []int16)

func abreast1AVX2(p *Product, panels int)
func abreast2AVX2(p *Product, panels int)

func tile1VNNI(p *Product, out []int32, x []int16)
func tile2VNNI(p *Product, out []int32, x []int16)
func tile3VNNI(p *Product, out []int32, x []int16)
func tile4VNNI(p *Product, out []int32, x []int16)
func tile5VNNI(p *Product, out []int32, x []int16)
func tile6VNNI(p *Product, out []int32, x []int16)

func scaleAVX2(dst []float32, dots []int32, steps, bias []float32, step float32)
func multiplyAVX2(dst, x, y []float32)
func addAVX2(dst, x []float32)
func boundsAVX2(x []float32) (low, high float32)
func roundAVX2(dst []int16, x []float32, scale float32)
func squaresAVX2(x []int16) int64
func geluAVX2(x []float32, table *gateTable)
func weighAVX2(scores, steps []float32, table *expTable, top float32) float32
func expAVX2(dst []uint32, logits []float32, top float32) int64
func shrinkAVX2(x []uint32, factor float32)
func prefetchAVX2(x []float32)
