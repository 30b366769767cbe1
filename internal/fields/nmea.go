package fields

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/occ/occ/internal/decimal"
)

// timeColumns are the columns of the common sentences that hold a time or a date.
var timeColumns = map[string][]int{
	"BWC": {2}, "GBS": {2}, "GGA": {2}, "GLL": {6}, "GNS": {2}, "GRS": {2}, "GST": {2}, "RMC": {2, 10}, "ZDA": {2, 3, 4, 5, 6, 7},
}

// maxAddress is the length of the longest name of a sentence, proprietary ones included.
const maxAddress = 16

// nmeaState tells when a column's number is applied to several kinds of sentence.
type nmeaState struct {
	firstKind map[int]string // by the index of a name
	isMixed   bool
}

// findSentence returns the position of the $ or ! of an NMEA sentence, and of
// the star of the checksum that ends the line. Either is -1 if there is none.
func findSentence(line []byte) (start, star int) {
	line = bytes.TrimRight(line, " \t\r")
	star = len(line) - len("*00")
	var want uint64
	err := strconv.ErrSyntax
	if byteAt(line, star) == '*' {
		want, err = strconv.ParseUint(string(line[star+1:]), 16, 8)
	}
	if err != nil {
		if address, _, ok := bytes.Cut(line, []byte(",")); ok && isAddress(address) {
			return 0, -1
		}
		return -1, -1
	}
	// It is the one from which the checksum is right, or else the first.
	start = -1
	sum := byte(0)
	for i := star - 1; i >= 0; i-- {
		if line[i] == '$' || line[i] == '!' {
			if start = i; sum == byte(want) {
				break
			}
		}
		sum ^= line[i]
	}
	return start, star
}

// isAddress reports whether text is the first cell of a sentence, such as $GPGGA.
func isAddress(text []byte) bool {
	return len(text) > len("$GP") && len(text) <= maxAddress && (text[0] == '$' || text[0] == '!') && isUpper(text[1]) &&
		!slices.ContainsFunc(text[1:], func(b byte) bool { return !isUpper(b) && !isDigit(b) })
}

// scanSentence reports whether the line is an NMEA sentence, and reads it if so.
func (s *Scanner) scanSentence() bool {
	line := s.line
	start, star := findSentence(line)
	if start < 0 && (star < 0 || s.nmea.firstKind == nil) || isComment(line) || star < 0 && s.table.hasNamedColumn() {
		return false
	}
	if s.nmea.firstKind == nil {
		s.nmea.firstKind = map[int]string{}
	}
	s.table.rival = rival{}
	matters := s.names.hasColumns || s.names.hasPaths
	if star >= 0 {
		line = line[:star]
	}
	switch {
	case start < 0 || bytes.ContainsAny(line[start+1:], "$*"):
		s.doubtIf(matters, "an NMEA sentence that has lost its start or runs into another goes exact")
		return true
	case star >= 0 && star < s.offset:
		s.doubtIf(matters, doubtCut)
		return true
	case star >= 0:
		s.result.Checksum, s.result.Covered = star+1, start+1
	}
	s.line = line
	s.scanText()
	if !s.text.hasJSON {
		s.scanSentenceCells(start)
	}
	return true
}

func (s *Scanner) scanSentenceCells(start int) {
	// A bare number counts the columns from the start of the line, where a logger may have put a time.
	before := bytes.Count(s.line[:start], []byte(","))
	cells, _ := split(s.table.cells[:0], s.line, start, ',')
	s.table.cells = cells
	address := string(s.line[start+1 : max(start+1, min(cells[0].end, start+maxAddress))])
	kind := address
	if len(address) == len("GPGGA") && address[0] != 'P' { // P starts a proprietary sentence, which has no talker
		kind = address[len("GP"):]
	}
	for i, c := range cells[:min(len(cells), maxColumns)] {
		value, ok := decimal.Parse(c.text(s.line))
		if !ok {
			continue
		}
		suffix := "." + strconv.Itoa(i+1)
		f := s.names.field(spelling{path: address + suffix, otherPath: kind + suffix, column: before + i + 1})
		f.Padded, f.IsTime = f.Padded || value.Padded, slices.Contains(timeColumns[kind], i+1)
		n := s.add(f, c.start, c.end, value)
		n.Minutes = i+1 < len(cells) && isPosition(&value, cells[i+1].text(s.line))
		s.checkBareColumn(n, kind)
	}
}

// isPosition reports whether a number is degrees and minutes, as in 6005.071,N.
func isPosition(value *decimal.Decimal, next []byte) bool {
	return value.Whole >= len("dmm") && value.Exponent == 0 && len(next) == 1 && strings.IndexByte("NSEW", next[0]) >= 0
}

// checkBareColumn warns of a name without a sentence that meets several kinds of
// them. Such a name never changes a time, and in a mixed log no position.
func (s *Scanner) checkBareColumn(n *Number, kind string) {
	isBare := len(n.Names) > 0
	for _, i := range n.Names {
		name := s.names.patterns[i]
		if strings.Contains(name, ".") {
			isBare = false
		} else if first, ok := s.nmea.firstKind[i]; !ok {
			s.nmea.firstKind[i] = kind
		} else if first != kind {
			s.nmea.isMixed = true
			s.result.Remarks = append(s.result.Remarks,
				fmt.Sprintf("%q meets several kinds of NMEA sentence; name the one you mean, as in %q", name, first+"."+name))
		}
	}
	if isBare && (n.Field.IsTime || n.Minutes && s.nmea.isMixed) {
		s.distrust(n, "a time or a position in NMEA goes exact unless the name has its sentence, as in GLL.2")
	}
}
