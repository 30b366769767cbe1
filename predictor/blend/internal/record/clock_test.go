package record

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/occ/occ/predictor/blend/internal/counts"
)

func TestWhatIsATimestamp(t *testing.T) {
	for text, want := range map[string]string{
		"2024-02-28T10:20:30Z":  "2024-02-28T10:20:30",
		"2024 02 28 10 20  5.5": "2024 02 28 10 20",
		"2024-02-28 10:20,30":   "2024-02-28 10:20",
		"2024/02/28,17,3.5":     "2024/02/28",
		"23:59:59.250":          "23:59:59",
		"23:59":                 "23:59",
		"23:59:591":             "23:59",
		"24:00:00":              "",
		"10,20,30":              "",
		"10:2":                  "",
		"2024-02":               "",
		"2024-13-01":            "",
		"1899-01-01":            "",
		"2200-01-01":            "",
	} {
		var s stamp
		s.size = copy(s.text[:], text)
		got := ""
		if s.parse(0) {
			got = string(s.text[:s.size])
		}
		assert.Equal(t, want, got, text)
	}
}

func TestAClockPredictsTheNextTimestamp(t *testing.T) {
	date := func(y int, m time.Month, d int) time.Time { return time.Date(y, m, d, 0, 0, 0, 0, time.UTC) }
	for name, c := range map[string]struct {
		layout string
		next   time.Time
		step   time.Duration
	}{
		"a new year":      {"2006-01-02T15:04:05", date(2025, 1, 1), 7 * time.Second},
		"a leap day":      {"2006/01/02", date(2024, 2, 29), 24 * time.Hour},
		"no leap day":     {"[2006-01-02 15:04", date(2023, 3, 1), time.Hour},
		"newest first":    {"2006 01 02 15 04", date(2024, 5, 1).Add(-10 * time.Minute), -10 * time.Minute},
		"a time, no date": {"15:04:05", date(2024, 5, 1), 90 * time.Second},
	} {
		p := parserAfter(lines(10, func(i int) string {
			return c.next.Add(time.Duration(i-10)*c.step).Format(c.layout) + ",1.5"
		}))
		want := c.next.Format(c.layout)
		assert.Equal(t, want+"_", hinted(p, ReasonTime, want+","), name)
	}
}

func TestAClockOffersEachIntervalUntilItIsRuledOut(t *testing.T) {
	var now time.Time
	p := parserAfter(lines(13, func(i int) string { // 12 intervals, of which every fourth is long
		line := now.Format("15:04:05")
		now = now.Add(time.Second * time.Duration([]int{10, 10, 10, 25}[i%4]))
		return line
	}))
	// The last was 00:02:45. The first line also counts as an interval of 0.
	assert.Equal(t, []counts.Entry{{Symbol: '0', Count: 13}}, p.Times(nil))
	push(p, "00:0")
	assert.Equal(t, []counts.Entry{{Symbol: '2', Count: 10}, {Symbol: '3', Count: 3}}, p.Times(nil))
	assert.Equal(t, "2:10", hinted(p, ReasonTime, "3:10"))

	push(p, "\n00:07")
	assert.Empty(t, p.Times(nil))
}

func TestANewIntervalTakesOver(t *testing.T) {
	var c clock
	now := int64(0)
	for i := range 1100 {
		now += int64(5 + 55*bit(i >= 1000))
		c.learn(now, true)
	}
	assert.Equal(t, []int32{60, 5}, c.steps[:2])
}

func TestAnIntervalWithoutADateMayPassMidnight(t *testing.T) {
	c := clock{last: secondsPerDay - 10}
	c.learn(20, false)
	assert.Equal(t, int32(30), c.steps[0])
}

func TestATimestampIsNotForecastAsNumbers(t *testing.T) {
	text := lines(30, func(i int) string { return time.Unix(int64(i)*3600, 0).UTC().Format("15:04") })
	assert.False(t, parserAfter(text).Forecasting())
	assert.True(t, parserAfter(strings.ReplaceAll(text, ":", ",")).Forecasting())
}
