package occ_test

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/gpt2"
	"github.com/occ/occ/predictor/ngram"
	"github.com/occ/occ/tokenizer"
)

// must is for calls whose failure is a fault of the test's set-up.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var story = must(os.ReadFile("testdata/story.txt"))

// prose returns about n bytes of the story's words in a seeded order, in short lines.
func prose(n int) []byte {
	rng, words := rand.New(rand.NewPCG(5, 5)), bytes.Fields(story)
	var text []byte
	for len(text) < n {
		at := rng.IntN(len(words) - 3)
		text = append(append(text, bytes.Join(words[at:at+3], []byte(" "))...), "   \n"[rng.IntN(4)])
	}
	return text
}

func noise(n int) []byte {
	p := make([]byte, n)
	must(rand.NewChaCha8([32]byte{}).Read(p))
	return p
}

func compress(t testing.TB, text []byte, opts ...occ.Option) []byte {
	t.Helper()
	var out bytes.Buffer
	w := must(occ.NewWriter(&out, opts...))
	must(w.Write(text))
	check(t, w.Close())
	return out.Bytes()
}

// compressLines flushes after each line, and also returns where each frame ends.
func compressLines(t testing.TB, text []byte, opts ...occ.Option) (stream []byte, ends []int) {
	t.Helper()
	var out bytes.Buffer
	w := must(occ.NewWriter(&out, opts...))
	for line := range bytes.Lines(text) {
		must(w.Write(line))
		check(t, w.Flush())
		ends = append(ends, out.Len())
	}
	check(t, w.Close())
	return out.Bytes(), ends
}

func decompress(stream []byte, opts ...occ.Option) ([]byte, error) {
	return io.ReadAll(must(occ.NewReader(bytes.NewReader(stream), opts...)))
}

func roundTrip(t testing.TB, text []byte, opts ...occ.Option) []byte {
	t.Helper()
	got, err := decompress(compress(t, text, opts...), opts...)
	check(t, err)
	return got
}

func openGPT2(t testing.TB, name string, opts ...gpt2.Option) *gpt2.Model {
	t.Helper()
	m, err := gpt2.Open(context.Background(), name, opts...)
	check(t, err)
	t.Cleanup(func() { check(t, m.Close()) })
	return m
}

// tinyGPT2 returns a GPT-2 with seeded weights, whose symbols have many lengths.
func tinyGPT2(t testing.TB) *gpt2.Model {
	t.Setenv("OCC_CACHE", t.TempDir())
	return openGPT2(t, tinyllm.Folder(t, tinyllm.Options{}), gpt2.WithEngine(gpt2.Native))
}

// eachModel runs a test with a model over bytes and with one over tokens.
func eachModel(t *testing.T, test func(t *testing.T, model occ.Option)) {
	eachEmbeddedModel(t, test)
	t.Run("gpt2", func(t *testing.T) { test(t, occ.WithModel(must(ngram.New(ngram.WithBase(tinyGPT2(t)))))) })
}

// A fakeModel has equal weights, unless predict is set.
type fakeModel struct {
	tokenizer tokenizer.Tokenizer
	predict   func(step int) ([]uint32, error)
	open      *int // counts the predictors that are not closed
}

type fakePredictor struct {
	fakeModel
	step int
}

var zeros = make([]uint32, 256)

func (m fakeModel) NewPredictor() (predictor.Predictor, error) {
	if m.open != nil {
		*m.open++
	}
	return &fakePredictor{fakeModel: m}, nil
}

func (m fakeModel) Tokenizer() tokenizer.Tokenizer {
	if m.tokenizer == nil {
		return tokenizer.Bytes{}
	}
	return m.tokenizer
}

func (fakeModel) Fingerprint() [32]byte { return [32]byte{1} }

func (p *fakePredictor) Predict() ([]uint32, error) {
	if p.predict == nil {
		return zeros, nil
	}
	return p.predict(p.step)
}

func (p *fakePredictor) Observe(int, bool) error {
	p.step++
	return nil
}

func (p *fakePredictor) Close() error {
	if p.open != nil {
		*p.open--
	}
	return nil
}

// checkPromise fails unless the guesses are at most α·t after every symbol,
// and at most α·n + burst in every run of n.
func checkPromise(t interface{ Fatalf(string, ...any) }, guessed []bool, alpha float64, burst int) {
	var count, lowest float64
	for i, g := range guessed {
		if g {
			count++
		}
		excess := count - alpha*float64(i+1)
		if excess > 0 || excess-lowest > float64(burst)+1e-9 {
			t.Fatalf("%v guesses in %d symbols at alpha %v, and a burst of %v against %d", count, i+1, alpha, excess-lowest, burst)
		}
		lowest = min(lowest, excess)
	}
}

// eachEmbeddedModel runs a test with each model that needs no files.
func eachEmbeddedModel(t *testing.T, test func(t *testing.T, model occ.Option)) {
	t.Run("ngram", func(t *testing.T) { test(t, occ.WithModel(ngram.Default())) })
	t.Run("blend", func(t *testing.T) { test(t, occ.WithModel(blend.Default())) })
}
