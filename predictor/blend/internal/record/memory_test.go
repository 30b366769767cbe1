package record

import (
	"fmt"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// manyFields returns lines with n keys, each of which has a number that varies.
func manyFields(n int) string {
	return lines(3*n, func(i int) string {
		key := strings.Map(func(r rune) rune { return r - '0' + 'g' }, fmt.Sprint(i/3))
		return fmt.Sprintf("%s=%d", key, 1000+i)
	})
}

// predictions pushes a text, and describes all that the parser expected on the way.
func predictions(p *Parser, text string) string {
	var out strings.Builder
	for i := range len(text) {
		var keys [Contexts]uint32
		p.Keys(&keys)
		next, length := p.History.Match()
		fmt.Fprintln(&out, keys, next, length)
		if p.Known() {
			fmt.Fprintln(&out, p.Hints(nil))
		}
		if p.Forecasting() {
			fmt.Fprintln(&out, *p.Below(Digit + 5), p.Detail().Weights[0][0])
		}
		p.Push(text[i])
	}
	return out.String()
}

func TestAParserKeepsToItsMemory(t *testing.T) {
	require.LessOrEqual(t, int(unsafe.Sizeof(field{})), fieldBytes)
	require.LessOrEqual(t, int(unsafe.Sizeof(Detail{})), detailBytes)
	const size = 1 << 16
	var p Parser
	p.Reset(size, nil)
	push(&p, manyFields(3000))
	used := cap(p.History.ring) + 4*cap(p.History.index) + fieldBytes*cap(p.fields.fields) + detailBytes*len(p.fields.details)
	assert.Equal(t, size, used)

	push(&p, "new=1\nnew=2\nnew=3\nnew=4\nnew=")
	assert.True(t, p.Forecasting(), "a full table still learns new fields")
}

func TestAFullSetEvictsTheLeastRecentlyUsedField(t *testing.T) {
	var table fieldTable
	table.reset(firstFields*fieldBytes, nil)
	for i, start := range []uint32{30, 10, 40, 20, 50} { // small names share the first set
		table.get(uint32(2*i+1), start)
	}
	for name, kept := range map[uint32]bool{1: true, 3: false, 5: true, 7: true, 9: true} {
		assert.Equal(t, kept, table.find(name) != nil, name)
	}
}

func TestFieldsSurviveTheTablesGrowth(t *testing.T) {
	p := parserAfter("first=1234\n" + manyFields(100) + "first=")
	assert.Greater(t, len(p.fields.fields), 4*firstFields)
	assert.Equal(t, "1234", hinted(p, ReasonMain, "1234"))
}

func TestAFieldThatLosesItsDetailDoesNotShareIt(t *testing.T) {
	var table fieldTable
	table.reset(2*detailBytes, nil)
	fields := []field{{name: 1}, {name: 3}, {name: 5}}
	for i := range fields {
		table.newDetail(&fields[i]).Experience[0]++
	}
	assert.Nil(t, table.detailOf(&fields[0]))
	assert.NotNil(t, table.detailOf(&fields[1]))
	assert.Equal(t, float32(1), table.detailOf(&fields[2]).Experience[0])
}

func TestResetForgetsEverything(t *testing.T) {
	used, text := parserAfter(manyFields(500)+"$GP,12:30:00,1"), manyFields(20)
	used.Reset(testMemory, nil)
	assert.Equal(t, predictions(parserAfter(""), text), predictions(used, text))
}

func TestADictionaryLendsItsFieldsAndStaysAsItWas(t *testing.T) {
	counter := func(i int) string { return fmt.Sprintf("n=%d", 1000+7*i) }
	dictionary := parserAfter(lines(50, counter))
	start := func() *Parser {
		p := new(Parser)
		p.Reset(testMemory, dictionary)
		push(p, "n=")
		return p
	}
	const text = "5\nn=9\nn=2\nn="
	want := predictions(start(), text)

	p := start()
	assert.True(t, p.Borrowed())
	assert.True(t, p.Forecasting())
	p.Detail().Weights[0][0] = 0.5
	assert.Equal(t, "1343\n", hinted(p, ReasonMain, "1343\n"))
	push(p, "n=")
	assert.False(t, p.Borrowed())
	assert.Equal(t, want, predictions(start(), text))

	p.ReturnWeights()
	assert.Equal(t, float32(0.5), start().Detail().Weights[0][0])
}

func TestADictionaryOfProseLendsOnlyItsText(t *testing.T) {
	var p Parser
	p.Reset(testMemory, parserAfter(strings.Repeat("the quick brown fox\n", 50)))
	assert.False(t, p.Known())
	push(&p, "a quick b")
	next, length := p.History.Match()
	assert.Equal(t, "r", string(next))
	assert.Equal(t, len(" quick b"), length)
	p.ReturnWeights() // has no fields to write to
}

func TestHistoryFindsTheLatestMatch(t *testing.T) {
	filler := func(n int) string { return strings.Repeat(".", n) }
	for name, c := range map[string]struct {
		text   string
		next   byte
		length int
	}{
		"too short":              {"<abcdefX >abcdef", 0, 0},
		"just long enough":       {"<abcdefgX >abcdefg", 'X', 7},
		"extended":               {"<abcdefghijX >abcdefghij", 'X', 10},
		"ended":                  {"<abcdefghijX >abcdefgh!", 0, 0},
		"the later of two":       {"<abcdefgX (abcdefgY >abcdefg", 'Y', 7},
		"after the ring grows":   {"<abcdefgX" + filler(3000) + ">abcdefg", 'X', 7},
		"after it's overwritten": {"<abcdefgX" + filler(5000) + ">abcdefg", 0, 0},
	} {
		var h History
		h.Reset(4096, nil)
		for _, b := range []byte(c.text) {
			h.Push(b)
		}
		next, length := h.Match()
		assert.Equal(t, c.length, length, name)
		if c.length > 0 {
			assert.Equal(t, c.next, next, name)
		}
	}
}

func TestARunIsExactAndThenSampled(t *testing.T) {
	var r Run
	for i := range uint32(3000) {
		switch i {
		case uint32(ExactRuns):
			assert.Equal(t, ExactRuns, r)
		case uint32(ExactRuns) + 64*16:
			assert.InDelta(t, int(ExactRuns)+64, int(r), 3)
		}
		r.add(true, i)
	}
	assert.Equal(t, MaxRun, r)
	r.add(false, 0)
	assert.Zero(t, r)
}

func TestAShareReachesBothEndsAndSlowsDown(t *testing.T) {
	var s share
	s.add(true, 0)
	assert.Equal(t, share(255), s)
	s.add(false, 255)
	assert.Equal(t, share(255-16), s)
	for _, want := range []share{0, 255} {
		for range 100 {
			s.add(want > 0, 255)
		}
		assert.Equal(t, want, s)
	}
}
