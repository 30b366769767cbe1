package octets

import "math/bits"

// Most bytes of most messages are all but certain. For those the model asks one
// cheap question in place of mixing eight bits.

const (
	sureInputs = 5
	sureStates = 1024
)

// sureTrust holds logits, of which one from each table is summed.
type sureTrust [sureInputs][sureStates]float32

// A sureGuess is the likeliest value of the next byte by the simplest rules.
type sureGuess struct {
	value  byte
	p      float32
	logit  float32
	asked  bool // p is high enough for the question
	inputs [sureInputs]*float32
}

// magnitude sorts a count into 8 classes: 0, 1, 2-3, 4-7, and so on to 64 and more.
func magnitude(n uint8) int { return min(bits.Len8(n), 7) }

// support sorts how a slot's record speaks for a value, into 12 classes.
func (v *visit) support(value byte) int {
	s := v.slot
	switch {
	case s.seen == 0:
		return 0
	case s.values[0] == value && (s.run > 0 || v.forecast == value):
		return 4 + magnitude(s.run)
	case v.number != nil && v.forecast == value:
		return 3 + magnitude(v.number.run)
	case s.run >= 4:
		return 1
	}
	return 2
}

// favourite returns what the slot expects, and how often in a row that rule has been right.
func (v *visit) favourite() (value byte, run int) {
	if v.number != nil && v.number.run > v.slot.run {
		return v.forecast, int(v.number.run)
	}
	return v.slot.values[0], int(v.slot.run) - bit(v.slot.seen == 0)*2
}

func (f *framer) guess() {
	g, fixed, tagged := &f.sure, &f.next.fixed, &f.next.tagged
	value, run := fixed.favourite()
	if other, otherRun := tagged.favourite(); otherRun > 2*run+2 {
		value, run = other, otherRun/2
	}
	matched := f.at(f.match.position)
	if run < 1 && f.match.length >= 16 && fixed.slot.seen < 2 {
		value = matched
	}
	checked := 0
	if want, ok := f.checksumByte(); ok && (fixed.slot.checked&3 != 0 || fixed.slot.seen < 3) {
		value, checked = want, 1+bits.TrailingZeros8(^fixed.slot.checked)
	}
	listed := 0
	if n := &f.next; n.float != nil && checked == 0 && n.floatDoubt() < 3 && run < 16 {
		value, listed = n.floats.Best, 1+n.floatDoubt()*9+bits.TrailingZeros8(^n.float.derived)
	}
	a, b := fixed.support(value), tagged.support(value)
	match := magnitude(f.match.length/2)*2 + bit(matched == value)
	changesA, changesB := magnitude(fixed.slot.changes/2), magnitude(tagged.slot.changes/2)
	surprise := min(bits.Len8(f.surprises[0]), 3)
	states := [sureInputs]int{
		(a*8+changesA)*8 + magnitude(fixed.slot.seen),
		(b*8+changesB)*8 + magnitude(tagged.slot.seen),
		(a*12+b)*4 + surprise,
		(match*4+surprise)*8 + int(f.repeats&7),
		index(hash(fixed.key, uint32(bit(surprise > 1))), sureStates),
	}
	if checked > 0 {
		states = [sureInputs]int{sureStates - checked, sureStates - 1, sureStates - 1, sureStates - 1, states[4]}
	}
	if listed > 0 {
		states = [sureInputs]int{sureStates - 16 - listed, sureStates - 2 - n2(f), sureStates - 2, states[3], states[4]}
	}
	g.value, g.logit = value, 0
	for i, state := range states {
		g.inputs[i] = &f.sureTrust[i][state]
		g.logit += *g.inputs[i]
	}
	g.p, g.asked = squash(g.logit), g.logit > P[13]
}

func (g *sureGuess) learn(b byte) {
	step := float32((float32(bit(b == g.value)) - g.p) * P[14])
	for _, logit := range &g.inputs {
		*logit += step
	}
}
func n2(f *framer) int { return int(f.next.float.float.Record()) }
