package send

import "encoding/binary"

const (
	// segmentBytes is the size of the pieces that are stored or coded as a whole.
	segmentBytes = 512
	// shortestNoise is the least that can be told from text.
	shortestNoise = 24
)

// A noiseMeter tells data that no model could shrink, such as images and ciphertext.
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

// isEven counts the pairs of equal bytes. In noise they are 1 in 256, and half
// as many again would save under 7%.
func isEven(segment []byte) bool {
	var seen [256]uint16
	equal, n := 0, len(segment)
	for _, b := range segment {
		equal += int(seen[b])
		seen[b]++
	}
	return equal <= n*(n-1)/2*3/512+n/8
}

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
