package octets

import (
"github.com/occ/occ/internal/portable"
"github.com/occ/occ/predictor/octets/internal/decimal"
)

// The model does not know where fields start or end. Instead it reads each byte
// as part of a number in several ways, forecasts each reading, and uses whichever
// has come nearest of late. A reading is 32 bits that wrap around.
const (
	alone      = iota // the byte by itself
	littleHigh        // the top of a little-endian number, above the three bytes before it
	bigHigh           // the top of a big-endian number, above the three bytes after it
	bigLow            // the bottom of a big-endian number, below the byte before it
	varint // seven bits of a little-endian number, above those of the three bytes before it
	numReadings
)

// The forecasts of each reading. Those before firstTrend expect it to stay where it is.
const (
	lastValue = iota
	meanOfTwo
	quickMean
	slowMean
	linear
	quadratic
	meanSlope
	smoothedTrend
	numForecasts

	firstTrend = linear
)

// A track follows one reading.
type track struct {
	last, quick, slow, level uint32
	step, bend, slope, trend int32
	// scores holds each forecast's running mean of log₂(1 + 2·error).
	scores [numForecasts]uint16
}

func (t *track) forecasts() [numForecasts]uint32 {
	return [numForecasts]uint32{
		lastValue:     t.last,
		meanOfTwo:     t.last - uint32(t.step>>1),
		quickMean:     t.quick,
		slowMean:      t.slow,
		linear:        t.last + uint32(t.step),
		quadratic:     t.last + uint32(t.step+t.bend),
		meanSlope:     t.last + uint32(t.slope),
		smoothedTrend: t.level + uint32(t.trend),
	}
}

// follow takes the next value, after seen others.
func (t *track) follow(value uint32, seen uint8) {
	step := int32(value - t.last)
	t.last, t.step, t.bend = value, step, step-t.step
	t.quick += uint32(int32(value-t.quick) >> 2)
	t.slow += uint32(int32(value-t.slow) / int32(min(seen, 30)+2))
	t.slope += (step - t.slope) / int32(min(seen, 11)+1)
	miss := int32(value - t.level - uint32(t.trend))
	t.level += uint32(t.trend + miss>>1 + miss>>3)
	t.trend += miss >> 3
	if seen == 0 {
		t.bend, t.level, t.trend = 0, value, step
	}
}

// A choice is the best of some forecasts, and how far off such choices have been.
type choice struct {
	reading, forecast uint8
	spread            float32 // the running mean of the error's logarithm
}

// A number is the state of a slot whose byte varies.
type number struct {
	owner     uint32 // the key of the slot
	seen      uint8
	used      bool    // since the last search for one to evict
	run       uint8   // of bytes that the best forecast got right
	best      uint8   // of the choices
	cost      float32 // the running mean of the bits that the panel has spent on a byte
	costs     uint8
	more byte
	float decimal.Field
	derived uint8
	tracks    [numReadings]track
	choices   [2]choice // among the steady forecasts, and among the trends
	residuals recentEntry
	counts    [2 * reach]uint8 // of the residuals
}

// A window is the bytes around one, which is at index 3.
type window struct{ b [7]byte; more byte }

func (w *window) readings() [numReadings]uint32 {
	b := uint32(w.b[3])
	return [numReadings]uint32{
		alone:      b<<24 | 1<<23,
		littleHigh: b<<24 | uint32(w.b[2])<<16 | uint32(w.b[1])<<8 | uint32(w.b[0]),
		bigHigh:    b<<24 | uint32(w.b[4])<<16 | uint32(w.b[5])<<8 | uint32(w.b[6]),
		bigLow:     uint32(w.b[2])<<24 | b<<16 | 1<<15,
		varint: b<<25 | w.sevens(),
	}
}

