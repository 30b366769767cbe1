package fields

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"slices"
)

// A saved state is a version byte, a savedState as JSON, and a CRC-32 of both.
// It outlives a release, so the names and meanings of its fields, and of those
// of the types in it, must not change.
const stateVersion = 1

type savedState struct {
	Header       []byte           `json:",omitempty"`
	IsDistrusted bool             `json:",omitempty"`
	Candidates   []savedCandidate `json:",omitempty"`
	Delimiter    byte             `json:",omitempty"`
	Width        int              `json:",omitempty"`
	Rows         int              `json:",omitempty"`
	// Columns has columnSize bytes for each: its classes, points, decimals and surprises.
	Columns    []byte     `json:",omitempty"`
	Rival      rival      `json:",omitzero"`
	Quote      openQuote  `json:",omitzero"`
	JSON       jsonParser `json:",omitzero"`
	HasMetrics bool       `json:",omitempty"`
	// OwnCase has the names that have matched a key in their own letter case.
	OwnCase []string        `json:",omitempty"`
	Kinds   map[string]bool `json:",omitempty"`
}

const columnSize = 4

type savedCandidate struct {
	Line         []byte
	Hits, Misses int
}

var errDamaged = errors.New("the saved state is damaged")

// Save returns the structure that the lines so far have shown. Call it between lines.
func (s *Scanner) Save() []byte {
	t := &s.table
	saved := savedState{
		IsDistrusted: t.isDistrusted, Delimiter: t.delimiter, Width: t.width, Rows: t.rows,
		Rival: t.rival, Quote: t.quote, HasMetrics: s.hasMetrics, Kinds: t.kinds,
	}
	if t.header != nil {
		saved.Header = t.header.line
	}
	for _, h := range t.candidates {
		saved.Candidates = append(saved.Candidates, savedCandidate{h.line, h.hits, h.misses})
	}
	for _, c := range t.columns {
		saved.Columns = append(saved.Columns, byte(c.classes), byte(c.field.points), c.decimals, c.surprises)
	}
	if s.json.isOpen() {
		saved.JSON = s.json
	}
	for i, name := range s.names.patterns {
		if s.names.metOwnCase[i] {
			saved.OwnCase = append(saved.OwnCase, name)
		}
	}
	text, _ := json.Marshal(saved) // it has no type that can fail
	state := append([]byte{stateVersion}, text...)
	return binary.BigEndian.AppendUint32(state, crc32.ChecksumIEEE(state))
}

// Restore makes a new scanner go on from a saved state. Its names may differ
// from those of the scanner that saved it.
func (s *Scanner) Restore(state []byte) error {
	end := len(state) - crc32.Size
	if end < 1 || crc32.ChecksumIEEE(state[:end]) != binary.BigEndian.Uint32(state[end:]) {
		return errDamaged
	}
	if state[0] != stateVersion {
		return errors.New("the saved state is of a later release")
	}
	var saved savedState
	if json.Unmarshal(state[1:end], &saved) != nil || !saved.isSound() {
		return errDamaged
	}
	s.json, s.hasMetrics = saved.JSON, saved.HasMetrics
	for i, name := range s.names.patterns {
		s.names.metOwnCase[i] = slices.Contains(saved.OwnCase, name)
	}
	return s.restoreTable(&saved)
}

func (saved *savedState) isSound() bool {
	return saved.Width >= 0 && saved.Quote.Column >= 0 && len(saved.Candidates) <= maxCandidates && len(saved.Kinds) <= maxKinds &&
		len(saved.Columns)%columnSize == 0 && len(saved.Columns) <= columnSize*maxColumns && len(saved.JSON.Frames) <= maxNesting+1
}

func (s *Scanner) restoreTable(saved *savedState) error {
	t := &s.table
	*t = table{isDistrusted: saved.IsDistrusted, delimiter: saved.Delimiter, width: saved.Width, rows: saved.Rows, rival: saved.Rival, quote: saved.Quote, kinds: saved.Kinds}
	if saved.Header != nil || saved.IsDistrusted {
		if t.header = s.parseHeader(saved.Header); t.header == nil {
			return errDamaged
		}
	}
	for _, c := range saved.Candidates {
		h := s.parseHeader(c.Line)
		if h == nil {
			return errDamaged
		}
		h.hits, h.misses = c.Hits, c.Misses
		t.candidates = append(t.candidates, h)
	}
	for b := range slices.Chunk(saved.Columns, columnSize) {
		c := s.column(len(t.columns))
		c.classes, c.field.points, c.decimals, c.surprises = class(b[0]), pointSet(b[1]), b[2], b[3]
	}
	return nil
}
