package octets

import (
	"fmt"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/predictor/octets/internal/checksum"
)

type channel = direct.Channel

// A framer is the predictor of one stream. It codes a message's length, and then
// each byte in the first of these ways that applies:
//
//  1. If one value is nearly certain, and right: a single yes. (sure.go)
//  2. If the byte is noise: as it is. (noise.go)
//  3. As eight bits, each by mixing the evidence of a panel. (contexts.go, panel.go)
//
// Its arithmetic is part of the format. Every floating-point product is converted
// before it is added, so that no CPU fuses the two.
type framer struct {
	model *model
	start start
	ready bool // the state has been set up for start
	state

	// The rest is about the next byte, and follows from the state.
	next     place
	sure     sureGuess
	panel    panel
	gathered topic

	scratch [2][checksum.MaxMessage]byte
	weights *[256]uint32 // of Predict
}

// A topic is what the panel has the evidence about.
type topic uint8

const (
	aboutNothing topic = iota
	aboutLength        // its first byte
	aboutByte
)

var _ direct.Framer = (*framer)(nil)

// Restart implements direct.Restarter.
func (f *framer) Restart() { f.start, f.ready = start{memory: defaultMemory}, false }

// CanRestart implements direct.Restarter.
func (*framer) CanRestart() bool { return true }

// Limit implements direct.Predictor.
func (f *framer) Limit(size int) { f.start.memory, f.ready = min(size, maxMemory), false }

// Isolate implements direct.Framer. Without a dictionary there is little to
// remember, and small tables are quicker to clear.
func (f *framer) Isolate() {
	f.start.alone, f.ready = true, false
	if f.model.dictionary == nil {
		f.start.memory = direct.MinMemory
	}
}

// Language implements direct.Predictor. The model has no languages.
func (*framer) Language() int { return 0 }

// Speak implements direct.Predictor.
func (*framer) Speak(int) {}

// Cost implements direct.Predictor. Nothing is ever rewritten, so all bytes cost the same.
func (*framer) Cost(_, text []byte) float32 { return float32(8 * len(text)) }

// leastAlone is the least chance of an answer in a packet. It may have been made long
// after the dictionary, so even bytes that never changed there can differ.
const leastAlone = certain / 256

// setUp makes the first state. It waits for the first use, since Limit may follow Restart.
func (f *framer) setUp() {
	if f.ready {
		return
	}
	f.panel.leastChance = 1
	if f.start.alone {
		f.panel.leastChance = leastAlone
	}
	if f.model.dictionary == nil {
		f.reset(f.start.memory)
	} else {
		f.copyFrom(f.model.warmState(f.start))
	}
	f.ready, f.gathered = true, aboutNothing
}

// inMessage begins a message of the greatest length if the caller has begun none.
func (f *framer) inMessage() {
	if !f.ready || f.offset == f.length {
		f.setUp()
		f.beginMessage(direct.MaxMessage)
	}
}

// Code implements direct.Predictor.
func (f *framer) Code(ch channel, symbol byte) byte {
	f.inMessage()
	if f.sure.asked && ch.Yes(chanceOf(f.sure.p, f.panel.leastChance), symbol == f.sure.value) {
		return f.sure.value
	}
	if f.next.noise {
		return codeNoise(ch, symbol)
	}
	f.gather()
	return f.panel.code(ch, symbol)
}

// Observe implements predictor.Predictor.
func (f *framer) Observe(symbol int, _ bool) error {
	if symbol < 0 || symbol > 0xff {
		return fmt.Errorf("octets: symbol %d is not a byte", symbol)
	}
	f.inMessage()
	f.learn(byte(symbol))
	return nil
}

// learn takes the next byte of the message.
func (f *framer) learn(b byte) {
	var cost float32
	switch {
	case f.sure.asked && b == f.sure.value:
		f.meterNoise(0)
	case f.next.noise:
		cost = 8
		f.learnNoise(b)
	default:
		cost = f.learnMixed(b)
		f.meterNoise(cost)
	}
	f.sure.learn(b)
	f.advance(b, cost)
}

// Predict implements predictor.Predictor by coding each byte in turn, which is
// hundreds of times slower than Code. Streams and packets never call it.
func (f *framer) Predict() ([]uint32, error) {
	if f.weights == nil {
		f.weights = new([256]uint32)
	}
	for b := range f.weights {
		path := pathWeight(1 << 30)
		f.Code(&path, byte(b))
		f.weights[b] = uint32(path)
	}
	return f.weights[:], nil
}

// A pathWeight is a channel that multiplies the chances of the answers.
type pathWeight uint64

func (w *pathWeight) Yes(chance uint32, value bool) bool {
	if !value {
		chance = certain - chance
	}
	*w = *w * pathWeight(chance) / certain
	return value
}

func (w *pathWeight) Pick(weights []uint32, total uint64, value int) int {
	*w = *w * pathWeight(weights[value]) / pathWeight(total)
	return value
}
