package occ_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/ngram"
	"github.com/occ/occ/tokenizer"
)

var streamErrors = []error{occ.ErrFormat, occ.ErrVersion, occ.ErrModel, occ.ErrDamaged, occ.ErrTooLarge, io.ErrUnexpectedEOF}

// kinds returns those of the stream's errors that err is.
func kinds(err error) []error {
	return slices.DeleteFunc(slices.Clone(streamErrors), func(kind error) bool { return !errors.Is(err, kind) })
}

func flip(stream []byte, at int, mask byte) []byte {
	stream = slices.Clone(stream)
	stream[at] ^= mask
	return stream
}

func TestErrorsAreDistinct(t *testing.T) {
	stream, ends := compressLines(t, story, occ.WithCheck(32))
	other := occ.WithModel(must(ngram.New(ngram.WithDictionary(story))))
	for name, c := range map[string]struct {
		stream []byte
		want   error
		words  string
	}{
		"text":             {story, occ.ErrFormat, ""},
		"short text":       {[]byte("a"), occ.ErrFormat, ""},
		"trailing bytes":   {append(slices.Clone(stream), 0), occ.ErrFormat, "follows"},
		"newer":            {flip(stream, 3, 6), occ.ErrVersion, "version 4"},
		"dictionary":       {compress(t, story, other), occ.ErrModel, "written with ngram with a dictionary ("},
		"custom model":     {compress(t, story, occ.WithModel(fakeModel{})), occ.ErrModel, "custom (01000000), read with ngram ("},
		"fingerprint":      {flip(stream, 7, 1), occ.ErrDamaged, "header"},
		"frame":            {flip(stream, ends[0]-2, 1), occ.ErrDamaged, "byte 0"},
		"frame missing":    {slices.Concat(stream[:ends[len(ends)-2]], stream[ends[len(ends)-1]:]), occ.ErrDamaged, ""},
		"nothing":          {nil, io.ErrUnexpectedEOF, ""},
		"half a header":    {stream[:6], io.ErrUnexpectedEOF, ""},
		"at a frame's end": {stream[:ends[2]], io.ErrUnexpectedEOF, ""},
		"a second header":  {append(slices.Clone(stream), stream[0]), io.ErrUnexpectedEOF, ""},
	} {
		r := must(occ.NewReader(bytes.NewReader(c.stream)))
		_, err := io.ReadAll(r)
		if !slices.Equal(kinds(err), []error{c.want}) || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%s: got %v, want %v with %q", name, err, c.want, c.words)
		}
		if _, again := r.Read(make([]byte, 1)); !errors.Is(again, err) {
			t.Errorf("%s: the error did not stick: %v", name, again)
		}
	}
}

func TestOutputIsBounded(t *testing.T) {
	const size = 100_000
	stream := compress(t, make([]byte, size))
	if perByte := size / len(stream); perByte > 32768 {
		t.Errorf("%d symbols for each byte", perByte)
	}
	for limit, want := range map[int64]error{0: occ.ErrTooLarge, 5000: occ.ErrTooLarge, size - 1: occ.ErrTooLarge, size: nil} {
		if got, err := decompress(stream, occ.WithMaxOutput(limit)); int64(len(got)) != limit || !errors.Is(err, want) {
			t.Errorf("limit %d: %d bytes and %v", limit, len(got), err)
		}
	}
}

var errBroken = errors.New("broken")

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

type forgetful struct{ tokenizer.Tokenizer }

func (f forgetful) Encode(dst []int, text []byte, final bool) ([]int, int) {
	dst, _ = f.Tokenizer.Encode(dst, bytes.ToLower(text), final)
	return dst, len(text)
}

func failsAt(step int, err error) fakeModel {
	return fakeModel{predict: func(now int) ([]uint32, error) {
		if now == step {
			return nil, err
		}
		return zeros, nil
	}}
}

