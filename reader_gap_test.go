package occ_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/coder"
	"github.com/occ/occ/predictor/ngram"
	"github.com/occ/occ/predictor/octets"
)

var gapStreams = flag.Int("gap-streams", 3, "that TestHowOftenWrongTextPasses cuts at every byte")

// readOn reads src with WithGapFunc.
func readOn(src io.Reader, opts ...occ.Option) (text []byte, gaps []occ.Gap, err error) {
	report := occ.WithGapFunc(func(g occ.Gap) { gaps = append(gaps, g) })
	text, err = io.ReadAll(must(occ.NewReader(src, append(opts, report)...)))
	return text, gaps, err
}

// intactText returns the lines of text whose frames end within the first size bytes.
func intactText(text []byte, ends []int, size int) []byte {
	frames, _ := slices.BinarySearch(ends, size+1)
	return slices.Concat(slices.Collect(bytes.Lines(text))[:frames]...)
}

func TestEveryCutOfAStreamThatAnotherFollows(t *testing.T) {
	for name, c := range map[string]struct {
		text []byte
		opts []occ.Option
	}{
		"records":  {records(2500, 0), nil},
		"ngram":    {prose(500), []occ.Option{occ.WithModel(ngram.Default())}},
		"octets":   {records(1200, 1), []occ.Option{occ.WithModel(octets.Default())}},
		"guesses":  {prose(500), []occ.Option{occ.WithAlpha(0.2), occ.WithBurst(5)}},
		"no check": {records(1200, 1), []occ.Option{occ.WithCheck(0)}}, // every frame that ends in the header would pass
	} {
		t.Run(name, func(t *testing.T) {
			first, ends := compressLines(t, c.text, c.opts...)
			next := compress(t, []byte("42\n"), c.opts...)
			text := must(decompress(first))
			for cut := 1; cut < len(first); cut++ {
				got, gaps, err := readOn(iotest.OneByteReader(bytes.NewReader(slices.Concat(first[:cut], next))))
				require.NoError(t, err, "cut at %d", cut)
				want := intactText(text, ends, cut)
				require.Equal(t, string(want)+"42\n", string(got), "cut at %d", cut)
				require.Len(t, gaps, 1, "cut at %d", cut)
				require.ErrorIs(t, gaps[0].Err, io.ErrUnexpectedEOF, "cut at %d", cut)
				require.EqualValues(t, len(want), gaps[0].Offset, "cut at %d", cut)
				require.True(t, bytes.HasPrefix(text[len(want):], gaps[0].Unchecked), "cut at %d gave %q", cut, gaps[0].Unchecked)
			}
		})
	}
}

// One cut header in 256 passes its check with bytes of the next, and seems to name another model.
func TestACutHeaderIsNeverCompletedByTheNext(t *testing.T) {
	const cut = 12 // before the fingerprint's last byte
	next, passed := compress(t, []byte("42\n")), 0
	for i := range 1000 {
		input := append(compress(t, nil, occ.WithAlpha(float64(i+1)/1000))[:cut], next...)
		if _, err := must(occ.NewReader(bytes.NewReader(input))).Header(); err == nil {
			passed++
			got, gaps, err := readOn(bytes.NewReader(input))
			require.NoError(t, err)
			assert.Equal(t, "42\n", string(got))
			assert.Len(t, gaps, 1)
		}
	}
	assert.Positive(t, passed)
}