// centre returns where a forecast of a reading puts the byte, in units of 2^-16,
// given the bytes before it. Only for bigLow can that be outside a byte's range.
func (w *window) centre(reading uint8, forecast uint32) int32 {
	switch reading {
	case littleHigh:
		forecast += 1<<23 - (uint32(w.b[2])<<16 | uint32(w.b[1])<<8 | uint32(w.b[0]))
	case varint:
		return int32((forecast+1<<24-w.sevens())>>9 | uint32(w.more)<<16)
	case bigLow:
		return int32(forecast-uint32(w.b[2])<<24-1<<23) + 1<<23
	}
	return int32(forecast >> 8)
}

func byteAt(centre int32) byte { return byte(min(max(centre>>16, 0), 0xff)) }

// errorScores holds log₂(1 + 2·error) in units of 2^-12, by the error modulo 256.
var errorScores [256]int32

func fillErrorScores() {
	for e := range errorScores {
		errorScores[e] = int32(portable.Log2(float64(1+2*min(e, 256-e))) * 4096)
	}
}

func (n *number) start(owner uint32, w *window) {
	*n = number{owner: owner, used: true}
	for i, value := range w.readings() {
		n.tracks[i] = track{last: value, quick: value, slow: value, level: value}
	}
	n.choices[1].forecast = firstTrend
}

// centre returns that of a choice, given the bytes before the next one.
func (n *number) centre(c choice, w *window) int32 {
	w.more = n.more
	return w.centre(c.reading, n.tracks[c.reading].forecasts()[c.forecast])
}

func (n *number) density(c choice, w *window) density {
	return density{
		centre:    float64(n.centre(c, w)) / (1 << 16),
		sharpness: float64(portable.QuickExp2(P[2] - c.spread)),
		wraps:     c.reading != bigLow,
	}
}

// learn takes the window around the slot's latest byte.
func (n *number) learn(w *window) {
	b, values := w.b[3], w.readings()
	w.more = n.more
	n.countResidual(b - byteAt(n.centre(n.choices[n.best], w)))
	for i := range n.choices {
		c := &n.choices[i]
		miss := float32(int32(values[c.reading] - n.tracks[c.reading].forecasts()[c.forecast]))
		unit := float32(1.0 / (1 << 24))
		if c.reading == bigLow {
			unit = 1.0 / (1 << 16)
		}
		if c.reading == varint { unit = 1.0/(1<<25) }
		size := portable.QuickLog2(float32(max(miss, -miss)*unit) + P[3])
		c.spread += (size - c.spread) / float32(min(n.seen, uint8(P[4]))+1)
	}

	weight := steps[min(n.seen, uint8(P[5]))] >> 4
	least := [2]uint16{0xffff, 0xffff}
	for r := range n.tracks {
		t := &n.tracks[r]
		for i, forecast := range t.forecasts() {
			score := int32(t.scores[i])
			score += (errorScores[b-byteAt(w.centre(uint8(r), forecast))] - score) * weight >> 12
			t.scores[i] = uint16(score)
			if group := i / firstTrend; uint16(score) < least[group] {
				least[group] = uint16(score)
				n.choices[group].reading, n.choices[group].forecast = uint8(r), uint8(i)
			}
		}
		t.follow(values[r], n.seen)
	}
	n.best = uint8(bit(least[1] < least[0]))
	n.more = b&0x80
	n.seen = min(n.seen, 254) + 1
}

func (n *number) countResidual(residual byte) {
	n.residuals.push(residual)
	if n.run = min(n.run, 254) + 1; residual != 0 {
		n.run = 0
	}
	if i := residual + reach; i < 2*reach {
		if n.counts[i]++; n.counts[i] == 0xff {
			for j := range n.counts {
				n.counts[j] -= n.counts[j] / 4
			}
		}
	}
}

func (w *window) sevens() uint32 {
	return uint32(w.b[2]&0x7f)<<18 | uint32(w.b[1]&0x7f)<<11 | uint32(w.b[0]&0x7f)<<4
}
