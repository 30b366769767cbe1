package main

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/ngram"
)

// namedGPT2 writes a header that names GPT-2, without the download.
type namedGPT2 struct{ predictor.Model }

func (namedGPT2) Describe() predictor.Description { return predictor.Description{Name: "gpt2"} }

func TestHeaderStartsADownloadUnlessAModelIsGiven(t *testing.T) {
	var stream strings.Builder
	w, err := occ.NewWriter(&stream, occ.WithModel(namedGPT2{ngram.Default()}))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := w.Write([]byte("a few words")); errors.Join(err, w.Close()) != nil {
		t.Fatal("could not write the stream")
	}
	mirror := httptest.NewServer(http.NotFoundHandler())
	defer mirror.Close()

	for flag, want := range map[string]string{"--engine=native": "404 Not Found", "--model=ngram": "a few words"} {
		cmd := exec.Command("occ", "decompress", flag)
		cmd.Env = append(cmd.Environ(), "HF_ENDPOINT="+mirror.URL, "HF_HUB_OFFLINE=0", "HF_HUB_CACHE="+t.TempDir(), "OCC_CACHE="+t.TempDir())
		cmd.Stdin = strings.NewReader(stream.String())
		if out, err := cmd.CombinedOutput(); !strings.Contains(string(out), want) {
			t.Errorf("%s: got %q, %v; want %q in it", flag, out, err, want)
		}
	}
}
