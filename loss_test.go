package occ_test

import (
	"bytes"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/occ/occ"
)

func TestBudgetIsUsed(t *testing.T) {
	text := prose(30000)
	for _, alpha := range []float64{0.1, 0.2, 0.5} {
		guesses := 0.0
		roundTrip(t, text, occ.WithAlpha(alpha), occ.WithGuessFunc(func(occ.Span) { guesses++ }))
		if rate := guesses / float64(len(text)); math.Abs(rate-alpha) > 0.02 {
			t.Errorf("alpha %v: a guess rate of %.3f", alpha, rate)
		}
	}
}

func TestSizeFallsAsAlphaGrows(t *testing.T) {
	larger := len(compress(t, story))
	for _, alpha := range []float64{0.1, 0.2, 0.5} {
		size := len(compress(t, story, occ.WithAlpha(alpha)))
		if size >= larger {
			t.Errorf("alpha %v: %d bytes after %d", alpha, size, larger)
		}
		larger = size
	}
}

func pinnedOnly(text []byte) string {
	return strings.Map(func(r rune) rune {
		if r < utf8.RuneSelf && !occ.DefaultPinned(byte(r)) {
			return -1
		}
		return r
	}, string(text))
}

func TestPinnedSymbolsSurviveInEveryEncoding(t *testing.T) {
	eachModel(t, func(t *testing.T, model occ.Option) {
		for name, c := range map[string]struct {
			encoding.Encoding
			words string
		}{
			"UTF-8":        {unicode.UTF8, " café Москва 🙂\t"},
			"Latin-1":      {charmap.ISO8859_1, " Grüße "},
			"Windows-1251": {charmap.Windows1251, " ветер "},
			"Shift JIS":    {japanese.ShiftJIS, " 表示ソフト "},
			"UTF-16":       {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), " 中文 🙂 "},
			"bare UTF-16":  {unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), " 中文 ветер "},
		} {
			text := windows(bytes.ReplaceAll(story, []byte(" the "), []byte(c.words)))
			for _, alpha := range []float64{0.3, 1} {
				got := must(c.NewDecoder().Bytes(roundTrip(t, must(c.NewEncoder().Bytes(text)), model, occ.WithAlpha(alpha))))
				if pinnedOnly(got) != pinnedOnly(text) || bytes.Equal(got, text) != strings.Contains(name, "UTF-16") {
					t.Errorf("%s at alpha %v: got %q", name, alpha, got)
				}
			}
		}
	})
}

func TestHeaderCarriesThePinnedClass(t *testing.T) {
	story := regexp.MustCompile(`\d`).ReplaceAll(story, nil) // the words beside a number are exact
	for _, pinned := range []func(byte) bool{
		func(b byte) bool { return strings.IndexByte("aeiou", b) >= 0 },
		func(b byte) bool { return b%2 == 0 },
		func(byte) bool { return false },
	} {
		got := must(decompress(compress(t, story, occ.WithAlpha(1), occ.WithPinned(pinned)), occ.WithPlaceholder("\x01")))
		for i, b := range story {
			// At α = 1 every letter that may be lost is lost.
			if pinned(b) && got[i] != b || !pinned(b) && b >= 'a' && got[i] != 1 {
				t.Fatalf("byte %d, %q, came as %q", i, b, got[i])
			}
		}
	}
}

func TestWriteExact(t *testing.T) {
	const name = "Quixby-Zhou"
	eachModel(t, func(t *testing.T, model occ.Option) {
		for _, alpha := range []float64{0.3, 1} {
			var out bytes.Buffer
			w := must(occ.NewWriter(&out, model, occ.WithAlpha(alpha)))
			for piece := range slices.Chunk(story[:1000], 50) {
				must(w.Write(piece))
				must(w.WriteExact([]byte(name)))
			}
			check(t, w.Close())
			if got := must(decompress(out.Bytes(), model, occ.WithPlaceholder("_"))); bytes.Count(got, []byte(name)) != 20 || w.Stats().Guesses == 0 {
				t.Errorf("alpha %v: got %q", alpha, got)
			}
		}
	})
}

func TestKeep(t *testing.T) {
	keep := []occ.Option{occ.WithAlpha(1), occ.WithKeep(regexp.MustCompile(`\bnot\b`)), occ.WithKeep(regexp.MustCompile(`(?i)^halfway|home\.$`))}
	lines := windows(bytes.Repeat(story, 7))
	eachModel(t, func(t *testing.T, model occ.Option) {
		got := roundTrip(t, lines, append(keep, model, occ.WithPlaceholder("_"))...)
		for word, want := range map[string]int{"not": 3 * 7, "Halfway": 7, "home.": 7, "harbour": 0} {
			if n := bytes.Count(got, []byte(word)); n != want {
				t.Errorf("%q came %d times, want %d", word, n, want)
			}
		}
	})
}

