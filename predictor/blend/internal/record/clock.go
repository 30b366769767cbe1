package record

import (
	"math/bits"
	"time"

	"github.com/occ/occ/predictor/blend/internal/counts"
)

const (
	intervals = 8
	// stampSize is room for a few separators, a date and a time.
	stampSize = 24
	day       = 24 * 60 * 60
)

// A clock belongs to the field at which a timestamp starts. It learns which
// intervals, in whole seconds, lie between one and the next.
type clock struct {
	last   int64
	steps  [intervals]int32 // the most frequent first
	counts [intervals]uint8
	runs   [stampSize]Run
}

func (c *clock) learn(now int64, hasDate bool) {
	step := now - c.last
	if !hasDate {
		step = (step%day + day) % day
	}
	if c.last = now; step != int64(int32(step)) {
		return
	}
	i := 0
	for i < intervals-1 && c.counts[i] > 0 && c.steps[i] != int32(step) {
		i++
	}
	if c.steps[i] != int32(step) {
		c.steps[i], c.counts[i] = int32(step), 0
	}
	if c.counts[i]++; c.counts[i] > 100 {
		for j := range c.counts {
			c.counts[j] /= 2
		}
	}
	for ; i > 0 && c.counts[i] >= c.counts[i-1]; i-- {
		c.steps[i], c.steps[i-1], c.counts[i], c.counts[i-1] = c.steps[i-1], c.steps[i], c.counts[i-1], c.counts[i]
	}
}

// A stamp is the text of a timestamp, and where its parts are.
type stamp struct {
	text  [stampSize]byte
	size  int
	at    [6]int // of the year, month, day, hour, minute and second
	parts [6]int
	first int // the first part that it has: 0 with a date, 3 without
	end   int // the part after its last
}

// parse reads a date that starts with its year, perhaps with a time, or a time
// with colons. Any one byte may stand between the parts.
func (s *stamp) parse(at int) bool {
	isAt := func(at, digits int) (value int, ok bool) {
		for i := at; i < at+digits; i++ {
			if i >= s.size || !isDigit(s.text[i]) {
				return 0, false
			}
			value = 10*value + int(s.text[i]-'0')
		}
		return value, at+digits == s.size || !isDigit(s.text[at+digits])
	}
	s.first = 3
	if year, ok := isAt(at, 4); ok && year >= 1900 && year < 2200 {
		s.first = 0
	}
	for s.end = s.first; s.end < 6; s.end++ {
		digits := 2 + 2*int(bit(s.end == 0))
		value, ok := isAt(at, digits)
		// A second follows the same byte as a minute does.
		if !ok || value > [6]int{9999, 12, 31, 23, 59, 59}[s.end] || s.end == 5 && s.text[at-1] != s.text[at-4] {
			break
		}
		s.at[s.end], s.parts[s.end], at = at, value, at+digits+1
	}
	if s.end == 4 { // a lone number after a date is more likely a reading than an hour
		s.end, s.parts[3] = 3, 0
	}
	if s.end < s.first+2 || s.end == 2 || s.first == 3 && s.text[s.at[4]-1] != ':' {
		return false
	}
	s.size = s.at[s.end-1] + 2
	return true
}

func (s *stamp) secondOfDay() int64 { return int64(s.parts[3]*3600 + s.parts[4]*60 + s.parts[5]) }

func (s *stamp) date(days int) time.Time {
	return time.Date(s.parts[0], time.Month(s.parts[1]), s.parts[2]+days, 0, 0, 0, 0, time.UTC)
}

// after returns the text of the time that is step seconds later.
func (s *stamp) after(step int32) [stampSize]byte {
	t := s.secondOfDay() + int64(step)
	second := int((t%day + day) % day)
	parts, first := [6]int{3: second / 3600, 4: second / 60 % 60, 5: second % 60}, 3
	text := s.text
	if days := int((t - int64(second)) / day); days != 0 && s.first == 0 {
		year, month, monthDay := s.date(days).Date()
		parts[1], parts[2], first = int(month), monthDay, 1
		text[s.at[0]+2], text[s.at[0]+3] = '0'+byte(year/10%10), '0'+byte(year%10)
	}
	for i := first; i < s.end; i++ {
		text[s.at[i]], text[s.at[i]+1] = '0'+byte(parts[i]/10), '0'+byte(parts[i]%10)
	}
	return text
}

// A timestamp is the one that is being read, with the texts that it may have.
type timestamp struct {
	clock        *clock
	texts        [intervals][stampSize]byte
	alive        uint8 // a bit for each text that is right so far
	offset, size int
	covers       bool // the cell is part of the timestamp
}

// startTimestamp looks whether the last cell of the main field began a timestamp.
func (p *Parser) startTimestamp() {
	f, t := p.main.field, &p.time
	if f.seen == 0 || f.lead > 4 || f.length != 2 && f.length != 4 || f.numeric < 128 || t.offset < t.size {
		return
	}
	if f.notTime > 0 {
		f.notTime--
		return
	}
	s := stamp{size: int(min(stampSize, p.History.end-f.start))}
	for i := range s.size {
		s.text[i] = p.History.at(f.start + uint32(i))
	}
	if !s.parse(int(f.lead)) {
		f.notTime = 16
		return
	}
	now := s.secondOfDay()
	if s.first == 0 {
		now += s.date(0).Unix()
	}
	if p.detail == nil {
		p.detail = p.fields.newDetail(f)
		p.detail.clock.last = now
	}
	c := &p.detail.clock
	c.learn(now, s.first == 0)
	t.clock, t.offset, t.size, t.covers = c, 0, s.size, true
	for i := 0; i < intervals && c.counts[i] > 0; i++ {
		t.texts[i] = s.after(c.steps[i])
		t.alive |= 1 << i
	}
}

func (t *timestamp) hint() Hint {
	return Hint{ReasonTime, t.texts[bits.TrailingZeros8(t.alive)][t.offset], t.clock.runs[t.offset]}
}

func (t *timestamp) entries(list []counts.Entry) []counts.Entry {
	first := len(list)
next:
	for alive := t.alive; alive != 0; alive &= alive - 1 {
		i := bits.TrailingZeros8(alive)
		e := counts.Entry{Symbol: t.texts[i][t.offset], Count: max(t.clock.counts[i], 1)}
		for j := first; j < len(list); j++ {
			if list[j].Symbol == e.Symbol {
				list[j].Count = uint8(min(int(list[j].Count)+int(e.Count), 120))
				continue next
			}
		}
		list = append(list, e)
	}
	return list
}

func (t *timestamp) follow(b byte, now uint32) {
	if t.offset == t.size {
		return
	}
	if t.alive != 0 {
		t.clock.runs[t.offset].add(t.hint().Symbol == b, now)
	}
	for alive := t.alive; alive != 0; alive &= alive - 1 {
		if i := bits.TrailingZeros8(alive); t.texts[i][t.offset] != b {
			t.alive &^= 1 << i
		}
	}
	if t.offset++; t.offset == t.size || b == '\n' {
		t.offset, t.alive = t.size, 0
	}
}
