package occ_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/ngram"
)

// A sensor makes up readings. It uses integers only, so that golden records can rest on it.
type sensor struct {
	rng             *rand.Rand
	time            time.Time
	count           int
	temp, volt, hum [3]int
}

func newSensor(seed uint64) *sensor {
	return &sensor{
		rng: rand.New(rand.NewPCG(seed, 0)), time: time.Date(2023, 12, 31, 9, 0, 0, 0, time.UTC),
		temp: [3]int{2040, -130, 990}, volt: [3]int{4100, 3700, 3905}, hum: [3]int{55, 80, 8},
	}
}

func hundredths(n int) string {
	if n < 0 {
		return "-" + hundredths(-n)
	}
	return fmt.Sprintf("%d.%02d", n/100, n%100)
}

const layouts = 7

// line returns the next readings in one of the layouts.
func (s *sensor) line(layout int) string {
	i := s.count % 3
	s.count++
	s.time = s.time.Add(time.Duration(5+5*(s.rng.IntN(12)/11)) * time.Minute)
	s.temp[i] += 2 * (s.rng.IntN(9) - 4)
	s.volt[i] -= s.rng.IntN(2)
	s.hum[i] = max(s.hum[i]+s.rng.IntN(3)-1, 0)
	temp, hum, volt := hundredths(s.temp[i]), s.hum[i], s.volt[i]
	switch layout {
	case 0:
		return fmt.Sprintf(`{"at":"%s","node":"n%d","temp":%s,"hum":%d,"mv":%d}`+"\n", s.time.Format(time.RFC3339), i, temp, hum, volt)
	case 1:
		return fmt.Sprintf("%s,%s,%s,%d,%d\n", s.time.Format(time.DateTime), []string{"barn", "gate", "well"}[i], temp, hum, volt)
	case 2:
		return fmt.Sprintf("env,node=%d temp=%s,hum=%di,mv=%di %d\n", i, strings.TrimRight(temp+"5", "0"), hum, volt, s.time.UnixMilli())
	case 3:
		return fmt.Sprintf("%s %2d %7s %3d %5d\n", s.time.Format("2006 01 02 15 04"), i, temp, hum, volt)
	case 4:
		sentence, sum := fmt.Sprintf("WIXD%c,%s,%s,C,%03d,P", 'A'+i, s.time.Format("150405"), temp, hum), byte(0)
		for _, b := range []byte(sentence) {
			sum ^= b
		}
		return fmt.Sprintf("$%s*%02X\r\n", sentence, sum)
	case 5:
		return fmt.Sprintf("(%d.%06d) can0 09F1%02XCC#%02X%04XFFFF%04X\n", s.time.Unix(), s.rng.IntN(1000), i, s.count&255, volt&0xffff, hum)
	}
	return fmt.Sprintf("[%s] gate %d: the heap went from %dK to %dK in %sms\n", s.time.Format(time.TimeOnly), i, s.volt[(i+2)%3], volt, hundredths(s.rng.IntN(300)))
}

// records returns about n bytes of made-up readings.
func records(n, layout int) (text []byte) {
	for s := newSensor(1); len(text) < n; {
		text = append(text, s.line(layout)...)
	}
	return text
}

func TestBlendHalvesWhatNgramMakesOfRecords(t *testing.T) {
	for layout := range layouts {
		text := records(60_000, layout)
		size, old := len(compress(t, text)), len(compress(t, text, occ.WithModel(ngram.Default())))
		assert.Less(t, size, old*55/100, "%s", text[:80])
	}
}

