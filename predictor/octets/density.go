package octets

import (
	"math"

	"github.com/occ/occ/internal/portable"
)

// A density is Student's t with two degrees of freedom around a forecast. The
// byte b covers the interval from b to b+1.
type density struct {
	centre    float64
	sharpness float64 // 1 over the scale; 0 if there is no forecast
	// wraps is set if the byte is known only modulo 256, so that 255 lies next to 0.
	wraps bool
	turn  float64 // the mass of one turn, if it wraps
}

// A span holds the distribution function at the ends and the middle of the
// interval that the bits so far have left.
type span struct {
	ends   [2]float64
	middle float64
}

// floorMass is given to each byte, for the values that no forecast comes near.
const floorMass = 1.0 / (1 << 14)

// student returns the distribution function, from -1 to 1, at a distance from the centre.
func (d *density) student(distance float64) float64 {
	x := float64(distance * d.sharpness)
	return x / math.Sqrt(2+float64(x*x))
}

// below returns the mass of the bytes under edge, plus a constant.
func (d *density) below(edge int) float64 {
	distance, mass := float64(edge)-d.centre, float64(float64(edge)*floorMass)
	switch {
	case !d.wraps:
	case distance > 128:
		distance, mass = distance-256, mass+d.turn
	case distance < -128:
		distance, mass = distance+256, mass-d.turn
	}
	return mass + d.student(distance)
}

func (d *density) whole() span {
	if d.sharpness == 0 {
		return span{}
	}
	if !d.wraps {
		return span{ends: [2]float64{d.below(0), d.below(256)}}
	}
	d.turn = float64(2 * d.student(128))
	start := d.below(0)
	return span{ends: [2]float64{start, start + d.turn + 256*floorMass}}
}

// split returns the logit that the byte is at least middle.
func (d *density) split(s *span, middle int) float32 {
	s.middle = d.below(middle)
	return portable.QuickLog2(float32((s.ends[1] - s.middle) / (s.middle - s.ends[0])))
}

// histogramReach is how far from a forecast its errors are counted, each way.
const histogramReach = 32

// A histogram is the counts of a forecast's errors, laid around its next value.
type histogram struct {
	used  bool
	first byte                         // the byte that the first count stands for
	sums  [2*histogramReach + 1]uint16 // of the counts before each
}

func (h *histogram) set(counts *[2 * histogramReach]uint8, forecast byte) {
	h.used, h.first = true, forecast-histogramReach
	sum := uint16(0)
	for i, n := range counts {
		sum += uint16(n)
		h.sums[i+1] = sum
	}
}

// below returns the sum of the counts before a place, which may be in the second turn of 256.
func (h *histogram) below(place int) int32 {
	return int32(h.sums[min(place&0xff, 2*histogramReach)]) + int32(place>>8)*int32(h.sums[2*histogramReach])
}

// split returns the logit that the byte is in the upper of two halves. Each gets one count more.
func (h *histogram) split(low, half int) float32 {
	from := int(byte(low) - h.first)
	middle := h.below(from + half)
	return portable.QuickLog2(float32(h.below(from+2*half)-middle+1) / float32(middle-h.below(from)+1))
}
