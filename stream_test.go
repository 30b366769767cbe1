package occ_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/blend"
)

func windows(text []byte) []byte { return bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n")) }

func TestAnyBytesRoundTrip(t *testing.T) {
	files := map[string][]byte{
		"empty":             nil,
		"one byte":          {0},
		"no final newline":  story[:100],
		"CRLF":              windows(story),
		"mixed line ends":   []byte("\na\r\n\r\n\n\r\r\n\n\r\nb\rc\r"),
		"CRLF over a batch": append(bytes.Repeat([]byte("a"), 4095), "\r\nb"...),
		"byte-order mark":   append([]byte("\xef\xbb\xbf"), story...),
		"Latin-1":           must(charmap.ISO8859_1.NewEncoder().Bytes([]byte("Grüße aus Köln, café à 3 £\n"))),
		"Windows-1251":      must(charmap.Windows1251.NewEncoder().Bytes([]byte("Ветер стихает, идём домой.\r\n"))),
		"Shift JIS":         must(japanese.ShiftJIS.NewEncoder().Bytes([]byte("表示 ソフト\n"))),
		"UTF-16":            must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(windows(story))),
		"binary":            noise(3000),
		"one full frame":    prose(5000)[:4096],
		"several frames":    prose(13000),
		"special token":     []byte("a<|endoftext|>b"),
	}
	eachModel(t, func(t *testing.T, model occ.Option) {
		for name, text := range files {
			if got := roundTrip(t, text, model); !bytes.Equal(got, text) {
				t.Errorf("%s: the text changed", name)
			}
		}
	})
}

// A stingyReader has only what it is given, and times out when asked for more.
type stingyReader struct{ bytes.Buffer }

func (r *stingyReader) ReadByte() (byte, error) {
	if r.Len() == 0 {
		return 0, os.ErrDeadlineExceeded
	}
	return r.Buffer.ReadByte()
}

func TestFlushDeliversWithoutAFurtherByte(t *testing.T) {
	text := windows(append([]byte("Привет 🙂\n"), story...))
	eachModel(t, func(t *testing.T, model occ.Option) {
		for _, bits := range []int{0, 3, 8, 32} {
			var link stingyReader
			w, r := must(occ.NewWriter(&link, model, occ.WithCheck(bits))), must(occ.NewReader(&link, model))
			for piece := range slices.Chunk(text, 1+bits) { // inside words, characters and line ends
				must(w.Write(piece))
				check(t, errors.Join(w.Flush(), w.Flush()))
				got := make([]byte, len(piece))
				must(io.ReadFull(r, got))
				require.Equal(t, piece, got)
				require.Zero(t, link.Len(), "bytes left unread")
			}
		}
	})
}

func TestReadGoesOnAfterATimeOutAtAnyByte(t *testing.T) {
	eachModel(t, func(t *testing.T, model occ.Option) {
		stream, _ := compressLines(t, windows(story), model, occ.WithAlpha(0.2))
		stream = append(stream, compress(t, slices.Concat([]byte("Привет, как дела?\n"), noise(1100), records(400, 1)), model)...)
		var link stingyReader
		r := must(occ.NewReader(&link, model))
		var got []byte
		for _, b := range stream {
			link.WriteByte(b)
			part, err := io.ReadAll(r)
			if got = append(got, part...); !errors.Is(err, os.ErrDeadlineExceeded) {
				t.Fatal(err)
			}
		}
		if !bytes.Equal(got, must(decompress(stream, model))) {
			t.Error("the text differs from that read in one go")
		}
	})
}

// flushCost returns the bytes that a flush after each line costs beyond the
// model's ideal code length, with no check.
func flushCost(t testing.TB, text []byte) float64 {
	p, ideal := must(blend.Default().NewPredictor()), 0.0
	for _, b := range text {
		weights, sum := must(p.Predict()), 0.0
		for _, w := range weights {
			sum += float64(w)
		}
		ideal += math.Log2(sum/float64(max(weights[b], 1))) / 8
		check(t, p.Observe(int(b), false))
	}
	stream, ends := compressLines(t, text, occ.WithCheck(0))
	return (float64(len(stream)) - ideal) / float64(len(ends))
}

