package record

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const testMemory = 1 << 20

// parserAfter returns a parser that has read a text.
func parserAfter(text string) *Parser {
	p := new(Parser)
	p.Reset(testMemory, nil)
	push(p, text)
	return p
}

func push(p *Parser, text string) {
	for i := range len(text) {
		p.Push(text[i])
	}
}

// lines joins n lines, and ends each with a line break.
func lines(n int, line func(i int) string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(line(i) + "\n")
	}
	return text.String()
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// hintOf returns the hint with a reason, if there is one.
func hintOf(p *Parser, reason int) (Hint, bool) {
	for _, h := range p.Hints(nil) {
		if h.Reason == reason {
			return h, true
		}
	}
	return Hint{}, false
}

// hinted pushes a text, and returns what the hints with a reason predicted for
// each of its bytes. It has _ where there was no such hint.
func hinted(p *Parser, reason int, text string) string {
	out := []byte(strings.Repeat("_", len(text)))
	for i := range out {
		if h, ok := hintOf(p, reason); ok {
			out[i] = h.Symbol
		}
		p.Push(text[i])
	}
	return string(out)
}

func TestLinesAreCutIntoCells(t *testing.T) {
	for _, want := range [][]string{
		{`{"temp"`, `: -3.5,`, `"id"`, `:7}`, "\n"},
		{"1,", ",", ",", "2|", "3\t", "\n"},
		{"  12.5 ", "  -7\n"},
		{"1.5e-3,", "2.5E+10 ", "5-", "3\n"},
		{"10.0.", "0.1:", "80\n"},
		{"x;", "3,25;", "1,5\n"},
		{`"3,25"`, ",", "4,", "5\n"},
		{"max_temp=", "21°C ", "温度 ", "5\n"},
	} {
		p, text := parserAfter(""), strings.Join(want, "")
		var got []string
		for i := range len(text) {
			start := p.cell.start
			p.Push(text[i])
			if p.cell.start != start {
				got = append(got, text[start:p.cell.start])
			}
		}
		assert.Equal(t, want, got)
	}
}

func TestNumbersAreRead(t *testing.T) {
	for text, want := range map[string]float64{
		"12.50": 12.5, " -0.25": -0.25, "- 4": 4, "007": 7, "12kg5": 12, "a;3,5": 3.5, "12345678901234567890": 123456789012345,
	} {
		assert.Equal(t, want, parserAfter(text).cell.number.value(), text)
	}
}

func TestACommaIsThePointOnlyWhereItIsNoDelimiter(t *testing.T) {
	for text, want := range map[string]byte{
		"1,2\n3": '.', "1;2\n3": ',', "1\t2": ',', `1,"-2`: ',', "1.5;2\n3": '.', "1.5;2": '.',
	} {
		assert.Equal(t, string(want), string(parserAfter(text).Point()), "%q", text)
	}
}

func TestTheFieldThatPredictsBestIsTheMainOne(t *testing.T) {
	rng := seeded()
	names, values := []string{"wind", "rain", "heat"}, []string{"17", "4096", "880055"}
	for name, c := range map[string]struct {
		line        func(i int) string
		start, rest string
		want        int
	}{
		"columns": {func(i int) string { return fmt.Sprintf("%d,4096", i) }, "7,", "4096\n", byPosition},
		"keys in any order": {func(int) string {
			line := "0"
			for _, i := range rng.Perm(3) {
				line += fmt.Sprintf(" %[1]s.%[1]s=%s", names[i], values[i])
			}
			return line
		}, "0 heat.heat=17 wind.wind=17 rain.rain=", "4096", byKey},
		"sensors that take turns": {func(int) string {
			i := rng.IntN(3)
			return fmt.Sprintf("%d,0.5,%s", 10+i, values[i])
		}, "12,0.5,", "880055\n", bySource},
	} {
		p := parserAfter(lines(200, c.line) + c.start)
		if c.want == byKey { // the source may do as well here
			assert.NotSame(t, &p.views[byPosition], p.main, name)
			assert.Greater(t, p.views[byKey].gain, float32(gainMargin), name)
		} else {
			assert.Same(t, &p.views[c.want], p.main, name)
		}
		assert.Equal(t, c.rest, hinted(p, ReasonMain, c.rest), name)
	}
}

