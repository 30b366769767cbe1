package occ_test

import (
	"bytes"
	"encoding/hex"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/gpt2"
	"github.com/occ/occ/predictor/ngram"
)

const goldenFolder = "testdata/v1"

func goldenFile(name string) []byte { return must(os.ReadFile(filepath.Join(goldenFolder, name))) }

// goldenModels returns the models of a base, by their names in testdata/README.md.
// Each is built on first use, which matters under emulation.
func goldenModels(t *testing.T, name string, engine gpt2.Engine) map[string]func() predictor.Model {
	counts := func(opts ...ngram.Option) func() predictor.Model {
		return sync.OnceValue(func() predictor.Model { return must(ngram.New(opts...)) })
	}
	dictionary := ngram.WithDictionary(goldenFile("dictionary.txt"))
	if name == "ngram" {
		return map[string]func() predictor.Model{name: counts(), name + "+dictionary": counts(dictionary)}
	}
	source := name
	if name == "tiny" {
		source = tinyllm.Folder(t, tinyllm.Options{})
	}
	base := openGPT2(t, source, gpt2.WithEngine(engine))
	return map[string]func() predictor.Model{
		name + "+plain":      func() predictor.Model { return base },
		name:                 counts(ngram.WithBase(base)),
		name + "+dictionary": counts(ngram.WithBase(base), dictionary),
	}
}

// TestGolden decodes what earlier releases wrote. CI also runs it on other CPUs.
func TestGolden(t *testing.T) {
	for _, c := range []struct {
		base   string
		engine gpt2.Engine
		files  int
	}{
		{"ngram", gpt2.Auto, 10},
		{"tiny", gpt2.Native, 13},
		{"tiny", gpt2.ONNX, 13},
		{"distilgpt2", gpt2.Native, 13},
		{"distilgpt2", gpt2.ONNX, 13},
		{"gpt2", gpt2.Native, 12},
	} {
		t.Run(c.base+"-"+c.engine.String(), func(t *testing.T) {
			if testing.Short() && (strings.Contains(c.base, "gpt2") || c.engine == gpt2.ONNX) {
				t.Skip("needs a download")
			}
			files := 0
			for name, model := range goldenModels(t, c.base, c.engine) {
				for pattern, test := range map[string]func(*testing.T, string, occ.Option){".*.occ": testGoldenStream, ".*.packets": testGoldenPackets} {
					for _, path := range must(filepath.Glob(filepath.Join(goldenFolder, name+pattern))) {
						files++
						t.Run(filepath.Base(path), func(t *testing.T) { test(t, filepath.Base(path), occ.WithModel(model())) })
					}
				}
			}
			if files != c.files {
				t.Errorf("%d golden files, want %d", files, c.files)
			}
		})
	}
}

func testGoldenStream(t *testing.T, name string, model occ.Option) {
	want := strings.TrimSuffix(name, ".occ") + ".txt"
	if strings.Contains(name, "lossless") {
		want = "message.txt"
	}
	if got, err := decompress(goldenFile(name), model); err != nil || !bytes.Equal(got, goldenFile(want)) {
		t.Errorf("got %q, %v", got, err)
	}
}

func testGoldenPackets(t *testing.T, name string, model occ.Option) {
	codec := must(occ.NewPacketCodec(model))
	for line := range strings.SplitSeq(strings.TrimSpace(string(goldenFile(name))), "\n") {
		packet, want, _ := strings.Cut(line, " ")
		if got, _ := unpack(t, codec, must(hex.DecodeString(packet))); string(got) != must(strconv.Unquote(want)) {
			t.Errorf("got %q, want %s", got, want)
		}
	}
}
