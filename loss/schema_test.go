package loss_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/loss"
)

var logCount = flag.Int("logs", 1500, "the number of logs in the property tests")

// A logLine is a generated line, with the place of the one number in it that may change.
type logLine struct {
	text       string
	start, end int  // both 0 if nothing may change
	isClear    bool // it is an undamaged record
}

// A logWriter writes a log from a known schema, with the accidents of real logs.
type logWriter struct {
	rng       *rand.Rand
	format    string // a delimiter, or "json" or "pairs"
	comment   string // before a header
	lineBreak string
	titles    []string
	lines     []logLine
}

var statusLines = []string{
	"temp sensor reset", "WARN retry 3", "WARN retry,4.44", "battery low", "temp probe swapped", "# temp checked by hand", "# calibrated 21.37",
	"Connecting to WiFi...", "ERROR,temp,timeout", "rh temp mismatch", "", "OK", "watchdog fired after 1203 ms", "Sensor ready; temp stable",
	"temp", "// temp rh and volts follow", "temp out of range", `bad "frame 12`,
}

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

func (w *logWriter) isTable() bool { return len(w.format) == 1 }

func (w *logWriter) add(l logLine) {
	l.text += w.lineBreak
	w.lines = append(w.lines, l)
}

func (w *logWriter) newSchema() {
	others := []string{"rh", "volts", "10m_wind", "seq", "station", "pressure", "temp_max"}
	w.rng.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	titles := others[:1+w.rng.IntN(4)]
	if len(w.lines) == 0 || w.rng.IntN(4) > 0 {
		titles = slices.Insert(titles, w.rng.IntN(len(titles)+1), "temp")
	}
	w.titles = slices.Insert(titles, 0, "time")
	w.header()
}

func (w *logWriter) header() {
	if !w.isTable() {
		return
	}
	w.add(logLine{text: w.comment + strings.Join(w.titles, w.format)})
	if w.rng.IntN(4) == 0 {
		units := map[string]string{"time": "s", "temp": "degC", "rh": "%", "volts": "V", "10m_wind": "m/s", "seq": "-", "station": "-", "pressure": "hPa", "temp_max": "degC"}
		var row []string
		for _, title := range w.titles {
			row = append(row, units[title])
		}
		w.add(logLine{text: w.comment + strings.Join(row, w.format)})
	}
}

// record returns a line of the schema, less the cell at missing and with another before the cell at extra.
func (w *logWriter) record(missing, extra int) (l logLine) {
	separator, key := w.format, "%.0s"
	switch w.format {
	case "json":
		l.text, separator, key = fmt.Sprint(1700000000+len(w.lines), " {"), ",", "%q:"
	case "pairs":
		separator, key = " ", "%s="
	}
	var cells int
	cell := func(title string) {
		if cells++; cells > 1 {
			l.text += separator
		}
		l.text += fmt.Sprintf(key, title)
		value := fmt.Sprintf("%.2f", 10+w.rng.Float64()*70)
		switch title {
		case "time", "seq":
			value = fmt.Sprint(1001 + 7*len(w.lines))
		case "station":
			if value = pick(w.rng, "hut", "roof", "mast"); w.format == "json" {
				value = `"` + value + `"`
			}
		case "temp":
			value = fmt.Sprintf("%d.%d7", 10+w.rng.IntN(70), w.rng.IntN(10))
			l.start, l.end = len(l.text), len(l.text)+len(value)
		}
		l.text += value
	}
	for i, title := range w.titles {
		if i == extra {
			cell("extra")
		}
		if i != missing {
			cell(title)
		}
	}
	if w.format == "json" {
		l.text += "}"
	}
	l.isClear = missing < 0 && extra < 0
	return l
}

func (w *logWriter) accident() {
	switch w.rng.IntN(7) {
	case 0, 1:
		w.add(logLine{text: pick(w.rng, statusLines...)})
	case 2:
		l := w.record(-1, -1)
		l.text = l.text[:w.rng.IntN(len(l.text))]
		w.add(logLine{text: l.text, start: min(l.start, len(l.text)), end: min(l.end, len(l.text))})
	case 3:
		w.add(w.record(w.rng.IntN(len(w.titles)), -1))
	case 4:
		w.add(w.record(-1, w.rng.IntN(len(w.titles))))
	case 5:
		w.header()
	case 6:
		w.newSchema()
	}
}

