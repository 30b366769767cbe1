package blend

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/predictor/blend/internal/counts"
)

// A recorder is a channel that keeps a digest of all that would reach the coder.
type recorder struct {
	hash.Hash
	buffer []byte
}

func (r *recorder) Yes(chance uint32, value bool) bool {
	r.buffer = binary.LittleEndian.AppendUint32(r.buffer, chance<<1|uint32(bit(value)))
	return value
}

func (r *recorder) Pick(weights []uint32, total uint64, value int) int {
	r.buffer = binary.LittleEndian.AppendUint64(r.buffer, total<<32|uint64(weights[value]))
	return value
}

func digestOf(m *mixer, text []byte) string {
	r := recorder{Hash: sha256.New()}
	for _, b := range text {
		m.Code(&r, b)
		_ = m.Observe(int(b), false) // any byte is a valid symbol
		r.Write(r.buffer)
		r.buffer = r.buffer[:0]
	}
	return fmt.Sprintf("%.8x", r.Sum(nil))
}

// filler returns about n bytes of new words, and of fields that each come a few times.
func filler(n int) (text []byte) {
	rng := rand.New(rand.NewPCG(9, 9))
	for i := 0; len(text) < n; i++ {
		key := strings.Map(func(r rune) rune { return r + 55 }, fmt.Sprint(i/4%30_000))
		text = fmt.Appendf(text, "%s=%d ", key, rng.IntN(1000))
		for range 24 {
			text = append(text, "etaoinshrdlucmfwypvbgkqjxzETAOIN  "[rng.IntN(34)])
		}
		text = append(text, '\n')
	}
	return text
}

// wavering returns lines whose readings leave their lattice now and then, with
// ever more words after them, until the lines are prose.
func wavering() (text []byte) {
	rng := rand.New(rand.NewPCG(10, 10))
	for i := range 400 {
		text = fmt.Appendf(text, "%d %s\n", 500+5*rng.IntN(20)+bit(i%70 == 0), strings.Repeat("and so on ", max(0, i-300)/4))
	}
	return text
}

// TestGolden holds the model to what it did in release 2, where a stream that
// shows it would be too long to keep. The digests are never regenerated.
func TestGolden(t *testing.T) {
	limited := func(size int) *mixer {
		m := defaultModel().newMixer()
		m.Limit(size)
		return m
	}
	for name, c := range map[string]struct {
		run  func() string
		want string
	}{
		"primers": {func() string {
			sum := sha256.New()
			for language := range primer.Languages {
				fmt.Fprintln(sum, primer.Text(language))
			}
			return fmt.Sprintf("%.8x", sum.Sum(nil))
		}, "2afcd97c6da3c1f1"},
		"the caps of the least memory": {func() string { return digestOf(limited(256<<10), slices.Concat(filler(50_000), table(0, 600))) }, "adb704be81f0f6d6"},
		"long runs": {func() string {
			return digestOf(limited(1<<20), []byte(strings.Repeat("a,1\n", 50_000)+strings.Repeat("no", 40_000)+"\n"))
		}, "7344ba50c8a8c3c5"},
		"wavering": {func() string { return digestOf(limited(1<<20), wavering()) }, "95fbd95a34d8f735"},
		"timestamps after separators": {func() string {
			var text []byte
			for i := range 240 {
				text = fmt.Appendf(text, "t%s2024-02-28 10:%02d:%02d%s\n", `=>["(<{|`[:1+i/30], i*7/60, i*7%60, "55"[:i%30/15])
			}
			return digestOf(limited(1<<20), text)
		}, "080b9847d2b0f2f6"},
		"the language of a dictionary": {func() string {
			var languages []int
			for size := 1000; size < 9000; size += 250 {
				languages = append(languages, nearestLanguage([]byte(primer.Text(primer.Russian)[:9000]+primer.Text(primer.Polish)[:size])))
			}
			return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, languages)))
		}, "4b4bbd591dd6a7ad"},
		"slow: the caps of the default memory": {func() string { return digestOf(defaultModel().newMixer(), filler(3_000_000)) }, "9ff1d6ac4d75f087"},
		"slow: a large dictionary": {func() string {
			return digestOf(withDictionary(t, slices.Concat(filler(400_000), table(0, 7000))).(*model).newMixer(), slices.Concat(table(7100, 50), filler(3000)))
		}, "748d3c17a18d7d2b"},
		"slow: the cap of lists at any memory": {func() string {
			var table counts.Table
			table.Reset(128 << 20)
			sum := sha256.New()
			for i := range uint32(5_000_000) {
				table.Add((i/17+1)*0x9e3779b1, uint8(i%17), textLimit)
			}
			for i := uint32(1); i < 300_000; i += 97 {
				fmt.Fprintln(sum, table.Find(i*0x9e3779b1).Variety())
			}
			return fmt.Sprintf("%.8x", sum.Sum(nil))
		}, "254be9e356619b5b"},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && strings.HasPrefix(name, "slow") {
				t.Skip("takes seconds")
			}
			assert.Equal(t, c.want, c.run())
		})
	}
}