// The figures in docs/measurements.md come from this test with -gap-streams 200.
func TestHowOftenWrongTextPasses(t *testing.T) {
	next := compress(t, []byte("x"))
	for name, c := range map[string]struct {
		stored bool
		filler int // random bytes between the cut and the next header
	}{"a cut in a stored frame": {stored: true}, "a cut before other data": {filler: 40}} {
		tries, wrong := 0, 0
		for seed := range *gapStreams {
			random := rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)})
			var first bytes.Buffer
			var text []byte
			w, s := must(occ.NewWriter(&first)), newSensor(uint64(seed))
			for first.Len() < 200 {
				message := []byte(s.line(0))
				if c.stored {
					message = make([]byte, 60)
					must(random.Read(message))
				}
				text = append(text, message...)
				must(w.Write(message))
				check(t, w.Flush())
			}
			for cut := 12; cut < first.Len(); cut++ {
				filler := make([]byte, c.filler)
				must(random.Read(filler))
				got, gaps, err := readOn(bytes.NewReader(slices.Concat(first.Bytes()[:cut], filler, next, next, next, next)))
				require.NoError(t, err)
				require.Len(t, gaps, 1)
				require.Len(t, got[gaps[0].Offset:], 4, "a stream after the gap is missing")
				tries++
				if !bytes.HasPrefix(text, got[:gaps[0].Offset]) {
					wrong++
				}
			}
		}
		t.Logf("%s: wrong text at %d of %d cuts", name, wrong, tries)
		assert.Less(t, wrong, tries/100, name)
	}
}

func TestEachGapIsReportedWithItsCause(t *testing.T) {
	whole := compress(t, story)
	size := int64(len(story))
	for name, c := range map[string]struct {
		bad  []byte
		want error
	}{
		"other data":      {[]byte("login: \x8f\x8fO\x8fOC"), occ.ErrFormat},
		"zeros":           {make([]byte, 5000), occ.ErrFormat},
		"a bad header":    {flip(whole, 8, 1), occ.ErrDamaged},
		"a newer version": {flip(whole, 3, 0x40), occ.ErrVersion},
		"a bad check":     {flip(compress(t, noise(500)), 100, 1), occ.ErrDamaged},
	} {
		got, gaps, err := readOn(bytes.NewReader(slices.Concat(c.bad, whole, c.bad, whole)))
		require.NoError(t, err, name)
		assert.Equal(t, bytes.Repeat(story, 2), got, name)
		require.Len(t, gaps, 2, name)
		for i, g := range gaps {
			assert.ErrorIs(t, g.Err, c.want, name)
			assert.Equal(t, occ.Gap{Offset: int64(i) * size, Err: g.Err}, g, name)
		}
	}
}

func TestAGapAtTheEndIsAnErrorAndOffersItsText(t *testing.T) {
	for name, text := range map[string][]byte{"coded": records(27_000, 0), "stored": noise(3000)} {
		stream := compress(t, text)
		for _, missing := range []int{1, len(stream) / 2} {
			got, gaps, err := readOn(bytes.NewReader(stream[:len(stream)-missing]))
			require.ErrorIs(t, err, io.ErrUnexpectedEOF, name)
			assert.Empty(t, got, name)
			require.Len(t, gaps, 1, name)
			assert.True(t, bytes.HasPrefix(text, gaps[0].Unchecked), name)
			assert.Greater(t, len(gaps[0].Unchecked), len(text)/4, name)
			assert.Equal(t, missing == 1, len(gaps[0].Unchecked) == len(text), name)
		}
		_, gaps, _ := readOn(bytes.NewReader(stream[:len(stream)-1]), occ.WithMaxOutput(100))
		assert.Equal(t, text[:100], gaps[0].Unchecked, name)
	}
}

func TestAHeaderInStoredTextIsNoCut(t *testing.T) {
	inner := slices.Concat(noise(100), compress(t, noise(900)))
	flushed, _ := compressLines(t, inner)
	for _, outer := range [][]byte{compress(t, inner), flushed} {
		require.Equal(t, 2, bytes.Count(outer, inner[100:112]), "the inner header was not stored")
		got, gaps, err := readOn(bytes.NewReader(outer))
		require.NoError(t, err)
		assert.Empty(t, gaps)
		assert.Equal(t, inner, got)
	}
}

func TestOtherErrorsAreNoGaps(t *testing.T) {
	whole := compress(t, story)
	_, gaps, err := readOn(bytes.NewReader(slices.Concat(compress(t, story, occ.WithModel(fakeModel{})), whole)))
	assert.ErrorIs(t, err, occ.ErrModel)
	assert.Empty(t, gaps)
	_, gaps, err = readOn(io.MultiReader(bytes.NewReader(whole[:50]), iotest.ErrReader(occ.ErrDamaged)))
	assert.ErrorIs(t, err, occ.ErrDamaged)
	assert.Empty(t, gaps, "the source's error was taken for the stream's")
}

