package octets

import (
	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/predictor/octets/internal/decimal"
)

// A number is the state of a slot whose byte varies. It forecasts each reading of
// the byte in several ways, and uses those that have come nearest of late.
type number struct {
	owner  uint32 // the key of the slot
	used   bool   // since the last search for one to evict
	seen   uint8
	turn   uint8 // counts the bytes, and wraps around
	more   byte  // the high bit of the latest byte
	run    uint8 // of bytes that the best forecast got right
	listed uint8 // a bit for each of the last listings of floats, set if its best byte was right

	best      uint8     // of the choices
	choices   [2]choice // among the steady forecasts, and among the trends
	tracks    [numReadings]track
	residuals [2 * histogramReach]uint8 // counts of the best forecast's errors

	float decimal.Field
	noise noiseMeter
}

// A choice is the best of some forecasts, and how far off such choices have been.
type choice struct {
	reading  reading
	forecast uint8
	spread   float32 // the running mean of the error's logarithm
}

const (
	spreadMemory = 16  // errors that a spread averages
	scoreMemory  = 24  // and a score
	leastSpread  = 0.2 // is added to each error, in units of the byte

	// Scoring takes most of the time. So after the first bytes, only one byte in
	// scoreEvery is scored.
	alwaysScored, scoreEvery = 24, 4
)

// errorScores holds log₂(1 + 2·error) in units of 2^-12, by the error modulo 256.
var errorScores [256]int32

func fillErrorScores() {
	for e := range errorScores {
		errorScores[e] = int32(portable.Log2(float64(1+2*min(e, 256-e))) * 4096)
	}
}

// start makes n a new number, whose only value so far is in w.
func (n *number) start(owner uint32, w *window) {
	*n = number{owner: owner, used: true, more: w[windowReach] & 0x80}
	for r, value := range w.readings() {
		for i := range n.tracks[r].forecasts {
			n.tracks[r].forecasts[i] = value
		}
	}
	n.choices[1].forecast = firstTrend
}

// centre returns where a choice puts the next byte, given the bytes before it.
func (n *number) centre(choice uint8, w *window) int32 {
	c := &n.choices[choice&1]
	return w.project(c.reading, n.more).centre(n.tracks[c.reading].forecasts[c.forecast])
}

func (n *number) density(choice uint8, w *window) density {
	c := &n.choices[choice&1]
	return density{
		centre:    float64(float64(n.centre(choice, w)) / (1 << 16)),
		sharpness: float64(portable.QuickExp2(-c.spread)),
		wraps:     c.reading != bigLow,
	}
}

// learn takes the window around the slot's latest byte.
func (n *number) learn(w *window) {
	b, values := w[windowReach], w.readings()
	n.countResidual(b - byteAt(n.centre(n.best, w)))
	for i := range n.choices {
		c := &n.choices[i]
		miss := int64(int32(values[c.reading] - n.tracks[c.reading].forecasts[c.forecast]))
		size := portable.QuickLog2(float32(float32(int32(max(miss, -miss)>>1))*(2*units[c.reading])) + leastSpread)
		c.spread += (size - c.spread) / float32(min(n.seen, spreadMemory)+1)
	}
	// The turn is scrambled so that it cannot fall in step with a cycle in the data.
	if n.turn++; n.seen < alwaysScored || n.turn*151 < 256/scoreEvery {
		n.score(w)
	}
	for r := range n.tracks {
		n.tracks[r].follow(values[r], n.seen)
	}
	n.more, n.seen = b&0x80, min(n.seen, 254)+1
}

// score rates each forecast by the byte in w, and chooses the best ones.
func (n *number) score(w *window) {
	b, weight := w[windowReach], steps[min(n.seen, scoreMemory)]>>4
	// A rank is a score above the numbers of its reading and forecast, so the least is the best.
	ranks := [2]int32{1 << 30, 1 << 30}
	for r := range numReadings {
		t, p := &n.tracks[r], w.project(r, n.more)
		for i, forecast := range &t.forecasts {
			score := int32(t.scores[i])
			score += (errorScores[b-byteAt(p.centre(forecast))] - score) * weight >> 12
			t.scores[i] = uint16(score)
			ranks[i/firstTrend] = min(ranks[i/firstTrend], score<<8|int32(r)<<4|int32(i))
		}
	}
	for i, rank := range ranks {
		n.choices[i].reading, n.choices[i].forecast = reading(rank>>4&15), uint8(rank&15)
	}
	n.best = uint8(bit(ranks[1]>>8 < ranks[0]>>8))
}

func (n *number) countResidual(residual byte) {
	n.run = (min(n.run, 254) + 1) * uint8(bit(residual == 0))
	i := residual + histogramReach
	if i >= 2*histogramReach {
		return
	}
	if n.residuals[i]++; n.residuals[i] == 0xff {
		for j := range n.residuals {
			n.residuals[j] -= n.residuals[j] / 4
		}
	}
}
