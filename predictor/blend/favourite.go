package blend

import (
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// voteWeights are those of each expert: more for a longer context, and for the user's own text.
var voteWeights = func() (w [expertIDs]uint32) {
	for i, weight := range [textContexts]uint32{8, 11, 16, 22, 31, 43, 60} {
		w[idPrimer+i], w[idDictionary+i], w[idStream+i] = weight, weight*13/10, weight*13/10
	}
	for id := idRecord; id < idMatch; id++ {
		w[id] = 9 + 15*uint32(bit(id >= idHint))
	}
	w[idMatch] = 64
	return w
}()

// elect makes the favourite the byte that gets most votes from the experts' first entries.
func (m *mixer) elect() {
	votes, most := &m.votes, uint32(' ')
	experts := m.panel.experts[:m.panel.size]
	for i := range experts {
		e := &experts[i]
		share := voteWeights[e.id] * reciprocals[e.total&counts.MaxTotal]
		// The low byte of a vote names its candidate, so that the search needs no branch.
		first, second := e.list[0], e.list[min(len(e.list)-1, 1)]
		a, b := votes[first.Symbol]+share*uint32(first.Count), votes[second.Symbol]+share*uint32(second.Count)
		votes[second.Symbol], votes[first.Symbol] = b, a
		most = max(most, a&^0xff|uint32(first.Symbol), b&^0xff|uint32(second.Symbol))
	}
	m.favourite = m.lines.fold(byte(most))
	clear(votes[:])
}

var reciprocals = func() (r [counts.MaxTotal + 1]uint32) {
	for n := range r {
		r[n] = 1 << 16 / uint32(n+1)
	}
	return r
}()

// weighFavourite readies the decision "is it the favourite?".
func (m *mixer) weighFavourite() {
	d := m.newDecision(0, &m.weights.favourite[m.place], forFavourite)
	// The estimate of a chain of contexts is kept as a fraction, which spares a division for each.
	yes, all := 0.02, 1.0
	for i := range m.panel.size {
		e := &m.panel.experts[i]
		d.addCounts(e.id, e.count, e.total-e.count, e.list[0].Symbol == m.favourite)
		if i < m.panel.texts {
			escape := float64(2 * len(e.list))
			yes, all = float64(float64(e.count)*all)+float64(escape*yes), float64((float64(e.total)+escape)*all)
		}
	}
	d.addMasses(idChain, yes/all, 1-yes/all)
	d.add(idStrange, bit(m.strange > 0.3)+2*bit(m.recent.word == 0), 2*m.strange)
	if m.digits.forecasting {
		kind := m.digits.kindOf(m.favourite)
		all, low, high := m.parser.Below(record.Digit+10), m.parser.Below(kind), m.parser.Below(kind+1)
		for i := range all {
			d.addMasses(m.forecastID()+i, high[i]-low[i], all[i]-(high[i]-low[i]))
		}
	}
	d.weigh()
}

func (m *mixer) forecastID() int { return idForecast + bit(m.parser.Borrowed())*record.Forecasts }

// countFavourite notes how often each expert has seen the favourite.
func (m *mixer) countFavourite() {
	for i := range m.panel.size {
		e := &m.panel.experts[i]
		for _, entry := range e.list {
			if entry.Symbol == m.favourite {
				e.count = int(entry.Count)
				break
			}
		}
	}
}
