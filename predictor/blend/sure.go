package blend

import (
	"math/bits"

	"github.com/occ/occ/predictor/blend/internal/record"
)

// A byte is sure if a hint or a match has been right for so long that it is
// almost certain. Most bytes of a record are. A sure byte becomes the favourite
// without consulting any expert, its probability is a plain frequency, and it is
// not counted if it comes. That is much faster than mixing.
const (
	// sureRun is how often in a row a hint must have been right to be sure.
	sureRun = 14
	// A hint for another byte vetoes it, if that hint has been right dissentRun times in a row.
	dissentRun = 3
	// The first forecast vetoes it too, if it gives the byte less than sureShare of its mass.
	sureShare = 0.97
	// sureMatch is the length from which a match in prose is sure. It is long,
	// since prose often repeats a sentence and then goes on differently.
	sureMatch = 400
	// sureMissPrior is the probability of a miss in a class that has had no sure byte yet.
	sureMissPrior = 0.05
)

// Sure bytes fall into classes, and each class learns its own frequency of misses.
const (
	runClasses  = 10 // see runClass; class 0 is for a match
	maxAgreeing = 3  // the most hints with a sure run that are told apart
)

// sureFrequencies is indexed by the class of the run, by the number of hints
// that agree, by whether the hint is computed, and by whether a digit is likely.
type sureFrequencies [runClasses][maxAgreeing + 1][2][2]frequency

// runClass returns 1 for the shortest sure runs, and one more each time that the
// number of successes about doubles.
func runClass(run record.Run) int {
	if run < record.ExactRuns {
		return bits.Len8(uint8(run)) - 3
	}
	// From here on a Run counts one success in 16, so these bounds stand for
	// about 256, 640, 1,600 and 2,160 successes.
	return 5 + bit(run > 136) + bit(run > 160) + bit(run > 220) + bit(run == record.MaxRun)
}

// findSure returns the next byte and the frequency of its class if that byte is
// sure. Otherwise the frequency is nil.
func (m *mixer) findSure() (byte, *frequency) {
	if m.place == inProse {
		if next, length := m.parser.History.Match(); length >= sureMatch && !m.pricing {
			return m.lines.fold(next), &m.weights.sure[0][0][0][0]
		}
		return 0, nil
	}
	if m.parser.Borrowed() { // its runs were earned in the dictionary, not in this text
		return 0, nil
	}
	// A computed hint knows when a byte changes. So a sure one beats longer runs, and has no veto against it.
	best := m.hints[0]
	for _, h := range m.hints[1:] {
		if h.Run > best.Run || h.IsComputed() && h.Run >= sureRun {
			best = h
		}
	}
	if best.Run < sureRun {
		return 0, nil
	}
	agreeing := 0
	for _, h := range m.hints {
		if h.Symbol == best.Symbol {
			agreeing += bit(h.Run >= sureRun)
		} else if h.Run >= dissentRun && !best.IsComputed() {
			return 0, nil
		}
	}
	if m.digits.forecasting && !best.IsComputed() && m.forecastDoubts(best.Symbol) {
		return 0, nil
	}
	return best.Symbol, &m.weights.sure[runClass(best.Run)][min(agreeing, maxAgreeing)][bit(best.IsComputed())][bit(m.place == inNumber)]
}

// forecastDoubts reports whether the first forecast vetoes a byte of a number,
// as it does when a slowly rising reading nears a carry.
func (m *mixer) forecastDoubts(b byte) bool {
	kind := m.digits.kindOf(b)
	if kind == record.Other {
		return false
	}
	total := m.parser.Below(record.DecimalKinds)[0]
	return m.parser.Below(kind + 1)[0]-m.parser.Below(kind)[0] < sureShare*total
}

// A frequency estimates the probability of a yes by counting the noes.
type frequency struct{ misses, seen float32 }

// frequencyMemory is the count at which a frequency halves its counts. That
// keeps them exact in a float32, and the coder resolves no rarer miss anyway.
const frequencyMemory = 1 << 16

// p returns the probability of a yes. MissPrior is that of a no before any observation.
func (f *frequency) p(missPrior float32) float32 { return 1 - (f.misses+missPrior)/(f.seen+1) }

func (f *frequency) learn(yes bool) {
	if f.seen == frequencyMemory {
		f.seen, f.misses = frequencyMemory/2, float32(f.misses/2)+tiny
	}
	f.seen++
	f.misses += float32(bit(!yes))
}