// A live link must not hold a frame back because its last byte could start a header.
func TestWatchingForHeadersKeepsALinkLive(t *testing.T) {
	text := records(60_000, 0)
	stream, ends := compressLines(t, text)
	synctest.Test(t, func(t *testing.T) {
		src, dst := io.Pipe()
		r := must(occ.NewReader(src, occ.WithGapFunc(func(g occ.Gap) { t.Error(g.Err) })))
		sent, waits := 0, 0
		for i, line := range slices.Collect(bytes.Lines(text)) {
			go dst.Write(stream[sent:ends[i]]) //nolint:errcheck // a failure shows in the reader
			sent = ends[i]
			got, start := make([]byte, len(line)), time.Now()
			must(io.ReadFull(r, got))
			require.Equal(t, line, got)
			if waited := time.Since(start); waited > 0 {
				waits++
				require.Equal(t, 100*time.Millisecond, waited)
			}
		}
		assert.Positive(t, waits, "no frame ended with the first byte of a header")
		assert.Less(t, waits, len(ends)/50)
		dst.Close()
	})
}

// A stutterer times out before each byte.
type stutterer struct {
	src   io.Reader
	ready bool
}

func (s *stutterer) Read(p []byte) (int, error) {
	if s.ready = !s.ready; s.ready {
		return 0, os.ErrDeadlineExceeded
	}
	return s.src.Read(p[:1])
}

func TestSearchGoesOnAfterATimeOut(t *testing.T) {
	stream, ends := compressLines(t, story)
	gaps := 0
	src := &stutterer{src: bytes.NewReader(slices.Concat(stream[:ends[1]+2], stream, []byte("junk"), stream))}
	r := must(occ.NewReader(src, occ.WithGapFunc(func(occ.Gap) { gaps++ })))
	var got bytes.Buffer
	for err := os.ErrDeadlineExceeded; err != nil; _, err = io.Copy(&got, r) {
		require.ErrorIs(t, err, os.ErrDeadlineExceeded)
	}
	assert.Equal(t, 2, gaps)
	assert.Equal(t, slices.Concat(intactText(story, ends, ends[1]), story, story), got.Bytes())
}

type brokenBits struct{ err error }

func (b brokenBits) ReadBit() (bool, error) { return false, b.err }

func TestOnlyEOFItselfIsAnEnd(t *testing.T) {
	failure := fmt.Errorf("the link is down: %w", io.EOF)
	stream := compress(t, story)
	for _, size := range []int{0, 5, 50, len(stream)} {
		_, err := io.ReadAll(must(occ.NewReader(io.MultiReader(bytes.NewReader(stream[:size]), iotest.ErrReader(failure)))))
		assert.Equal(t, failure, err, "after %d bytes", size)
	}
	var src coder.BitReader = brokenBits{failure}
	assert.True(t, errors.Is(third(must(occ.NewDecoder(fixed(1, 1))).DecodeFrom(src)), failure))
}

// BenchmarkSearchForAHeader shows that the time per byte does not grow with the
// input, even if that is full of the starts of long headers.
func BenchmarkSearchForAHeader(b *testing.B) {
	for name, unit := range map[string][]byte{"noise": noise(1 << 16), "near misses": []byte("\x8fOC\x01\xa0\x00\x01\x00\x01\x01\x00")} {
		for _, size := range []int{1 << 16, 1 << 20} {
			input := bytes.Repeat(unit, size/len(unit))
			b.Run(fmt.Sprint(name, "/", size), func(b *testing.B) {
				b.SetBytes(int64(len(input)))
				for b.Loop() {
					_, _, err := readOn(bytes.NewReader(input))
					require.Error(b, err)
				}
			})
		}
	}
}
