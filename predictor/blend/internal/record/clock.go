package record

import (
	"math/bits"

	"github.com/occ/occ/predictor/blend/internal/counts"
)

const (
	// intervals is how many a clock remembers: one for each bit of timestamp.alive.
	intervals = 8
	// When an interval's count passes maxIntervalCount all are halved, so that a new interval can take over.
	maxIntervalCount = 100
	// maxTimesCount caps the sum of the counts of intervals that predict the same byte.
	maxTimesCount = 120
	// notTimeCells is how many cells a field skips after one that was no
	// timestamp. It saves parsing every number of two or four digits.
	notTimeCells = 16
)

// A clock belongs to the field at which a timestamp starts. It counts the
// intervals, in whole seconds, between one timestamp and the next.
type clock struct {
	last   int64            // the last timestamp, in seconds
	steps  [intervals]int32 // the intervals, the most frequent first
	counts [intervals]uint8
	runs   [stampSize]Run // of correct hints, for each offset in the timestamp
}

// learn counts the interval from the last timestamp to now.
func (c *clock) learn(now int64, hasDate bool) {
	elapsed := now - c.last
	c.last = now
	if !hasDate {
		elapsed = withinDay(elapsed) // midnight may have passed
	}
	step := int32(elapsed)
	if int64(step) != elapsed {
		return
	}
	// Find the interval. A new one takes a free entry, or else the last and rarest.
	i := 0
	for i < intervals-1 && c.counts[i] > 0 && c.steps[i] != step {
		i++
	}
	if c.steps[i] != step {
		c.steps[i], c.counts[i] = step, 0
	}
	c.counts[i]++
	if c.counts[i] > maxIntervalCount {
		for j := range c.counts {
			c.counts[j] /= 2
		}
	}
	for ; i > 0 && c.counts[i] >= c.counts[i-1]; i-- {
		c.steps[i], c.steps[i-1] = c.steps[i-1], c.steps[i]
		c.counts[i], c.counts[i-1] = c.counts[i-1], c.counts[i]
	}
}

// A timestamp predicts the one that is being read, which may span several cells.
// It has one candidate text for each of the clock's intervals.
type timestamp struct {
	clock        *clock
	texts        [intervals][stampSize]byte
	alive        uint8 // a bit for each candidate that agrees with the bytes so far
	offset, size int   // how many bytes have been read, and how many the candidates have
	covers       bool  // the current cell is part of the timestamp
}

// mayStartStamp reports whether the field's previous cell looks like a year or an hour.
func (f *field) mayStartStamp() bool {
	return f.seen > 0 && f.lead <= maxStampLead && (f.length == 2 || f.length == 4) && f.numeric >= half
}

// startTimestamp is called at the start of a cell. If a timestamp began at the
// main field's previous cell, it expects another here and makes the candidates.
// So a clock learns each timestamp only when the next one is due.
func (p *Parser) startTimestamp() {
	f, t := p.main.field, &p.time
	if !f.mayStartStamp() || t.offset < t.size {
		return
	}
	if f.notTime > 0 {
		f.notTime--
		return
	}
	previous := stamp{size: int(min(stampSize, p.History.end-f.start))}
	for i := range previous.size {
		previous.text[i] = p.History.at(f.start + uint32(i))
	}
	if !previous.parse(int(f.lead)) {
		f.notTime = notTimeCells
		return
	}
	seconds := previous.seconds()
	if p.detail == nil {
		p.detail = p.fields.newDetail(f)
		p.detail.clock.last = seconds
	}
	c := &p.detail.clock
	c.learn(seconds, previous.hasDate())
	t.clock, t.offset, t.size, t.covers = c, 0, previous.size, true
	for i := 0; i < intervals && c.counts[i] > 0; i++ {
		t.texts[i] = previous.after(c.steps[i])
		t.alive |= 1 << i
	}
}

// hint returns the next byte of the most frequent candidate that is alive. There must be one.
func (t *timestamp) hint() Hint {
	return Hint{ReasonTime, t.texts[bits.TrailingZeros8(t.alive)][t.offset], t.clock.runs[t.offset]}
}

// Times appends each byte with which the current timestamp may continue, and
// how often the intervals that predict it have occurred.
func (p *Parser) Times(list []counts.Entry) []counts.Entry {
	t, first := &p.time, len(list)
candidates:
	for alive := t.alive; alive != 0; alive &= alive - 1 {
		i := bits.TrailingZeros8(alive)
		e := counts.Entry{Symbol: t.texts[i][t.offset], Count: max(t.clock.counts[i], 1)}
		for j := first; j < len(list); j++ {
			if list[j].Symbol == e.Symbol {
				list[j].Count = uint8(min(int(list[j].Count)+int(e.Count), maxTimesCount))
				continue candidates
			}
		}
		list = append(list, e)
	}
	return list
}

// follow takes the next byte of the text, and drops the candidates that differ
// from it. Now is the position in the history.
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
	t.offset++
	if t.offset == t.size || b == '\n' {
		t.offset, t.alive = t.size, 0
	}
}
