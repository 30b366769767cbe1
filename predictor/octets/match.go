package octets

// A match follows an earlier place in the text that resembles the present one.
// It goes on over wrong bytes, since a field that differs rarely shifts the rest.
type match struct {
	position uint32 // of the byte that it predicts; 0 if there is none
	length   uint8  // of the run of right bytes
	misses   uint8  // a bit for each of the last bytes, set if it was wrong
}

const (
	// How many bytes must have been seen before for the two matches to start.
	farOrder, nearOrder = 4, 2
	// A match of settledLength is kept. A shorter one yields to a longer one, for
	// which up to comparedLength bytes are compared.
	settledLength, comparedLength = 16, 24
)

// follow moves a match past the byte b, which has just been added to the text.
func (s *state) follow(m *match, order uint32, b byte) {
	if m.position != 0 {
		right := uint8(bit(s.at(m.position) == b))
		m.length, m.misses = (min(m.length, 254)+1)*right, m.misses<<1|(1-right)
		m.position++
	}
	latest := &s.matches[index(hash(order, uint32(s.before&(1<<(8*order)-1))), len(s.matches))]
	if m.length < settledLength && *latest != m.position && s.holds(*latest) {
		n := uint32(0)
		for n < comparedLength && s.at(*latest-1-n) == s.at(s.position-1-n) {
			n++
		}
		if n >= order && n > uint32(m.length) {
			*m = match{position: *latest, length: uint8(n)}
		}
	}
	*latest = s.position
}
