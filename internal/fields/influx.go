package fields

import (
	"bytes"
	"regexp"
)

// The parts of a line of InfluxDB's line protocol: measurement,tag=a field=1 timestamp.
const (
	influxName  = `(?:[^\\ ,="]|\\.)+`
	influxField = influxName + `=(?:"(?:[^\\"]|\\.)*"|[^ ,="]+)`
)

var influxFields = regexp.MustCompile(`^ ` + influxField + `(?:,` + influxField + `)*(?: -?\d+)?\s*$`)

// keepTags keeps the tags of InfluxDB's line protocol exact. They identify a series, and are no readings.
func (s *Scanner) keepTags() {
	if s.text.pairs == 0 || s.isLong || !isLetter(byteAt(s.line, 0)) {
		return
	}
	end := 0
	for end < len(s.line) && (s.line[end] != ' ' || s.line[end-1] == '\\') {
		end++
	}
	comma := bytes.IndexByte(s.line[:end], ',')
	if comma < 0 || bytes.IndexByte(s.line[:end], '=') < comma {
		return
	}
	for i := range s.result.Numbers {
		switch n := &s.result.Numbers[i]; {
		case !n.isPair || n.Start > end || !n.Field.isNamed():
		case !s.ends:
			s.distrust(n, doubtCut)
		case influxFields.Match(s.line[end:]):
			s.distrust(n, "a tag of InfluxDB's line protocol goes exact; only the fields after the first blank are readings")
		}
	}
}
