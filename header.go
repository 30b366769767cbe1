package occ

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/occ/occ/predictor"
)

// A Header is what a stream says of itself.
type Header struct {
	Alpha float64 // the share of symbols that may be guesses, to within 2^-16
	Model predictor.Description
}

// The layout is in docs/format.md.
const (
	magic         = "\x8fOC" // no text in UTF-8 starts like this
	formatVersion = 1
	alphaUnit     = 1 << 16

	nameBits       = 0x07
	flagMixed      = 0x08
	flagDictionary = 0x10
	flagLossy      = 0x20
	flagCheck      = 0x40 // the check is not the default
	flagRules      = 0x80 // the burst or the pinned class is not the default
)

// modelNames are the names that a header can hold. The first stands for all others.
var modelNames = []string{"custom", "ngram", "gpt2", "distilgpt2", "checkpoint"}

type header struct {
	model       predictor.Description
	fingerprint [4]byte
	alpha       int // in units of 2^-16
	check       int
	burst       int
	pinned      byteClass
}

func newHeader(c *config, m predictor.Model) *header {
	fingerprint := m.Fingerprint()
	return &header{
		model:       predictor.Describe(m),
		fingerprint: [4]byte(fingerprint[:]),
		alpha:       int(c.alpha * alphaUnit),
		check:       c.check,
		burst:       c.burst,
		pinned:      c.pinned,
	}
}

// public gives α as the shortest decimal that rounds down to the header's,
// which is most likely what the sender asked for.
func (h *header) public() Header {
	for scale := 1.0; ; scale *= 10 {
		if alpha := math.Ceil(float64(h.alpha)*scale/alphaUnit) / scale; int(alpha*alphaUnit) == h.alpha {
			return Header{Alpha: alpha, Model: h.model}
		}
	}
}

func (h *header) encode() []byte {
	flags := byte(max(0, slices.Index(modelNames, h.model.Name)))
	flags |= bit(h.model.Mixed)*flagMixed | bit(h.model.Dictionary)*flagDictionary
	var settings []byte
	if h.alpha > 0 {
		flags |= flagLossy
		settings = binary.BigEndian.AppendUint16(settings, uint16(h.alpha-1))
	}
	if h.check != defaultCheck {
		flags |= flagCheck
		settings = append(settings, byte(h.check))
	}
	if h.alpha > 0 && (h.burst != defaultBurst || h.pinned != defaultPinned) {
		flags |= flagRules
		edges := h.pinned.edges()
		settings = binary.BigEndian.AppendUint16(settings, uint16(h.burst))
		settings = binary.BigEndian.AppendUint16(settings, uint16(len(edges)))
		settings = append(settings, edges...)
	}
	out := slices.Concat([]byte(magic), []byte{formatVersion, flags}, settings, h.fingerprint[:])
	return append(out, byte(crc32.ChecksumIEEE(out)))
}

// A fieldReader reads a header's numbers, and keeps the bytes and the first error.
type fieldReader struct {
	src  io.ByteReader
	read []byte
	err  error
}

func (r *fieldReader) number(size int) (value int) {
	for ; size > 0 && r.err == nil; size-- {
		var b byte
		b, r.err = r.src.ReadByte()
		r.read, value = append(r.read, b), value<<8|int(b)
	}
	return value
}

func readHeader(src io.ByteReader) (*header, error) {
	r := fieldReader{src: src}
	for _, want := range []byte(magic) {
		if r.number(1) != int(want) && r.err == nil {
			return nil, ErrFormat
		}
	}
	if version := r.number(1); version > formatVersion && r.err == nil {
		return nil, fmt.Errorf("%w: the stream is of version %d, and this library reads up to %d", ErrVersion, version, formatVersion)
	}

	h := &header{check: defaultCheck, burst: defaultBurst, pinned: defaultPinned}
	flags := r.number(1)
	h.model = predictor.Description{Mixed: flags&flagMixed != 0, Dictionary: flags&flagDictionary != 0}
	if name := flags & nameBits; name < len(modelNames) {
		h.model.Name = modelNames[name]
	}
	if flags&flagLossy != 0 {
		h.alpha = r.number(2) + 1
	}
	if flags&flagCheck != 0 {
		h.check = r.number(1)
	}
	if flags&flagRules != 0 {
		h.burst, h.pinned = r.number(2), byteClass{}
		for range min(r.number(2), len(h.pinned)) {
			h.pinned.toggleFrom(byte(r.number(1)))
		}
	}
	for i := range h.fingerprint {
		h.fingerprint[i] = byte(r.number(1))
	}
	r.number(1)
	if r.err != nil {
		return nil, r.err
	}
	// Writing the header again tests its check and its form at once.
	if h.check > fullCheck || h.burst < 1 || !bytes.Equal(h.encode(), r.read) {
		return nil, fmt.Errorf("%w: the header fails its check", ErrDamaged)
	}
	return h, nil
}

// matches returns an error unless m is the model that wrote the stream.
func (h *header) matches(m predictor.Model) error {
	if own := m.Fingerprint(); [4]byte(own[:]) != h.fingerprint {
		return fmt.Errorf("%w: written with %v (%x), read with %v (%x)", ErrModel, h.model, h.fingerprint, predictor.Describe(m), own[:4])
	}
	return nil
}
