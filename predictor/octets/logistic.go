package octets

import "github.com/occ/occ/internal/portable"

const (
	certain = 1 << 16 // the probability 1, as a channel takes it
	// maxLogit is the logit, in bits, of the highest chance that a channel takes.
	maxLogit = 16
	// logitBits is the precision with which a probability is turned into a logit.
	logitBits = 12
)

// logits holds log₂(p/(1-p)) for the middle of each step of p. The first predictor fills it.
var logits [1 << logitBits]float32

func fillLogits() {
	for i := range logits {
		logits[i] = float32(portable.Log2(float64(2*i+1) / float64(2*(len(logits)-i)-1)))
	}
}

// squash returns the probability of a logit.
func squash(logit float32) float32 {
	return 1 / (1 + portable.QuickExp2(-portable.Clamp(logit, maxLogit)))
}

// chanceOf returns a probability as a channel takes it, at least least away from 0 and from certain.
func chanceOf(p float32, least int32) uint32 {
	return uint32(min(max(int32(p*certain), least), certain-least))
}

// A rate is a learned probability in its high 22 bits, and in the rest the number
// of events that it averages.
type rate uint32

const (
	rateCountBits = 10
	rateMemory    = 1<<rateCountBits - 1
)

// steps holds 1/(n+1.5) in units of 2^-16: the weight of the event after n others.
var steps = func() (t [rateMemory + 1]int32) {
	for n := range t {
		t[n] = int32(2 * certain / (2*n + 3))
	}
	return t
}()

func newRate(p float32, count int) rate {
	return rate(chanceOf(p, 1))<<16 | rate(count)
}

func (r rate) logit() float32 { return logits[r>>(32-logitBits)] }

func (r rate) chance() uint32 { return max(uint32(r>>16), 1) }

// learn takes an event, which is 0 or 1.
func (r *rate) learn(event uint32) {
	count, p := uint32(*r)&rateMemory, int64(*r>>rateCountBits)
	target := int64(-event >> rateCountBits)
	p += (target - p) * int64(steps[count]) >> 16
	*r = rate(uint32(p)<<rateCountBits | min(count+1, rateMemory))
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// hash joins a value to a key.
func hash(key, value uint32) uint32 {
	h := (key ^ key>>15 + value + 1) * 0x9e3779b1
	return (h ^ h>>16) * 0x85ebca6b
}

// index maps a key to a place in a table of n entries, by the key's high bits.
func index(key uint32, n int) int { return int(uint64(key) * uint64(n) >> 32) }