func TestFlushCost(t *testing.T) {
	if cost := flushCost(t, prose(20000)); cost > 1 {
		t.Errorf("a flush costs %.2f bytes", cost)
	}
}

func TestOutputDoesNotDependOnTheSizeOfWrites(t *testing.T) {
	text := slices.Concat(windows(prose(9000)), noise(1500), records(3000, 1))
	eachModel(t, func(t *testing.T, model occ.Option) {
		var out bytes.Buffer
		w := must(occ.NewWriter(&out, model, occ.WithAlpha(0.1)))
		must(io.Copy(w, iotest.OneByteReader(bytes.NewReader(text))))
		check(t, w.Close())
		if !bytes.Equal(out.Bytes(), compress(t, text, model, occ.WithAlpha(0.1))) {
			t.Error("the streams differ")
		}
	})
}

func TestReaderContract(t *testing.T) {
	r := must(occ.NewReader(iotest.OneByteReader(bytes.NewReader(compress(t, story)))))
	check(t, iotest.TestReader(r, story))
	r.Reset(iotest.DataErrReader(bytes.NewReader(compress(t, story[:50]))))
	check(t, iotest.TestReader(r, story[:50]))
}

func TestStatsAndReset(t *testing.T) {
	var first, second bytes.Buffer
	w := must(occ.NewWriter(&first, occ.WithAlpha(0.2)))
	must(w.Write(story))
	check(t, w.Close())
	if _, err := w.Write(story); err == nil || w.Close() != nil {
		t.Errorf("after Close, Write gave %v and Close %v", err, w.Close())
	}
	w.Reset(&second)
	must(w.Write(story))
	check(t, w.Close())
	if !bytes.Equal(first.Bytes(), second.Bytes()) {
		t.Error("Reset kept some state")
	}

	r := must(occ.NewReader(&first))
	if h := must(r.Header()); h.Alpha != 0.2 || h.Model.Name != "blend" {
		t.Errorf("the header is %+v", h)
	}
	must(io.Copy(io.Discard, r))
	s, n := w.Stats(), int64(len(story))
	assert.Equal(t, s, r.Stats())
	assert.Equal(t, n, s.Bytes)
	assert.Equal(t, n, s.Symbols)
	assert.EqualValues(t, second.Len(), s.Compressed)
	assert.Positive(t, s.Guesses)
	assert.LessOrEqual(t, s.MaxExcess, 0.0)
}

// As with gzip's, a sync.Pool may hand out zero values.
func TestResetOfZeroValues(t *testing.T) {
	var link bytes.Buffer
	w, r := new(occ.Writer), new(occ.Reader)
	w.Reset(&link)
	must(w.Write(story))
	check(t, w.Close())
	r.Reset(&link)
	check(t, iotest.TestReader(r, story))
}

func TestConcatenatedStreams(t *testing.T) {
	joined := slices.Concat(compress(t, []byte("one ")), compress(t, nil), compress(t, []byte("2"), occ.WithAlpha(1), occ.WithCheck(0)))
	if got, err := decompress(joined); string(got) != "one 2" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}

	src := bytes.NewReader(append(joined, "trailer"...))
	r := must(occ.NewReader(src))
	for _, want := range []string{"one ", "", "2"} {
		r.Reset(src)
		r.Multistream(false)
		if got, err := io.ReadAll(r); string(got) != want || err != nil {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
	if rest := must(io.ReadAll(src)); string(rest) != "trailer" {
		t.Errorf("%q is left", rest)
	}
}

func TestWindowsLineEndsCostLittle(t *testing.T) {
	model, text := occ.WithModel(tinyGPT2(t)), prose(3000)
	if unix, crlf := len(compress(t, text, model)), len(compress(t, windows(text), model)); crlf > unix+3 {
		t.Errorf("%d bytes with LF, %d with CR LF", unix, crlf)
	}
}
