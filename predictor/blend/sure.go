package blend

import (
	"math/bits"

	"github.com/occ/occ/predictor/blend/internal/record"
)

const (
	// A hint is sure after sureRun successes, unless another that has had dissentRun
	// differs from it, or the forecast gives its digit less than sureShare.
	sureRun    = 14
	dissentRun = 3
	sureShare  = 0.97
	// surePrior is the chance of a miss before any sure byte of a class has been seen.
	surePrior  = 0.05
	runClasses = 10
	// sureMatch is the length from which a match alone is all but certain.
	sureMatch = 400
)

// isSure reports whether one byte is all but certain, and makes it the
// favourite. Most bytes of a record are, and need no expert and no counting.
func (m *mixer) isSure() bool {
	if next, length := m.parser.History.Match(); length >= sureMatch && m.place == inProse && !m.pricing {
		m.favourite, m.sure = m.lines.fold(next), &m.weights.sure[0][0][0]
		return true
	}
	if m.place == inProse || m.parser.Borrowed() {
		return false
	}
	// A clock and a checksum know when a byte changes, so they overrule the fields.
	best, agreeing := m.hints[0], 0
	for _, h := range m.hints[1:] {
		if h.Run > best.Run || h.Reason >= record.ReasonTime && h.Run >= sureRun {
			best = h
		}
	}
	if best.Run < sureRun {
		return false
	}
	for _, h := range m.hints {
		if h.Symbol == best.Symbol {
			agreeing += bit(h.Run >= sureRun)
		} else if h.Run >= dissentRun && best.Reason < record.ReasonTime {
			return false
		}
	}
	m.favourite = best.Symbol
	if kind := m.digits.kindOf(best.Symbol); m.digits.forecasting && best.Reason < record.ReasonTime && kind != record.Other {
		all := m.parser.Below(record.Digit + 10)[0]
		if m.parser.Below(kind + 1)[0]-m.parser.Below(kind)[0] < sureShare*all {
			return false
		}
	}
	class := bits.Len8(uint8(best.Run)) - 3
	if best.Run >= 128 {
		class = 5 + bit(best.Run > 136) + bit(best.Run > 160) + bit(best.Run > 220) + bit(best.Run == 255)
	}
	m.sure = &m.weights.sure[max(class, 1)][min(agreeing, 3)][bit(m.place == inNumber)+2*bit(best.Reason >= record.ReasonTime)]
	return true
}

// A rate is the learned chance of a yes.
type rate struct{ misses, seen float32 }

func (r *rate) p(prior float32) float32 { return 1 - (r.misses+prior)/(r.seen+1) }

func (r *rate) learn(yes bool) {
	const memory = 1 << 16
	if r.seen == memory {
		r.seen, r.misses = memory/2, float32(r.misses/2)+1e-6
	}
	r.seen++
	r.misses += float32(bit(!yes))
}