func TestAHintAlignsTokensAndSaysWhenTheCellDiffers(t *testing.T) {
	p := parserAfter(strings.Repeat("a,  1234\n", 20) + "a, 1")
	h := p.Hints(nil)[0]
	assert.Equal(t, Hint{Reason: ReasonMain + 1, Symbol: '2'}, h, "a blank is missing")

	p = parserAfter(strings.Repeat("a,  1234\n", 20) + "a,  1")
	assert.Equal(t, Hint{Reason: ReasonMain, Symbol: '2', Run: 19}, p.Hints(nil)[0])
}

func TestParsingStopsInProseAndResumesInRecords(t *testing.T) {
	prose := strings.Repeat("no digits here at all ", 80)
	p := parserAfter(strings.Repeat("1,2\n", 100) + prose[:maxCredit-10])
	assert.True(t, p.Active())
	push(p, prose[:10])
	assert.False(t, p.Active())
	assert.False(t, p.Known())

	push(p, "in 1984 or so\n")
	assert.False(t, p.Active(), "one number is no record")
	push(p, "1234567,7654321")
	assert.False(t, p.Active(), "it waits for the next line")
	push(p, "\n")
	assert.True(t, p.Known(), "the fields outlast the prose")

	assert.True(t, parserAfter(prose+strings.Repeat("12,", 60)).Active(), "records without line breaks")
}

func TestBase(t *testing.T) {
	text := lines(50, func(i int) string { return fmt.Sprintf("ok,%d,%04x,%04X", i, i*2731, i*2731) })
	for _, c := range []struct {
		start string
		base  int
		upper bool
	}{{"", 0, false}, {"ok,", 10, false}, {"ok,5k", 0, false}, {"ok,5,", 16, false}, {"ok,5,1f", 16, false}, {"ok,5,1z", 0, false}, {"ok,5,1f,", 16, true}} {
		base, upper := parserAfter(text + c.start).Base()
		assert.Equal(t, c.base, base, c.start)
		assert.Equal(t, c.upper, upper, c.start)
	}
}

func TestNMEAChecksums(t *testing.T) {
	for _, body := range []string{"$GPGLL,4916.45,N,12311.12,W,225444,A", "12:00 !AIVDM,1,1,,A,13u?etPv2;0n,0", "$GP,cut\n$A1"} {
		sum := byte(0)
		for _, b := range []byte(body[strings.LastIndexAny(body, "$!")+1:]) {
			sum ^= b
		}
		digits := fmt.Sprintf("%02X", sum)
		assert.Equal(t, digits+"_", hinted(parserAfter(body+"*"), ReasonChecksum, digits+"\n"), body)
	}
	assert.Equal(t, "__", hinted(parserAfter("3*"), ReasonChecksum, "45"))
}

func TestANumberEchoesOneOfAnotherField(t *testing.T) {
	rng, last := seeded(), 0
	text := lines(30, func(int) string {
		from := last
		last = 100_000 + rng.IntN(800_000)
		return fmt.Sprintf("from %d to %d", from, last)
	})
	p := parserAfter(text + "from ")
	for _, b := range []byte(fmt.Sprint(last)) {
		h, ok := p.Echo()
		require.True(t, ok)
		assert.Equal(t, ReasonEcho, h.Reason)
		assert.Equal(t, b, h.Symbol)
		assert.Greater(t, h.Run, Run(20))
		p.Push(b)
	}

	p = parserAfter("1,2\n987654,3\n4,98")
	h, ok := p.Echo()
	assert.True(t, ok)
	assert.Equal(t, Hint{ReasonSearch, '7', 2}, h)
	p.Push('1')
	_, ok = p.Echo()
	assert.False(t, ok)
}

func TestKeysTellContextsApart(t *testing.T) {
	keysAfter := func(start string) (keys [Contexts]uint32) {
		parserAfter(strings.Repeat("55,55\n", 10) + start).Keys(&keys)
		return keys
	}
	a, otherDigit, otherColumn := keysAfter("55,1"), keysAfter("55,2"), keysAfter("1")
	distinct := map[uint32]bool{}
	for i := range Contexts {
		distinct[a[i]] = true
		assert.NotEqual(t, a[i], otherColumn[i], "context %d", i)
		assert.Equal(t, i == Shape || i >= Relative, a[i] == otherDigit[i], "context %d", i)
	}
	assert.Len(t, distinct, Contexts)
}
