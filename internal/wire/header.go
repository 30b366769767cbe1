package wire

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"math/bits"
	"slices"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
)

const (
	magic         = "\x8fOC" // 8F cannot start UTF-8 text
	newestVersion = 3
	alphaUnit     = 1 << 16

	// MaxHeaderSize bounds the size of a header, even with every setting and a pinned class of 256 edges.
	MaxHeaderSize = 277

	modelBits      = 0x07 // in version 1; later ones have a byte for the model, and flags here
	flagRewritten  = 0x01
	flagMixed      = 0x08
	flagDictionary = 0x10
	flagLossy      = 0x20
	flagCheck      = 0x40 // the check is not the implied one
	flagRules      = 0x80 // the burst or the pinned class is not the implied one
)

// A Header starts a stream.
type Header struct {
	Settings    // with α rounded down to a multiple of 1/alphaUnit
	Version     int
	Model       predictor.Description
	Fingerprint [4]byte

	modelNumber int
	memoryBits  byte // the logarithm of Memory, or 0
	newerFlags  byte // flags that this version of the library does not know
}

// newHeader returns the header of a stream with that model and those settings.
// It uses the oldest version of the format that can express them.
func newHeader(m predictor.Model, s Settings) *Header {
	fingerprint := m.Fingerprint()
	h := &Header{Settings: s, Version: 1, Model: predictor.Describe(m), Fingerprint: [4]byte(fingerprint[:])}
	h.Alpha, h.modelNumber = math.Floor(s.Alpha*alphaUnit)/alphaUnit, modelNumber(h.Model.Name)
	h.memoryBits = byte(max(bits.Len(uint(s.Memory))-1, 0))
	if s.Rewritten || s.Memory > 0 {
		h.Version = 2
	}
	h.Version = max(h.Version, models[h.modelNumber].since)
	return h
}

// DecimalAlpha returns the shortest decimal that rounds down to the header's
// α, which is most likely what the sender asked for.
func (h *Header) DecimalAlpha() float64 {
	for scale := 1.0; ; scale *= 10 {
		if alpha := math.Ceil(h.Alpha*scale) / scale; math.Floor(alpha*alphaUnit) == h.Alpha*alphaUnit {
			return alpha
		}
	}
}

// Matches returns an error unless m is the model that wrote the stream.
func (h *Header) Matches(m predictor.Model) error {
	if own := m.Fingerprint(); [4]byte(own[:]) != h.Fingerprint {
		return fmt.Errorf("%w: written with %v (%x), read with %v (%x)", ErrModel, h.Model, h.Fingerprint, predictor.Describe(m), own[:4])
	}
	return nil
}

func (h *Header) encode() []byte {
	flags := step.Bit(h.Model.Mixed)*flagMixed | step.Bit(h.Model.Dictionary)*flagDictionary
	var settings []byte
	if h.Version == 1 {
		flags |= byte(h.modelNumber)
	} else {
		flags |= step.Bit(h.Rewritten)*flagRewritten | h.newerFlags
		settings = []byte{byte(h.modelNumber), h.memoryBits}
	}
	if h.Alpha > 0 {
		flags |= flagLossy
		settings = binary.BigEndian.AppendUint16(settings, uint16(int(h.Alpha*alphaUnit)-1))
	}
	if h.Check != impliedCheck {
		flags |= flagCheck
		settings = append(settings, byte(h.Check))
	}
	if h.Alpha > 0 && (h.Burst != impliedBurst || h.Pinned != impliedPinned) {
		flags |= flagRules
		edges := h.Pinned.Edges()
		settings = binary.BigEndian.AppendUint16(settings, uint16(h.Burst))
		settings = binary.BigEndian.AppendUint16(settings, uint16(len(edges)))
		settings = append(settings, edges...)
	}
	out := slices.Concat([]byte(magic), []byte{byte(h.Version), flags}, settings, h.Fingerprint[:])
	return append(out, byte(crc32.ChecksumIEEE(out)))
}

// A numberReader reads big-endian numbers. It keeps the bytes read and the first error.
type numberReader struct {
	src  io.ByteReader
	read []byte
	err  error
}

func (r *numberReader) number(size int) (value int) {
	for ; size > 0 && r.err == nil; size-- {
		var b byte
		b, r.err = r.src.ReadByte()
		r.read, value = append(r.read, b), value<<8|int(b)
	}
	return value
}

// readClass reads a pinned class as the list of its edges.
func readClass(r *numberReader) (class step.Class) {
	count := min(r.number(2), len(class))
	first := len(r.read)
	for previous := -1; count > 0 && r.err == nil; count-- {
		edge := r.number(1)
		// Failing early keeps the search for a header fast on input full of near misses.
		if r.err == nil && edge <= previous {
			r.err = errBadHeader
		}
		previous = edge
	}
	if r.err == nil {
		for _, edge := range r.read[first:] {
			class.ToggleFrom(edge)
		}
	}
	return class
}

var errBadHeader = fmt.Errorf("%w: the header fails its check", ErrDamaged)

func readHeader(src io.ByteReader) (*Header, error) {
	r := numberReader{src: src}
	for _, want := range []byte(magic) {
		if r.number(1) != int(want) && r.err == nil {
			return nil, ErrFormat
		}
	}
	h := &Header{Version: r.number(1), Settings: Settings{Check: impliedCheck, Burst: impliedBurst, Pinned: impliedPinned}}
	if h.Version > newestVersion {
		return nil, fmt.Errorf("%w: the stream is of version %d, and this library reads up to %d", ErrVersion, h.Version, newestVersion)
	}

	flags := r.number(1)
	if h.modelNumber = flags & modelBits; h.Version > 1 {
		h.Rewritten, h.newerFlags = flags&flagRewritten != 0, byte(flags&modelBits&^flagRewritten)
		h.modelNumber, h.memoryBits = r.number(1), byte(r.number(1))
	}
	h.Model = predictor.Description{Mixed: flags&flagMixed != 0, Dictionary: flags&flagDictionary != 0}
	if flags&flagLossy != 0 {
		h.Alpha = float64(r.number(2)+1) / alphaUnit
	}
	if flags&flagCheck != 0 {
		h.Check = r.number(1)
	}
	if flags&flagRules != 0 {
		h.Burst = r.number(2)
		h.Pinned = readClass(&r)
	}
	for i := range h.Fingerprint {
		h.Fingerprint[i] = byte(r.number(1))
	}
	r.number(1)

	switch {
	case r.err != nil:
		return nil, r.err
	// Encoding the header again tests both its checksum and that it is in canonical form.
	case h.Version < 1 || h.Check > MaxCheck || h.Burst < 1 || !bytes.Equal(h.encode(), r.read):
		return nil, errBadHeader
	case h.modelNumber >= len(models) || models[h.modelNumber].since > h.Version:
		return nil, fmt.Errorf("%w: a newer version made the stream, with model number %d", ErrVersion, h.modelNumber)
	case h.newerFlags != 0:
		return nil, fmt.Errorf("%w: a newer version made the stream, with the flags %#02x", ErrVersion, h.newerFlags)
	case h.memoryBits > 0:
		if h.Memory = 1 << h.memoryBits; h.Memory < direct.MinMemory || h.Memory > direct.MaxMemory {
			return nil, fmt.Errorf("%w: a newer version made the stream, with 2^%d bytes of memory", ErrVersion, h.memoryBits)
		}
	}
	h.Model.Name = models[h.modelNumber].name
	return h, nil
}