func TestKeepErrsTowardsExactWhereItCannotSeeTheLine(t *testing.T) {
	opts := []occ.Option{occ.WithAlpha(0.3), occ.WithKeep(regexp.MustCompile(`"[^"]*"`))}
	words := bytes.ReplaceAll(prose(10_000), []byte("\n"), []byte(" "))
	long := bytes.Repeat(slices.Concat([]byte(`he said "`), words, []byte(`" and `)), 8)
	got := roundTrip(t, slices.Concat(long, []byte("\n"), story), opts...)
	assert.True(t, bytes.HasPrefix(got, long), "a very long line has changed")
	assert.NotEqual(t, story, got[len(long)+1:], "the lines after it were exact too")

	got = flushBetween(t, opts, string(story)+`he said "`+string(words[:300]), string(words[300:600])+"\"\n")
	assert.Contains(t, string(got), string(words[:600]))
}

// flushBetween returns what arrives of pieces that are flushed one by one.
func flushBetween(t *testing.T, opts []occ.Option, pieces ...string) []byte {
	var out bytes.Buffer
	w := must(occ.NewWriter(&out, opts...))
	for _, piece := range pieces {
		must(io.WriteString(w, piece))
		check(t, w.Flush())
	}
	check(t, w.Close())
	return must(decompress(out.Bytes(), opts...))
}

func TestGuessesAreReportedAndReplaced(t *testing.T) {
	eachModel(t, func(t *testing.T, model occ.Option) {
		stream, _ := compressLines(t, story, model, occ.WithAlpha(0.2))
		stream = append(stream, stream...)
		// read returns the text between the guesses, and that of the guesses.
		read := func(opts ...occ.Option) (kept, guesses []string) {
			var spans []occ.Span
			r := must(occ.NewReader(bytes.NewReader(stream), append(opts, model, occ.WithGuessFunc(func(s occ.Span) { spans = append(spans, s) }))...))
			text, from := string(must(io.ReadAll(r))), int64(0)
			for _, s := range spans {
				kept, guesses, from = append(kept, text[from:s.Start]), append(guesses, text[s.Start:s.End]), s.End
			}
			if len(spans) == 0 || int64(len(spans)) != r.Stats().Guesses {
				t.Fatalf("%d spans for %d guesses", len(spans), r.Stats().Guesses)
			}
			return append(kept, text[from:]), guesses
		}
		kept, _ := read()
		var pattern []string
		for _, piece := range kept {
			pattern = append(pattern, regexp.QuoteMeta(piece))
		}
		if !regexp.MustCompile("^" + strings.Join(pattern, ".+?") + "$").Match(bytes.Repeat(story, 2)) {
			t.Error("text outside the spans is not the sender's")
		}
		for _, placeholder := range []string{"[?]", ""} {
			same, guesses := read(occ.WithPlaceholder(placeholder))
			if !slices.Equal(same, kept) || !slices.Equal(slices.Compact(guesses), []string{placeholder}) {
				t.Errorf("with the placeholder %q the guesses are %q", placeholder, guesses)
			}
		}
	})
}

func TestMarkersAreNeverGuessed(t *testing.T) {
	tokens := tinyGPT2(t).Tokenizer()
	weights := make([]uint32, tokens.Size())
	weights[len(weights)-1] = 1000
	model := fakeModel{tokenizer: tokens, predict: func(int) ([]uint32, error) { return weights, nil }}
	marker := tokens.Bytes(len(weights) - 1)
	got := roundTrip(t, story, occ.WithModel(model), occ.WithAlpha(1))
	require.Equal(t, "<|endoftext|>", string(marker))
	assert.NotContains(t, string(got), string(marker))
	assert.NotEqual(t, story, got, "nothing was guessed")
}

func TestNumbersKeepTheirSignsAndUnits(t *testing.T) {
	numbers := []string{" -$40 ", " 5 mg ", " 0xFF ", " <=5 ", " <= 5 ", " -3.5 ", " 18:30, ", " 4% ", " USD 40 ", " 12 km/h ", " - 7 ", " 1.5e-3 ", " 20 °C "}
	eachModel(t, func(t *testing.T, model occ.Option) {
		for _, alpha := range []float64{0.3, 0.9} {
			opts := []occ.Option{model, occ.WithAlpha(alpha)}
			codec, whole, cut := must(occ.NewPacketCodec(opts...)), "", []string{}
			for _, number := range slices.Repeat(numbers, 3) {
				line := "the reading is" + number + "again today\n"
				whole += line
				// A flush anywhere from the number's first sign on must not lose any of it.
				at := len("the reading is ") + 1 + len(cut)/2%(len(number)-1)
				cut = append(cut, line[:at], line[at:])
			}
			for _, got := range []string{string(roundTrip(t, []byte(whole), opts...)), string(flushBetween(t, opts, cut...))} {
				assert.NotEqual(t, whole, got, "nothing was guessed")
				for _, number := range numbers {
					assert.GreaterOrEqual(t, strings.Count(got, number), 3, "%q at alpha %v in %q", number, alpha, got)
				}
			}
			for _, number := range numbers {
				got, _ := unpack(t, codec, must(codec.Pack([]byte("it is"+number+"again today"))))
				assert.Contains(t, string(got), number)
			}
		}
	})
}

func TestUTF16IsExactWhateverIsPinned(t *testing.T) {
	for _, bom := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
		text := must(unicode.UTF16(unicode.LittleEndian, bom).NewEncoder().Bytes(story))
		assert.Equal(t, text, roundTrip(t, text, occ.WithAlpha(0.3), occ.WithPinned(func(b byte) bool { return b == '\n' })))
	}
}
