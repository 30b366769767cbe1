package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/gpt2"
)

// roundTrip checks that the sample comes back whole, and returns its compressed size.
func roundTrip(t *testing.T, model string, engine gpt2.Engine) (size int) {
	t.Helper()
	var out strings.Builder
	if err := run(&out, []byte(sample), model, 0, engine); err != nil {
		t.Fatal(err)
	}
	figures, ok := strings.CutPrefix(out.String(), sample+"\n")
	if _, err := fmt.Sscanf(figures, "%d bytes as %d", new(int), &size); !ok || err != nil {
		t.Fatalf("want the sample and its figures, got:\n%s", &out)
	}
	return size
}

func TestFolder(t *testing.T) {
	roundTrip(t, tinyllm.Folder(t, tinyllm.Options{}), gpt2.Auto)
}

func TestDistilGPT2(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a download")
	}
	if size := roundTrip(t, "distilgpt2", gpt2.Auto); size > len(sample)/3 {
		t.Errorf("%d bytes became %d, want at most a third", len(sample), size)
	}
}
