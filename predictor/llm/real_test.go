package llm

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/llm/internal/onnx"
)

// sample is model-written.
const sample = `The ferry left the harbour a little after seven, and by the time the sun was up the town had sunk behind the
headland. Most of the passengers stayed inside, where it was warm, and drank coffee from paper cups. A few
stood at the rail and watched the gulls. The captain said that the crossing would take three hours if the
wind held, and rather longer if it did not. Nobody seemed to mind. At half past nine the island came into
view: first the lighthouse, then the church, and at last the row of white houses along the quay.`

func TestDistilGPT2(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a download")
	}
	m := mustOpen(t, "distilgpt2", WithEngine(Native))
	if got, want := fmt.Sprintf("%s %.8x", m.Describe(), m.Fingerprint()), "distilgpt2 851799a91144100c"; got != want {
		t.Errorf("the model is %q, want %q", got, want)
	}
	text, _ := m.Tokenizer().Encode(nil, []byte(strings.ReplaceAll(sample, "\n", " ")), true)

	// Single steps on the native engine are the standard for the others.
	steps, others := mustPredictor(t, m), map[string]predictor.Predictor{"native batches": mustPredictor(t, m)}
	if onnx.Built {
		other := mustOpen(t, "distilgpt2", WithEngine(ONNX))
		if other.Fingerprint() != m.Fingerprint() {
			t.Error("the fingerprint depends on the engine")
		}
		others["onnx steps"], others["onnx batches"] = mustPredictor(t, other), mustPredictor(t, other)
		predictor.Expect(others["onnx batches"], text)
	}
	predictor.Expect(others["native batches"], text)
	code := func(symbols []int) (bits float64) {
		for i, symbol := range symbols {
			want := mustPredict(t, steps)
			bits += 30 - math.Log2(float64(want[symbol]))
			mustObserve(t, steps, symbol)
			for name, p := range others {
				if !slices.Equal(mustPredict(t, p), want) {
					t.Fatalf("%s differ from native steps at symbol %d", name, i)
				}
				mustObserve(t, p, symbol)
			}
		}
		return bits / float64(len(symbols))
	}
	const unquantised = 5.432 // from Hugging Face's transformers, in float32
	if bits := code(text); math.Abs(bits-unquantised) > 0.05 {
		t.Errorf("%.3f bits/token, want %.3f", bits, unquantised)
	}

	// Skip to the end of the window, and cross it.
	delete(others, "onnx batches")
	filler := slices.Repeat(text, 10)[:m.config.Window-len(text)-4]
	mustObserve(t, steps, filler...)
	for _, p := range others {
		mustObserve(t, p, filler...)
	}
	code(text[:8])
}

func TestSmolLM2(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a download")
	}
	m := mustOpen(t, "smollm2")
	text, _ := m.Tokenizer().Encode(nil, []byte(strings.ReplaceAll(sample, "\n", " ")), true)

	// These are from Hugging Face's tokenizers, and from transformers 5.17 in float32.
	firstTokens := []int{504, 31936, 2049, 260, 28899, 253, 1838, 990, 4962, 28, 284, 411}
	firstBits := []float64{5.13, 17.13, 11.0, 2.67, 5.7, 6.56, 2.94, 4.36, 5.05, 1.95, 0.84, 6.79}
	const tokens, meanBits = 117, 3.941
	if len(text) != tokens || !slices.Equal(text[:len(firstTokens)], firstTokens) {
		t.Fatalf("the tokens are %v", text)
	}

	steps, batches, hash, total := mustPredictor(t, m), mustPredictor(t, m), sha256.New(), 0.0
	predictor.Expect(batches, text)
	for i, symbol := range text {
		got := mustPredict(t, batches)
		bits := 30 - math.Log2(float64(got[symbol]))
		if total += bits; i < len(firstBits) {
			if math.Abs(bits-firstBits[i]) > 0.3 {
				t.Errorf("token %d takes %.2f bits, want %.2f", i, bits, firstBits[i])
			}
			if !slices.Equal(mustPredict(t, steps), got) {
				t.Fatalf("steps differ from batches at token %d", i)
			}
			mustObserve(t, steps, symbol)
		}
		if err := binary.Write(hash, binary.LittleEndian, got); err != nil {
			t.Fatal(err)
		}
		mustObserve(t, batches, symbol)
	}
	if math.Abs(total/tokens-meanBits) > 0.02 {
		t.Errorf("%.3f bits/token, want %.3f", total/tokens, meanBits)
	}
	if got, want := fmt.Sprintf("%s %.8x %.8x", m.Describe(), m.Fingerprint(), hash.Sum(nil)), "smollm2 0a14585ca3da5bd3 6ca42be8181ee164"; got != want {
		t.Errorf("the model and its weights are %q, want %q", got, want)
	}
}
