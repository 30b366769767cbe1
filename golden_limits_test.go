package occ_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/ngram"
)

// letters returns n seeded bytes from an alphabet.
func letters(n int, alphabet string) []byte {
	text := noise(n)
	for i, b := range text {
		text[i] = alphabet[int(b)%len(alphabet)]
	}
	return text
}

// recorded returns what follows name on its line of a golden file.
func recorded(t *testing.T, file []byte, name string) string {
	t.Helper()
	for line := range strings.Lines(string(file)) {
		if value, ok := strings.CutPrefix(line, name+" "); ok {
			return strings.TrimSpace(value)
		}
	}
	t.Fatalf("nothing is recorded for %s", name)
	return ""
}

func digest(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

func withNgram(dictionary []byte) occ.Option {
	if dictionary == nil {
		return occ.WithModel(ngram.Default())
	}
	return occ.WithModel(must(ngram.New(ngram.WithDictionary(dictionary))))
}

// largeStreams are too long to keep. A lossless writer has no choices to make,
// so the digest of what it writes holds the format as well as the stream would.
var largeStreams = map[string]func(testing.TB) []byte{
	"slots-cap": func(t testing.TB) []byte { return compress(t, append(noise(460_000), story...), withNgram(nil)) },
	"lists-cap": func(t testing.TB) []byte { return compress(t, letters(1_100_000, "abcde"), withNgram(nil)) },
	"large-dictionary": func(t testing.TB) []byte {
		return compress(t, story, withNgram(append(letters(3000, "long line"), prose(200_000)...)))
	},
	"long-lined-dictionary": func(t testing.TB) []byte {
		return compress(t, story, withNgram(letters(40_000, strings.Repeat("etaoin shrdlu", 19)+"\n")))
	},
	"dictionary-cap": func(t testing.TB) []byte { return compress(t, story, withNgram(append(noise(3_600_000), story...))) },
	"many-frames": func(t testing.TB) []byte {
		stream, _ := compressLines(t, letters(60_000, "ab.?!}\n"), withNgram(nil))
		return stream
	},
}

func TestRecordedLargeStreams(t *testing.T) {
	for name, write := range largeStreams {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && strings.HasSuffix(name, "-cap") {
				t.Skip("takes seconds")
			}
			if got, want := digest(write(t)), recorded(t, goldenFile("digests.txt"), name); got != want {
				t.Errorf("the stream's digest is %s, want %s", got, want)
			}
		})
	}
}

func isVowel(b byte) bool { return strings.IndexByte("aeiou\n", b) >= 0 }

func TestRecordedPacketsWithOwnSettings(t *testing.T) {
	codec := must(occ.NewPacketCodec(occ.WithCheck(13), occ.WithPinned(isVowel)))
	for line := range strings.Lines(string(goldenFile("settings.packets"))) {
		packet, want, _ := strings.Cut(strings.TrimSpace(line), " ")
		if got, _ := unpack(t, codec, must(hex.DecodeString(packet))); string(got) != must(strconv.Unquote(want)) {
			t.Errorf("got %q, want %s", got, want)
		}
	}
}

// encoderCases has each mode under each set of rules.
func encoderCases() map[string][]occ.Option {
	cases := map[string][]occ.Option{}
	for modeName, mode := range map[string]occ.Mode{"async": occ.Async, "sync": occ.Sync, "one-to-one": occ.SyncOneToOne} {
		for name, opts := range map[string][]occ.Option{
			"lossless":    nil,
			"lossy":       {occ.WithAlpha(0.2)},
			"settings":    {occ.WithAlpha(0.3), occ.WithBurst(3), occ.WithPinnedSymbols(' ', 'e'), occ.WithStep(0.1, 0.3), occ.WithLevel(0.5)},
			"saving":      {occ.WithAlpha(0.4), occ.WithLevel(0)},
			"paper":       {occ.WithAlpha(0.2), occ.WithPaperRules()},
			"paper-steps": {occ.WithAlpha(0.3), occ.WithPaperRules(), occ.WithStep(0.1, 0.3)},
			"paper-all":   {occ.WithAlpha(1), occ.WithPaperRules(), occ.WithLevel(0.9)},
		} {
			cases[modeName+"-"+name] = append(opts, occ.WithMode(mode))
		}
	}
	return cases
}

// codewords returns those of the story's start, with a comma between them, and
// the digest of what a decoder makes of them.
func codewords(opts []occ.Option) string {
	e := must(occ.NewEncoder(must(ngram.Default().NewPredictor()), opts...))
	d := must(occ.NewDecoder(must(ngram.Default().NewPredictor()), opts...))
	var words []string
	var text bytes.Buffer
	for _, b := range story[:600] {
		word := must(e.Encode(int(b)))
		symbol, guessed, err := d.Decode(word)
		fmt.Fprintln(&text, symbol, guessed, err)
		words = append(words, word.String())
	}
	return digest(text.Bytes())[:16] + " " + strings.Join(words, ",")
}

func TestRecordedCodewords(t *testing.T) {
	for name, opts := range encoderCases() {
		if got, want := codewords(opts), recorded(t, goldenFile("codewords.txt"), name); got != want {
			t.Errorf("%s: got\n%s\nwant\n%s", name, got, want)
		}
	}
}
