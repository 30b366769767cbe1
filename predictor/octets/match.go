package octets

// matchOrder is how many bytes must have been seen before for a match to start.
const matchOrder = 4

// A match follows an earlier place in the text that resembles the present one.
// It goes on over wrong bytes, since a field that differs rarely shifts the rest.
type match struct {
	position uint32 // of the byte that it predicts; 0 if there is none
	length   uint8  // of the run of right bytes
	misses   uint8  // a bit for each of the last bytes, set if it was wrong
}

// followMatch takes the byte that has just been added to the text.
func (s *state) followMatch(b byte) {
	m := &s.match
	if m.position != 0 {
		right := s.at(m.position) == b
		m.length, m.misses = (min(m.length, 254)+1)*uint8(bit(right)), m.misses<<1|uint8(bit(!right))
		m.position++
	}
	latest := &s.matches[index(hash(0, uint32(s.before)), len(s.matches))]
	if candidate := *latest; m.length < 16 && candidate != m.position && s.holds(candidate) {
		n := uint32(0)
		for n < 24 && s.at(candidate-1-n) == s.at(s.position-1-n) {
			n++
		}
		if n >= matchOrder && n > uint32(m.length) {
			*m = match{position: candidate, length: uint8(n)}
		}
	}
	*latest = s.position
}
