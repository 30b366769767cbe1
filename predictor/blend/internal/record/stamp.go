package record

import "time"

const (
	// stampSize is room for a lead of maxStampLead bytes, the 19 bytes of a date
	// and a time, and the byte that ends them.
	stampSize    = 24
	maxStampLead = 4

	// Four digits are taken for a year only within these bounds. Others are more likely a reading.
	firstYear, lastYear = 1900, 2199

	secondsPerDay = 24 * 60 * 60
)

// The parts of a timestamp, in the order in which they must be written.
const (
	year = iota
	month
	day
	hour
	minute
	second
	stampParts
)

var maxPart = [stampParts]int{year: 9999, month: 12, day: 31, hour: 23, minute: 59, second: 59}

// A stamp is the text of a timestamp, with the position and value of each part.
type stamp struct {
	text       [stampSize]byte
	size       int
	at         [stampParts]int
	parts      [stampParts]int
	first, end int // it has the parts from first, which is year or hour, up to but not including end
}

func (s *stamp) hasDate() bool { return s.first == year }

// parse reads the timestamp that starts at an offset in the text, and cuts size
// to its end. It accepts a date that starts with its year, with or without a
// time, or else a time with colons. Seconds are optional. Any one byte may stand
// between two parts.
func (s *stamp) parse(at int) bool {
	s.first = hour
	if value, ok := s.numberAt(at, 4); ok && value >= firstYear && value <= lastYear {
		s.first = year
	}
	for s.end = s.first; s.end < stampParts; s.end++ {
		digits := 2
		if s.end == year {
			digits = 4
		}
		value, ok := s.numberAt(at, digits)
		if !ok || value > maxPart[s.end] {
			break
		}
		if s.end == second && s.text[at-1] != s.text[s.at[minute]-1] {
			break // another separator than the minute's, so this is the next column
		}
		s.at[s.end], s.parts[s.end] = at, value
		at += digits + 1
	}
	if s.end == minute { // a lone number after a date is more likely a reading than an hour
		s.end, s.parts[hour] = hour, 0
	}
	if s.hasDate() && s.end <= day || !s.hasDate() && (s.end <= minute || s.text[s.at[minute]-1] != ':') {
		return false
	}
	s.size = s.at[s.end-1] + 2
	return true
}

// numberAt reads a number of exactly so many digits.
func (s *stamp) numberAt(at, digits int) (value int, ok bool) {
	end := at + digits
	for i := at; i < end; i++ {
		if i >= s.size || !isDigit(s.text[i]) {
			return 0, false
		}
		value = 10*value + int(s.text[i]-'0')
	}
	return value, end == s.size || !isDigit(s.text[end])
}

func (s *stamp) secondOfDay() int64 {
	return int64(s.parts[hour]*3600 + s.parts[minute]*60 + s.parts[second])
}

// midnight returns the start of the day that is so many days after the stamp's date.
func (s *stamp) midnight(days int) time.Time {
	return time.Date(s.parts[year], time.Month(s.parts[month]), s.parts[day]+days, 0, 0, 0, 0, time.UTC)
}

// seconds returns the Unix time, or the second of the day if there is no date.
func (s *stamp) seconds() int64 {
	if s.hasDate() {
		return s.midnight(0).Unix() + s.secondOfDay()
	}
	return s.secondOfDay()
}

// withinDay reduces seconds, which may be negative, modulo a day.
func withinDay(seconds int64) int64 { return (seconds%secondsPerDay + secondsPerDay) % secondsPerDay }

// after returns the text of the time that is step seconds later, in the same
// layout. It keeps the first two digits of the year.
func (s *stamp) after(step int32) [stampSize]byte {
	t := s.secondOfDay() + int64(step)
	ofDay := int(withinDay(t))
	parts := [stampParts]int{hour: ofDay / 3600, minute: ofDay / 60 % 60, second: ofDay % 60}
	text, firstChanged := s.text, hour
	if days := int((t - int64(ofDay)) / secondsPerDay); days != 0 && s.hasDate() {
		y, m, d := s.midnight(days).Date()
		putTwoDigits(text[s.at[year]+2:], y%100)
		parts[month], parts[day], firstChanged = int(m), d, month
	}
	for i := firstChanged; i < s.end; i++ {
		putTwoDigits(text[s.at[i]:], parts[i])
	}
	return text
}

func putTwoDigits(text []byte, n int) { text[0], text[1] = '0'+byte(n/10), '0'+byte(n%10) }
