package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

func TestKernelsEqualTheirTwins(t *testing.T) {
	for _, s := range accelerated() {
		t.Run(s.Name, func(t *testing.T) {
			for seed := range uint64(60) {
				if err := s.check(seed); err != nil {
					t.Fatalf("seed %d: %v", seed, err)
				}
			}
		})
	}
	if got, want := Best().Name, Supported()[0].Name; got != want {
		t.Errorf("the best set on %s is %s, want %s", runtime.GOARCH, got, want)
	}
}

func TestUnsoundKernelsAreNotChosen(t *testing.T) {
	faults := map[string]func(*Set){
		"a product that is off by one": func(s *Set) {
			s.tiles = []func(*Product, []int32, []int16){func(p *Product, out []int32, x []int16) {
				tile(p, out, x)
				out[5]++
			}}
		},
		"ties that round away from zero": func(s *Set) {
			s.round = func(dst []int16, x []float32, scale float32) {
				for i := range dst {
					dst[i] = int16(math.Round(float64(x[i] * scale)))
				}
			}
		},
		"a fused multiply-add": func(s *Set) {
			s.scale = func(dst []float32, dots []int32, steps, bias []float32, step float32) {
				for i := range dst {
					dst[i] = float32(math.FMA(float64(float32(dots[i])*step), float64(steps[i]), float64(bias[i])))
				}
			}
		},
	}
	for name, spoil := range faults {
		sound, unsound := plain, plain
		spoil(&unsound)
		if firstSound([]*Set{&unsound, &sound, &plain}) != &sound {
			t.Errorf("%s went unnoticed", name)
		}
	}
}

func TestSoftmax(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, spread := range []float32{0, 1, 30, 1e20} {
		logits, got := make([]float32, 50257), make([]uint32, 50257)
		for i := range logits {
			logits[i] = spread * (random.Float32() - 0.5)
		}
		Best().Softmax(got, logits)
		_, top := bounds(logits)
		sum := 0.0
		for _, v := range logits {
			sum += math.Exp(float64(v - top))
		}
		for i, v := range logits {
			if want := math.Exp(float64(v-top)) / sum * (1 << 30); math.Abs(float64(got[i])-want) > 2+2e-4*want {
				t.Fatalf("spread %g: weight %d is %d, want %.0f", spread, i, got[i], want)
			}
		}
	}
}

func BenchmarkSoftmax(b *testing.B) {
	logits, dst := make([]float32, 50257), make([]uint32, 50257)
	for i := range logits {
		logits[i] = float32(i%97) / 5
	}
	for _, s := range Supported() {
		b.Run(s.Name, func(b *testing.B) {
			for b.Loop() {
				s.Softmax(dst, logits)
			}
		})
	}
}

// BenchmarkDot measures one core on weights that are in its cache.
func BenchmarkDot(b *testing.B) {
	const width, panels = 768, 4
	for _, s := range Supported() {
		for rows := 1; rows <= s.TileRows(); rows++ {
			p := Product{
				Out: make([]int32, rows*panels*weights.Panel), OutStride: panels * weights.Panel,
				X: make([]int16, rows*width), XStride: width,
				W: make([]int8, panels*weights.Panel*width), Rows: rows, Pairs: width / 2, Panels: panels,
			}
			p.Next = p.W
			b.Run(fmt.Sprint(s.Name, "/rows=", rows), func(b *testing.B) {
				for b.Loop() {
					s.Dot(&p)
				}
				b.ReportMetric(float64(b.N)*float64(rows*len(p.W))/float64(b.Elapsed()), "products/ns")
			})
		}
	}
}
