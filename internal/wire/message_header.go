package wire

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
)

// An epoch of the uplink says what a stream's header says, but in as few bytes as
// it can, because a one-way link repeats it often: a byte of these flags, the
// model's number, and the settings that the flags announce.
const (
	epochRewritten   = 1 << iota
	epochMixed       // counts are mixed on top of the model
	epochDictionary  // the model has a dictionary
	epochFingerprint // the model is not an embedded one in its default form
	epochMemory      // the memory is not impliedEpochMemory
	epochLossy       // α follows
	epochRules       // the burst or the pinned class is not the implied one
	epochNewer       // for a later version

	impliedEpochMemory = 2 << 20
	// epochVersion is the format that has the uplink.
	epochVersion = 3
)

// NewEpochHeader returns the header of an epoch with that model and those
// settings. The memory must be 0 unless the model's predictors code directly.
func NewEpochHeader(m predictor.Model, s Settings) *Header {
	h := newHeader(m, s)
	h.Version, h.Check = epochVersion, 0
	if h.Alpha == 0 {
		h.Burst, h.Pinned = impliedBurst, impliedPinned
	}
	return h
}

// EncodeEpoch returns the header in the form that it has in an epoch's first datagram.
func (h *Header) EncodeEpoch() []byte {
	flags := step.Bit(h.Rewritten)*epochRewritten | step.Bit(h.Model.Mixed)*epochMixed | step.Bit(h.Model.Dictionary)*epochDictionary
	var settings []byte
	if entry := models[h.modelNumber]; entry.embedded == nil || entry.fingerprint != h.Fingerprint {
		flags |= epochFingerprint
		settings = append(settings, h.Fingerprint[:]...)
	}
	if h.Memory != impliedEpochMemory {
		flags |= epochMemory
		settings = append(settings, byte(max(bits.Len(uint(h.Memory))-1, 0)))
	}
	if h.Alpha > 0 {
		flags |= epochLossy
		settings = binary.BigEndian.AppendUint16(settings, uint16(int(h.Alpha*alphaUnit)-1))
	}
	if h.Alpha > 0 && (h.Burst != impliedBurst || h.Pinned != impliedPinned) {
		flags |= epochRules
		edges := h.Pinned.Edges()
		settings = binary.BigEndian.AppendUint16(settings, uint16(h.Burst))
		settings = binary.BigEndian.AppendUint16(settings, uint16(len(edges)))
		settings = append(settings, edges...)
	}
	return append([]byte{flags, byte(h.modelNumber)}, settings...)
}

// ReadEpochHeader parses the header at the start of data, and returns its length.
func ReadEpochHeader(data []byte) (*Header, int, error) {
	r := numberReader{src: bytes.NewReader(data)}
	flags, number := r.number(1), r.number(1)
	if flags&epochNewer != 0 || number >= len(models) {
		return nil, 0, fmt.Errorf("%w: a newer version made the datagram, with model number %d and the flags %#02x", ErrVersion, number, flags)
	}
	h := &Header{
		Settings:    Settings{Burst: impliedBurst, Pinned: impliedPinned, Memory: impliedEpochMemory, Rewritten: flags&epochRewritten != 0},
		Version:     epochVersion,
		Model:       predictor.Description{Name: models[number].name, Mixed: flags&epochMixed != 0, Dictionary: flags&epochDictionary != 0},
		Fingerprint: models[number].fingerprint,
		modelNumber: number,
	}
	if flags&epochFingerprint != 0 {
		for i := range h.Fingerprint {
			h.Fingerprint[i] = byte(r.number(1))
		}
	}
	if flags&epochMemory != 0 {
		memoryBits := r.number(1)
		if h.Memory = 0; memoryBits > 0 {
			h.Memory = 1 << memoryBits
		}
		if memoryBits > 0 && (h.Memory < direct.MinMemory || h.Memory > direct.MaxMemory) {
			return nil, 0, fmt.Errorf("%w: a newer version made the datagram, with 2^%d bytes of memory", ErrVersion, memoryBits)
		}
	}
	if flags&epochLossy != 0 {
		h.Alpha = float64(r.number(2)+1) / alphaUnit
	}
	if flags&epochRules != 0 {
		h.Burst, h.Pinned = r.number(2), step.Class{}
		for range min(r.number(2), len(h.Pinned)) {
			h.Pinned.ToggleFrom(byte(r.number(1)))
		}
	}
	if r.err != nil || h.Burst < 1 || !bytes.Equal(h.EncodeEpoch(), r.read) {
		return nil, 0, fmt.Errorf("%w: the settings of the epoch are malformed", ErrDamaged)
	}
	return h, len(r.read), nil
}
