package octets

import "math/bits"

// Most bytes of most messages are all but certain. For those the model asks one
// cheap question in place of mixing eight bits.

const (
	// sureLogit is the logit from which the question is asked: a chance of 98.5%.
	sureLogit = 6
	sureRate  = 0.3 // at which the logits learn

	supportClasses = 12
	sureInputs     = 5
)

// sureTrust holds logits. That of a guess is the sum of one from each table.
type sureTrust struct {
	fixed, tagged [supportClasses][8][8]float32 // by the slot's support, its changes and its age
	both          [supportClasses][supportClasses][4]float32
	match         [8][2][4][8]float32
	bySlot        [1024]float32

	// For a guess that is computed, these stand in for the first three.
	checksum [9]float32
	float    [surestDoubts][9]float32
	computed [2][2]float32
}

// surestDoubts is how many classes of doubt make a listed float the guess.
const surestDoubts = 3

// A sureGuess is the likeliest value of the next byte, by the simplest rules.
type sureGuess struct {
	value  byte
	asked  bool
	logit  float32
	p      float32
	inputs [sureInputs]*float32
}

// magnitude sorts a count into 8 classes: 0, 1, 2 to 3, 4 to 7, and so on to 64 and more.
func magnitude(n uint8) int { return min(bits.Len8(n), 7) }

// support sorts how a slot's record speaks for a value.
func (v *visit) support(value byte) int {
	s := v.slot
	switch {
	case s.seen == 0:
		return 0
	case s.values[0] == value && (s.run > 0 || v.forecast == value):
		return 4 + magnitude(s.run)
	case v.number != nil && v.forecast == value:
		return 3 + magnitude(v.number.run)
	case s.run >= 4: // it speaks against the value
		return 1
	}
	return 2
}

// favourite returns what the slot expects, and how often in a row that rule has
// been right. For a new slot the run is negative.
func (v *visit) favourite() (value byte, run int) {
	if v.number != nil && v.number.run > v.slot.run {
		return v.forecast, int(v.number.run)
	}
	return v.slot.values[0], int(v.slot.run) - 2*bit(v.slot.seen == 0)
}

// guess makes the sure guess of the next byte.
func (f *framer) guess() {
	g, t, next := &f.sure, &f.sureTrust, &f.next
	fixed, tagged, matched := &next.fixed, &next.tagged, f.at(f.far.position)
	value, run := fixed.favourite()
	if other, otherRun := tagged.favourite(); otherRun > 2*run+2 {
		value, run = other, otherRun/2
	}
	if run < 1 && fixed.slot.seen < 2 && f.far.length >= settledLength {
		value = matched
	}

	check, hasCheck := f.checksumByte()
	switch {
	case hasCheck && (fixed.slot.checked&3 != 0 || fixed.slot.seen < 3):
		value = check
		g.inputs[0], g.inputs[1], g.inputs[2] = &t.checksum[bits.TrailingZeros8(^fixed.slot.checked)], &t.computed[0][0], &t.computed[0][1]
	case next.float != nil && run < 16 && next.floats.Doubt() < surestDoubts:
		value = next.floats.Best
		g.inputs[0], g.inputs[1], g.inputs[2] = &t.float[next.floats.Doubt()][bits.TrailingZeros8(^next.float.listed)], &t.computed[1][0], &t.computed[1][1]
	default:
		a, b := fixed.support(value), tagged.support(value)
		g.inputs[0] = &t.fixed[a][magnitude(fixed.slot.changes/2)][magnitude(fixed.slot.seen)]
		g.inputs[1] = &t.tagged[b][magnitude(tagged.slot.changes/2)][magnitude(tagged.slot.seen)]
		g.inputs[2] = &t.both[a][b][f.surprise]
	}
	g.inputs[3] = &t.match[magnitude(f.far.length/2)][bit(matched == value)][f.surprise][f.repeats&7]
	g.inputs[4] = &t.bySlot[index(fixed.key+uint32(bit(f.surprise > 1))<<31, len(t.bySlot))]

	g.value, g.logit = value, *g.inputs[0]+*g.inputs[1]+*g.inputs[2]+*g.inputs[3]+*g.inputs[4]
	g.p, g.asked = squash(g.logit), g.logit > sureLogit
}

func (g *sureGuess) learn(b byte) {
	step := float32((float32(bit(b == g.value)) - g.p) * sureRate)
	for _, logit := range &g.inputs {
		*logit += step
	}
}