func newLog(seed int) []logLine {
	rng := rand.New(rand.NewPCG(uint64(seed), 20))
	w := logWriter{rng: rng, format: pick(rng, ",", ",", ";", "\t", "|", " ", " ", "json", "pairs"), comment: pick(rng, "", "", "", "# "), lineBreak: pick(rng, "\n", "\r\n")}
	if rng.IntN(3) == 0 {
		w.add(logLine{text: pick(rng, "# outdoor temp log", "Station 7, north", "temp and rh log", "# temp in degC")})
	}
	w.newSchema()
	for range 30 {
		if rng.IntN(5) == 0 {
			w.accident()
		} else {
			w.add(w.record(-1, -1))
		}
	}
	return w.lines
}

// rewriteLine gives a line to a rewriter, in two pieces unless cut is 0, and applies the edits.
func rewriteLine(rewrite loss.Rewriter, line string, cut int, keepLength bool) (got string) {
	for i, text := range []string{line[:cut], line[cut:]} {
		if text == "" {
			continue
		}
		done := 0
		for _, e := range rewrite(loss.Piece{Text: []byte(text), Exact: make([]bool, len(text)), Starts: i == 0 || cut == 0, Ends: i == 1, KeepLength: keepLength}) {
			got, done = got+text[done:e.Start]+e.Choices[0], e.End
		}
		got += text[done:]
	}
	return got
}

func logText(lines []logLine) (text string) {
	for _, l := range lines {
		text += l.text
	}
	return text
}

func TestOnlyTheNamedFieldChanges(t *testing.T) {
	clear, rounded := 0, 0
	for seed := range *logCount {
		rng, lines := rand.New(rand.NewPCG(uint64(seed), 21)), newLog(seed)
		rule, keepLength := must(loss.Within("temp=0.5")), seed%3 == 0
		rewrite := rule.Start()
		for i, l := range lines {
			cut := 0
			if rng.IntN(8) == 0 {
				cut = rng.IntN(len(l.text))
			}
			doubts := rule.Report().DoubtfulLines
			got := rewriteLine(rewrite, l.text, cut, keepLength)
			fail := func(what string) {
				t.Fatalf("seed %d: %s; the last line, flushed at %d, came as %q:\n%s", seed, what, cut, got, logText(lines[:i+1]))
			}
			reading, hasStart := strings.CutPrefix(got, l.text[:l.start])
			reading, hasEnd := strings.CutSuffix(reading, l.text[l.end:])
			switch {
			case !hasStart || !hasEnd || l.end == l.start && got != l.text:
				fail("text outside the field has changed")
			case keepLength && len(got) != len(l.text):
				fail("the length has changed")
			case got != l.text:
				checkBound(t, l.text[l.start:l.end], strings.TrimSpace(reading), "0.5")
			case l.isClear && l.end > 0 && rule.Report().DoubtfulLines == doubts:
				fail("a reading stayed exact, and that was not reported")
			}
			if l.isClear && l.end > 0 && cut == 0 {
				if clear++; got != l.text {
					rounded++
				}
			}
		}
	}
	t.Logf("%d of %d readings in undamaged lines were rounded", rounded, clear)
	assert.Greater(t, rounded, clear*99/100, "doubt about some lines has stopped the rounding of others")
}

func TestResumingAtEveryLineChangesNothing(t *testing.T) {
	for seed := range *logCount / 5 {
		rule := must(loss.Within("temp=0.5"))
		continuous := rule.Start()
		var state []byte
		lines := newLog(seed)
		for i, l := range lines {
			// Lines under the exact rule must teach the state as much as the others.
			divisor := i % 2
			rewrite, save, err := rule.Finer(divisor).Resume(state)
			require.NoError(t, err)
			want, got := rewriteLine(continuous, l.text, 0, true), rewriteLine(rewrite, l.text, 0, true)
			if divisor == 0 {
				want = l.text
			}
			require.Equal(t, want, got, "seed %d:\n%s", seed, logText(lines[:i+1]))
			state = save()
		}
	}
}
