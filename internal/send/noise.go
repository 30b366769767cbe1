package send

import "encoding/binary"

const (
	// segmentBytes is the size of the pieces that are stored or coded as a whole.
	segmentBytes = 512
	// shortestNoise is the shortest segment in which noise can be told from text.
	shortestNoise = 24
)

// A noiseMeter recognises data that no model could shrink, such as images and ciphertext.
type noiseMeter struct {
	anchors *[1 << 10]uint32 // hashes of a sample of places in the noise so far
	last    bool             // the last segment was noise
}

// isNoise reports whether a segment has every byte about equally often, and
// repeats nothing that came shortly before.
func (m *noiseMeter) isNoise(segment []byte) bool {
	controls := 0
	for _, b := range segment {
		if b < '\t' || b > '\r' && b < ' ' {
			controls++
		}
	}
	if n := len(segment); n >= shortestNoise || controls == 0 {
		m.last = controls > n/64 && isEven(segment) && !m.repeats(segment)
	}
	return m.last
}

// isEven reports whether all byte values are about equally common, by counting
// the pairs of equal bytes. In noise 1 pair in 256 is equal. With 1.5 times as
// many, an order-0 model would still save under 7%.
func isEven(segment []byte) bool {
	var seen [256]uint16
	equal, n := 0, len(segment)
	for _, b := range segment {
		equal += int(seen[b])
		seen[b]++
	}
	return equal <= n*(n-1)/2*3/512+n/8
}

// repeats reports whether over a third of the sampled places in a segment were seen before.
func (m *noiseMeter) repeats(segment []byte) bool {
	if m.anchors == nil {
		m.anchors = new([1 << 10]uint32)
	}
	found, all := 0, 0
	for i := 0; i+8 <= len(segment); i++ {
		if segment[i]%32 == 0 { // the same places are sampled wherever the data recurs
			hash := binary.LittleEndian.Uint64(segment[i:]) * 0x9e3779b97f4a7c15
			anchor := &m.anchors[hash>>54]
			if all++; *anchor == uint32(hash>>16) {
				found++
			}
			*anchor = uint32(hash >> 16)
		}
	}
	return found > all/3
}

// A noiseFilter decides which segments of a stream are stored. A short binary
// message can look even when the series of such messages is far from it, so the
// filter also tests the latest segmentBytes of all that looked like noise.
// Flushed messages are thus judged as they would be without the flushes.
type noiseFilter struct {
	meter  noiseMeter
	recent []byte
}

func (f *noiseFilter) isNoise(segment []byte) bool {
	if !f.meter.isNoise(segment) {
		return false
	}
	excess := max(len(f.recent)+len(segment)-segmentBytes, 0)
	f.recent = append(f.recent[:copy(f.recent, f.recent[excess:])], segment...)
	return isEven(f.recent)
}
