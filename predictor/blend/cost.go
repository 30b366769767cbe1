package blend

import "github.com/occ/occ/internal/portable"

// Cost implements direct.Predictor. It predicts the text as prose, with the text
// contexts alone, because the parser could not be put back afterwards.
func (m *mixer) Cost(before, text []byte) float32 {
	saved := m.recent
	m.recent, m.pricing, m.panel.hasNextKeys = recent{}, true, false
	m.recent.push('\n')
	for _, b := range before {
		m.recent.push(b)
	}
	var bits meter
	for _, b := range text {
		m.dropPrediction()
		m.codeStages(&bits, m.lines.fold(b))
		m.recent.push(b)
	}
	m.recent, m.pricing = saved, false
	m.dropPrediction()
	return float32(bits)
}

// A meter is a channel that sends nothing, and adds up the bits that it would take.
type meter float32

func (m *meter) Yes(chance uint32, value bool) bool {
	const log2ChanceTotal = 16
	if !value {
		chance = chanceTotal - chance
	}
	*m += meter(log2ChanceTotal - portable.QuickLog2(float32(chance)))
	return value
}

func (m *meter) Pick(weights []uint32, total uint64, value int) int {
	*m += meter(portable.QuickLog2(float32(int64(total)) / float32(int32(weights[value]))))
	return value
}
