package octets

// P is the settings.
var P = [64]float32{0: 0.003, 1: 1, 2: 0, 3: 0.2, 4: 16, 5: 48, 6: 48, 7: 16, 8: 14, 9: 8, 10: 18, 11: 6, 12: 5, 13: 5, 14: 0.3, 15: 0.0005, 16: 0.0002, 17: 0.004, 18: 0.002, 19: 0.0005, 20: 3, 21: 1000, 22: 0.001, 23: 0.002, 24: 0.1, 25: 50, 26: 0.0002, 27: 7.8, 28: 0.5, 29: 12, 30: 20, 32: 4, 33: 1, 34: 0, 35: 256, 36: 1, 37: 1024, 38: 0}

func (s *state) setPriors() {
	for _, t := range []*trust{&s.byteTrust, &s.lengthTrust} {
		for agree := 1; agree <= 8; agree++ {
			for disagree := 0; agree+disagree <= 8; disagree++ {
				for k := range 6 {
					for i := range t.recents {
						t.recents[i][int(stateOf[agree<<4|disagree])+k] = newRate((float32(agree)+0.5)/float32(agree+disagree+1), 2)
					}
				}
			}
		}
		for i := range t.hints {
			for j := range t.hints[i] {
				t.hints[i][j] = newRate(0.7, 1)
			}
		}
		for i := range biasAt {
			t.base[0][i] = P[24]
		}
	}
}