func TestATableCostsAboutTheSameHoweverItIsSaved(t *testing.T) {
	table := "time,node,temp,hum,mv\n" + string(records(60_000, 1))
	plain := len(compress(t, []byte(table)))
	for name, text := range map[string]string{
		"CR LF":                     strings.ReplaceAll(table, "\n", "\r\n"),
		"decimal commas":            strings.NewReplacer(",", ";", ".", ",").Replace(table),
		"tabs":                      strings.ReplaceAll(table, ",", "\t"),
		"quotes":                    `"` + strings.NewReplacer(",", `","`, "\n", "\"\n\"").Replace(table),
		"quotes and decimal commas": `"` + strings.NewReplacer(",", `","`, "\n", "\"\n\"", ".", ",").Replace(table),
		"BOM and title":             "\ufeffReadings of the north field, 2024\n\n" + table,
	} {
		assert.Less(t, len(compress(t, []byte(text))), plain*110/100, name)
	}
}

// hardRecords returns inputs of about n bytes that strain the parser's bounds.
func hardRecords(n int) map[string][]byte {
	repeat := func(line func(i int) string) (text []byte) {
		for i := 0; len(text) < n; i++ {
			text = append(text, line(i)...)
		}
		return text
	}
	odd := []string{"1e999", "NaN", "-", "-0.0", "99999999999999999999", "0.000000000000000000001", "", "Inf", "1.2.3", "007", "999999999999999", "-.5e-", "0x1F"}
	digits := letters(n+1000, "0123456789")
	return map[string][]byte{
		"one line":   bytes.ReplaceAll(records(n, 0), []byte("\n"), nil),
		"one number": digits[:n],
		"one byte":   bytes.Repeat([]byte{'7'}, n),
		"distinct keys": repeat(func(i int) string {
			return fmt.Sprintf("k%s=%d\n", strings.Map(func(r rune) rune { return r + 55 }, fmt.Sprint(i)), i%97)
		}),
		"long numbers": repeat(func(i int) string { return fmt.Sprintf("%d,%s\n", i, digits[i*1000:][:1000]) }),
		"odd numbers":  repeat(func(i int) string { return fmt.Sprintf("%d,%s,%s\n", i, odd[i%len(odd)], odd[i/7%len(odd)]) }),
		"odd dates": repeat(func(i int) string {
			return fmt.Sprintf("%d-%02d-%02d %02d:%02d:60,1\n", 1899+i%303, i%14, 28+i%5, i%26, i%61)
		}),
		"changing type": repeat(func(i int) string { return fmt.Sprintf("a,%v\n", []any{i, "off", 1e14 / float64(i+1), -i}[i/50%4]) }),
		"binary inside": bytes.Join([][]byte{records(n/3, 1), noise(n / 6), letters(n/6, "\x00\x00\x01\xff\x80,\n\r5"), records(n/3, 1)}, nil),
	}
}

func TestHardRecordsRoundTrip(t *testing.T) {
	for name, text := range hardRecords(40_000) {
		require.True(t, bytes.Equal(text, roundTrip(t, text, occ.WithMemory(256<<10))), name)
	}
}

// BenchmarkHardRecords gives the speed on each hard input over that on prose.
func BenchmarkHardRecords(b *testing.B) {
	for name, text := range hardRecords(10_000_000) {
		b.Run(name, func(b *testing.B) {
			usual := benchText()
			times := fastest(b, func() { roundTrip(b, usual) }, func() { require.True(b, bytes.Equal(text, roundTrip(b, text))) })
			b.ReportMetric(ratio(times[0], times[1])*float64(len(text))/float64(len(usual)), "speed/usual")
		})
	}
}

func TestGeneratedRecordsRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 11))
	for seed := range uint64(60) {
		var text []byte
		for s, layout := newSensor(seed), 0; len(text) < 4000; {
			if rng.IntN(30) == 0 {
				layout = rng.IntN(layouts)
			}
			line := []byte(s.line(layout))
			if rng.IntN(8) == 0 {
				line[rng.IntN(len(line))] = "0123456789-.,;e \r\n\xff"[rng.IntN(19)]
			}
			text = append(text, line...)
		}
		require.Equal(t, string(text), string(roundTrip(t, text)))
		stream, _ := compressLines(t, text, occ.WithAlpha(0.2))
		require.Equal(t, pinnedOnly(text), pinnedOnly(must(decompress(stream))))
	}
}