func TestWriterErrorsStick(t *testing.T) {
	for want, c := range map[string]struct {
		dst   io.Writer
		model fakeModel
	}{
		"broken":            {dst: writerFunc(func([]byte) (int, error) { return 0, errBroken })},
		"short write":       {dst: writerFunc(func(p []byte) (int, error) { return len(p) - 1, nil })},
		"nil":               {},
		"predictor: broken": {io.Discard, failsAt(5, errBroken)},
		"0 weights":         {io.Discard, failsAt(5, nil)},
		"do not spell":      {io.Discard, fakeModel{tokenizer: forgetful{tokenizer.Bytes{}}}},
	} {
		c.model.open = new(int)
		w := must(occ.NewWriter(c.dst, occ.WithModel(c.model)))
		must(w.Write(story))
		first := w.Flush()
		if first == nil || !strings.Contains(first.Error(), want) {
			t.Fatalf("got %v, want an error with %q", first, want)
		}
		n, err := w.Write(story)
		assert.Zero(t, n, want)
		assert.ErrorIs(t, err, first)
		assert.ErrorIs(t, w.Close(), first)
		assert.Zero(t, *c.model.open, "open predictors after %v", first)
	}
}

func TestReaderErrorsStick(t *testing.T) {
	stream, ends := compressLines(t, story, occ.WithModel(fakeModel{}))
	whole := func() io.Reader { return bytes.NewReader(stream) }
	for want, c := range map[string]struct {
		src io.Reader
		opt occ.Option
	}{
		"broken":         {io.MultiReader(bytes.NewReader(stream[:ends[1]+3]), iotest.ErrReader(errBroken)), occ.WithModel(fakeModel{})},
		"predictor: EOF": {whole(), occ.WithModel(failsAt(200, io.EOF))},
		"no custom":      {whole(), occ.WithModelFunc(func(h occ.Header) (predictor.Model, error) { return nil, errors.New("no " + h.Model.Name) })},
		"gave none":      {whole(), occ.WithModelFunc(func(occ.Header) (predictor.Model, error) { return nil, nil })},
	} {
		r := must(occ.NewReader(c.src, c.opt))
		got, err := io.ReadAll(r)
		_, again := r.Read(make([]byte, 1))
		assert.ErrorContains(t, err, want)
		assert.ErrorIs(t, again, err)
		assert.Equal(t, string(story[:len(got)]), string(got))
	}
}

func TestPredictorsAreClosed(t *testing.T) {
	open := new(int)
	model := occ.WithModel(fakeModel{open: open})
	stream, _ := compressLines(t, story, model)
	must(decompress(stream, model))
	r := must(occ.NewReader(bytes.NewReader(stream), model))
	must(r.Read(make([]byte, 1)))
	check(t, r.Close())
	codec := must(occ.NewPacketCodec(model, occ.WithAlpha(0.5)))
	_, _, err := codec.Unpack(must(codec.Pack(story)))
	if check(t, err); *open != 0 {
		t.Errorf("%d predictors are open", *open)
	}
}

func FuzzReader(f *testing.F) {
	for _, model := range []occ.Option{occ.WithModel(ngram.Default()), occ.WithModel(blend.Default())} {
		lossy, _ := compressLines(f, story[:300], model, occ.WithAlpha(0.3), occ.WithBurst(2), occ.WithCheck(0))
		// With no check, changed bytes go on to feed the model new text.
		table, _ := compressLines(f, slices.Concat(records(600, 1), records(300, 4), []byte("Привет, как дела?\n"), noise(60)), model, occ.WithCheck(0))
		for _, seed := range [][]byte{nil, compress(f, nil, model), compress(f, story[:100], model), lossy, table, append(compress(f, nil, model)[:12], noise(50)...)} {
			f.Add(seed)
		}
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		const limit = 10000
		got, err := decompress(stream, occ.WithMaxOutput(limit))
		if len(got) > limit || err != nil && len(kinds(err)) != 1 {
			t.Errorf("%d bytes and %v", len(got), err)
		}
	})
}
