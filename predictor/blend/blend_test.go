package blend

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/predictortest"
)

// table returns lines with a time, a reading that drifts, and one in hexadecimal.
func table(first, n int) (text []byte) {
	rng, temp := rand.New(rand.NewPCG(uint64(first), 1)), 120
	for i := first; i < first+n; i++ {
		temp += rng.IntN(7) - 3
		text = fmt.Appendf(text, "2024-02-28 %02d:%02d,%.2f,%02x\r\n", i/60%24, i%60, float64(temp)/100, i*3&255)
	}
	return text
}

func withDictionary(t *testing.T, sample []byte) predictor.Model {
	m, err := New(WithDictionary(sample))
	require.NoError(t, err)
	return m
}

func TestContract(t *testing.T) {
	assert.NoError(t, predictortest.TestModel(Default()))
	assert.NoError(t, predictortest.TestModel(withDictionary(t, table(0, 200))))
}

// wrapped returns prose with a line break before each word that would pass the width.
func wrapped(text string, width int) (out []byte) {
	column := 0
	for word := range strings.FieldsSeq(text) {
		if column += 1 + len(word); column > width {
			out, column = append(out, '\n'), len(word)
		} else {
			out = append(out, ' ')
		}
		out = append(out, word...)
	}
	return out
}

// bitsOf returns what Code spends on a text.
func bitsOf(m *mixer, text []byte) float64 {
	var bits meter
	for _, b := range text {
		m.Code(&bits, b)
		_ = m.Observe(int(b), false) // any byte is a valid symbol
	}
	return float64(bits)
}

func TestPredictGivesEachByteWhatCodeDoesAndLearnsNothing(t *testing.T) {
	asked, unasked := defaultModel().newMixer(), defaultModel().newMixer()
	for i, b := range slices.Concat(table(0, 100), []byte("\r\r\n\n"), wrapped(primer.Text(primer.Polish)[:6000], 70)) {
		weights, err := asked.Predict()
		require.NoError(t, err)
		sum := 0.0
		for _, w := range weights {
			sum += float64(w)
		}
		require.InEpsilon(t, 1<<30, sum, 0.001, "byte %d", i)
		asked.Cost([]byte("see you "), []byte("soon"))
		var bits, same meter
		asked.Code(&same, b)
		unasked.Code(&bits, b)
		require.Equal(t, bits, same, "byte %d", i)
		if bits < 12 { // beyond that, the floor under a decision's chance shows
			require.InDelta(t, float64(bits), math.Log2(sum/float64(weights[b])), 0.1, "byte %d", i)
		}
		require.NoError(t, asked.Observe(int(b), false))
		require.NoError(t, unasked.Observe(int(b), false))
	}
}

func TestWhatIsExpectedCostsNextToNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	walk, earlier := 5000, 0
	for name, c := range map[string]struct {
		line func(i int) string
		bits float64 // a line, at most
	}{
		"a calendar": {func(i int) string {
			return time.Date(2023, 12, 1, 7*i, 0, 0, 0, time.UTC).Format("2006-01-02T15:04:05Z\n")
		}, 0.2},
		"a counter":     {func(i int) string { return fmt.Sprintf("n=%d\n", 99_000+37*i) }, 0.5},
		"a lattice":     {func(int) string { walk += 25 * (rng.IntN(2)*2 - 1); return fmt.Sprintf("%.2f\n", float64(walk)/100) }, 1.5},
		"a linear pair": {func(int) string { x := rng.IntN(256); return fmt.Sprintf("%d;%d\n", 1000+x, 5000+3*x) }, 8 + 3},
		"an echo": {func(int) string {
			from := earlier
			earlier = 100_000 + rng.IntN(1<<16)
			return fmt.Sprintf("from %d to %d\n", from, earlier)
		}, 16 + 2},
		"a checksum": {func(int) string {
			body, sum := fmt.Sprintf("GPXYZ,%d", 100+rng.IntN(512)), byte(0)
			for _, b := range []byte(body) {
				sum ^= b
			}
			return fmt.Sprintf("$%s*%02X\n", body, sum)
		}, 9 + 0.7},
	} {
		m, bits := defaultModel().newMixer(), 0.0
		for i := range 1500 {
			if cost := bitsOf(m, []byte(c.line(i))); i >= 500 {
				bits += cost / 1000
			}
		}
		assert.Less(t, bits, c.bits, name)
	}
}

func TestWrappingCostsLittle(t *testing.T) {
	text := primer.Text(primer.German)[:40_000]
	lines := wrapped(text, 72)
	extra := bitsOf(defaultModel().newMixer(), lines) - bitsOf(defaultModel().newMixer(), wrapped(text, len(text)))
	assert.Less(t, extra/float64(bytes.Count(lines, []byte("\n"))), 5.0)
}

func TestSavingADictionaryAgainDoesNotChangeTheModel(t *testing.T) {
	const text = "see you at six\nsee you at ten\n"
	want := withDictionary(t, []byte(text)).Fingerprint()
	for _, same := range []string{"\ufeff" + text, strings.ReplaceAll(text, "\n", "\r\n"), strings.TrimSpace(text), "\ufeffsee you at six\r\nsee you at ten"} {
		assert.Equal(t, want, withDictionary(t, []byte(same)).Fingerprint(), "%q", same)
	}
	assert.NotEqual(t, want, withDictionary(t, []byte("see you at six\n")).Fingerprint())
}

func TestADictionaryHelpsALoneRecord(t *testing.T) {
	with, line := withDictionary(t, table(0, 500)).(*model), table(700, 1)
	assert.Less(t, bitsOf(with.newMixer(), line), bitsOf(defaultModel().newMixer(), line)*2/3)
}

func TestADictionaryTakesAtMost20TimesItsSize(t *testing.T) {
	heap := func() int {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int(m.HeapAlloc)
	}
	sample := slices.Concat([]byte(primer.Text(primer.English)), table(0, 3000))
	withDictionary(t, sample) // builds the primer, which is shared
	before := heap()
	m := withDictionary(t, sample)
	assert.Less(t, heap()-before, 20*len(sample))
	runtime.KeepAlive(m)
}

func TestBadInput(t *testing.T) {
	for want, opt := range map[string]Option{
		"empty": WithDictionary([]byte("\ufeff\r\n")), "at most": WithDictionary(make([]byte, MaxDictionary+1)), "nil": nil,
	} {
		_, err := New(opt)
		assert.ErrorContains(t, err, want)
	}
	assert.Error(t, defaultModel().newMixer().Observe(256, false))
}

func TestPrimersAreSmallAndPlain(t *testing.T) {
	size := -len(primer.Ngram)
	for language := range primer.Languages {
		text := primer.Text(language)
		assert.NotContains(t, text, "\r", "a checkout has changed the line ends")
		size += len(text)
	}
	assert.Less(t, size, 1_000_000)
}
