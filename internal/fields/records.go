package fields

import (
	"bytes"
	"slices"
)

// A log may mix kinds of record that have the same cells, and tell them apart
// by a tag in one of the first columns, as in ENV,21.37,55.27 and GPS,48.12,11.56.
const (
	tagColumns = 3
	// maxKinds bounds the tags that are remembered. Others are judged row by row.
	maxKinds = 64
)

const doubtKind = "a row whose tag and readings are unlike those of the first rows may be another kind of record, and goes exact"

var (
	positionTags = newWordSet(`gps gnss pos loc position`)
	recordTags   = newWordSet(`env met wx data meas imu acc gyr gyro mag bat batt battery pwr power stat status evt event cfg config sys diag cal net`)

	// kindTitles stand above tags, and thingTitles above the names of things that all have the same readings.
	kindTitles  = newWordSet(`type kind tag record rec rectype record_type msg msgtype msg_type packet frame`)
	thingTitles = newWordSet(`sensor device station name place site location node source probe channel component zone room`)
)

// tag returns the cell that says which kind of record the row is, or nil.
func (s *Scanner) tag() []byte {
	t := &s.table
	i := slices.IndexFunc(t.cells[:min(len(t.cells), tagColumns)], func(c cell) bool { return c.class == word })
	if i < 0 {
		return nil
	}
	text := t.cells[i].text(s.line)
	var title []byte
	if t.header != nil && i < len(t.header.cells) {
		title = t.header.cells[i].text(t.header.line)
	}
	isCode := (len(text) == 3 || len(text) == 4) && !slices.ContainsFunc(text, func(b byte) bool { return !isUpper(b) })
	if (positionTags.has(text) || recordTags.has(text)) && !thingTitles.has(title) || isCode && kindTitles.has(title) {
		return text
	}
	return nil
}

// isOtherRecord reports whether the row is of a kind that the table's names are not meant for.
func (s *Scanner) isOtherRecord() bool {
	t, tag := &s.table, s.tag()
	if tag == nil || t.header != nil && !t.header.namesAQuantity() {
		return false
	}
	isOwn, isKnown := t.kinds[string(tag)]
	if isKnown {
		return !isOwn
	}
	hasTrend := slices.ContainsFunc(t.columns, func(c column) bool { return c.level.isKnown })
	switch {
	case t.header == nil: // a column's number applies to every kind, except to positions among others
		isOwn = !positionTags.has(tag) || !hasTrend && !t.hasOwnKind() || t.goesOn()
	case positionTags.has(tag):
		isOwn = t.header.hasPosition()
	case hasTrend:
		isOwn = t.goesOn()
	case t.hasOwnKind():
		return true // just after a saved state, there are no readings to compare with
	default:
		isOwn = true
	}
	if t.kinds == nil {
		t.kinds = map[string]bool{}
	}
	if len(t.kinds) < maxKinds {
		t.kinds[string(tag)] = isOwn
	}
	return !isOwn
}

func (t *table) hasOwnKind() bool {
	for _, isOwn := range t.kinds {
		if isOwn {
			return true
		}
	}
	return false
}

// namesAQuantity reports whether a named title says what is measured. A title such as "value" suits every kind of record.
func (h *header) namesAQuantity() bool {
	for i, names := range h.names {
		if len(names) > 0 && KindOf(h.titles[i]) != Value {
			return true
		}
	}
	return false
}

// hasPosition reports whether a title is that of something which a satellite receiver gives.
func (h *header) hasPosition() bool {
	line := bytes.ToLower(h.line)
	return slices.ContainsFunc([]string{"lat", "lon", "lng", "alt", "north", "speed", "dop"}, func(part string) bool {
		i := bytes.Index(line, []byte(part))
		return i >= 0 && !isLetter(byteAt(line, i-1))
	}) || slices.Contains(h.titles, "x")
}
