package octets

import "github.com/occ/occ/predictor/octets/internal/kinds"

// A catalogue knows the latest messages, and which bytes tell their kinds apart.
type catalogue struct {
	lengths [256]lengthClass
	latest  [1024]uint32 // a ring of the messages' positions
	sizes   [1024]int32  // and of their lengths
	count   uint32       // of all messages
}

// A lengthClass is the messages of one length.
type lengthClass struct {
	latest uint32 // the position of the latest
	length int32
	count  uint16
	keys   kinds.Keys
}

// firstChoice is the number of messages after which keys are first chosen. They
// are chosen again each time that it doubles, and then at even steps.
const firstChoice = 8

func (c *catalogue) class(length int) *lengthClass {
	class := &c.lengths[(length+length>>8*37)%len(c.lengths)]
	if class.length != int32(length) {
		*class = lengthClass{length: int32(length)}
	}
	return class
}

// file adds the message that has just ended to the catalogue.
func (s *state) file() {
	c, start := &s.catalogue, s.position-uint32(s.length)
	at := c.count % uint32(len(c.latest))
	c.latest[at], c.sizes[at] = start, int32(s.length)
	c.count++

	class := c.class(s.length)
	class.latest = start
	class.count++
	if n := class.count; n >= firstChoice && (n&(n-1) == 0 || n%(2*kinds.MaxSamples) == 0) {
		class.keys = s.chooseKeys(class.keys)
	}
}

func (s *state) chooseKeys(current kinds.Keys) kinds.Keys {
	c := &s.catalogue
	var samples [kinds.MaxSamples]kinds.Sample
	first := len(samples)
	for age := uint32(1); age <= min(c.count, uint32(len(c.latest))) && first > 0; age++ {
		at := (c.count - age) % uint32(len(c.latest))
		if c.sizes[at] == int32(s.length) && s.holds(c.latest[at]) {
			first--
			s.read(samples[first][:], c.latest[at])
		}
	}
	if len(samples)-first < firstChoice {
		return current
	}
	s.hideChecksums(samples[first:])
	return kinds.Choose(samples[first:], s.length, current)
}

// hideChecksums replaces each sample's checksum with the error of its prediction.
// That removes its noise, and shows the keys on which its salt depends.
func (s *state) hideChecksums(samples []kinds.Sample) {
	offset, size := s.checksums.Place(s.length)
	if size == 0 || s.length > kinds.Compared {
		return
	}
	first := samples[0]
	for i := range samples {
		check := s.checksums.Predict(samples[i][:offset], first[:])
		for j := range size {
			samples[i][offset+j] ^= byte(check >> (8 * j))
		}
	}
}
