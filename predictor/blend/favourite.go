package blend

import (
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// voteWeights says how much each expert counts in the choice of the favourite.
// They are fixed, since a poor choice costs more time than size: the decision
// that follows gives the favourite whatever probability it deserves.
var voteWeights = func() (w [expertIDs]uint32) {
	const (
		userTenths = 13 // the user's own text counts 1.3 times as much as the primer
		recordVote = 9  // low, since a record has many contexts that mostly agree
		hintVote   = 24
		matchVote  = 64
	)
	// Each text context counts about 1.4 times as much as the next shorter one.
	for i, vote := range [textContexts]uint32{8, 11, 16, 22, 31, 43, 60} {
		w[idPrimer+i], w[idDictionary+i], w[idStream+i] = vote, vote*userTenths/10, vote*userTenths/10
	}
	for id := idRecord; id < idHint; id++ {
		w[id] = recordVote
	}
	for id := idHint; id < idMatch; id++ {
		w[id] = hintVote
	}
	w[idMatch] = matchVote
	return w
}()

// reciprocals holds 1/(n+1) in fixed point, with 16 bits of fraction, for each total n.
var reciprocals = func() (r [counts.MaxTotal + 1]uint32) {
	for n := range r {
		r[n] = 1 << 16 / uint32(n+1)
	}
	return r
}()

// chooseFavourite returns the byte with the most votes. Each expert votes for the
// first two bytes of its list, with its weight times the byte's share of its counts.
func (m *mixer) chooseFavourite() byte {
	// best holds the highest sum of votes, with its low 8 bits replaced by the
	// byte that has it. One max then updates both, without a branch.
	votes, best := &m.votes, uint32(' ')
	experts := m.panel.experts[:m.panel.size]
	for i := range experts {
		e := &experts[i]
		perCount := voteWeights[e.id] * reciprocals[e.total&counts.MaxTotal]
		// With a list of one entry, first and second are the same, and it gets one vote.
		first, second := e.list[0], e.list[min(len(e.list)-1, 1)]
		a := votes[first.Symbol] + perCount*uint32(first.Count)
		b := votes[second.Symbol] + perCount*uint32(second.Count)
		votes[second.Symbol], votes[first.Symbol] = b, a
		best = max(best, a&^0xff|uint32(first.Symbol), b&^0xff|uint32(second.Symbol))
	}
	clear(votes[:])
	return m.lines.fold(byte(best))
}

// countFavourite notes in each expert how often it has seen the favourite.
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

const (
	// baselinePrior is the favourite's probability before any context is consulted.
	baselinePrior = 0.02
	// escapePerByte is the count that a context leaves to the shorter ones, for each distinct byte that it has seen.
	escapePerByte = 2
	// highNovelty is the novelty from which that input has other weights.
	highNovelty = 0.3
	// noveltyScale gives novelty, which is from 0 to 1, a range like that of the other inputs.
	noveltyScale = 2
)

// weighFavourite computes the probability of the first decision: is the byte the favourite?
func (m *mixer) weighFavourite() {
	d := m.newDecision(0, &m.weights.favourite[m.place], forFavourite)
	// The baseline interpolates the text contexts from short to long, as in
	// Witten-Bell smoothing: p = (count + escape·p) / (total + escape).
	// It is kept as the fraction yes/all, which saves a division for each context.
	yes, all := baselinePrior, 1.0
	for i := range m.panel.size {
		e := &m.panel.experts[i]
		d.addCounts(e.id, e.count, e.total-e.count, e.list[0].Symbol == m.favourite)
		if i < m.panel.texts {
			escape := float64(escapePerByte * len(e.list))
			yes = float64(float64(e.count)*all) + float64(escape*yes)
			all = float64((float64(e.total) + escape) * all)
		}
	}
	d.addMasses(idBaseline, yes/all, 1-yes/all)
	// This input has no sides, so it uses its four classes for other distinctions.
	d.add(idNovelty, bit(m.novelty > highNovelty)+2*bit(m.recent.word == 0), noveltyScale*m.novelty)
	if m.digits.forecasting {
		kind := m.digits.kindOf(m.favourite)
		total, low, high := m.parser.Below(record.DecimalKinds), m.parser.Below(kind), m.parser.Below(kind+1)
		for i := range total {
			mass := high[i] - low[i]
			d.addMasses(m.firstForecastID()+i, mass, total[i]-mass)
		}
	}
	d.weigh()
}

func (m *mixer) firstForecastID() int { return idForecast + bit(m.parser.Borrowed())*record.Forecasts }
