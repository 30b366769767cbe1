package blend

import "github.com/occ/occ/internal/portable"

// Cost implements direct.Predictor. It reads the text as prose.
func (m *mixer) Cost(before, text []byte) float32 {
	saved := m.recent
	m.recent, m.pricing, m.panel.keyed = recent{}, true, false
	m.recent.push('\n')
	for _, b := range before {
		m.recent.push(b)
	}
	var bits meter
	for _, b := range text {
		m.stage = nothing
		m.code(&bits, m.lines.fold(b))
		m.recent.push(b)
	}
	m.recent, m.pricing, m.stage, m.coded = saved, false, nothing, -1
	return float32(bits)
}

// A meter is a channel that adds up the bits.
type meter float32

func (m *meter) Yes(chance uint32, value bool) bool {
	if !value {
		chance = certain - chance
	}
	*m += meter(16 - portable.QuickLog2(float32(chance)))
	return value
}

func (m *meter) Pick(weights []uint32, total uint64, value int) int {
	*m += meter(portable.QuickLog2(float32(int64(total)) / float32(int32(weights[value]))))
	return value
}
