package llm

import (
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
