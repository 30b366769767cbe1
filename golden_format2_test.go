package occ_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/ngram"
)

func golden2(name string) []byte { return must(os.ReadFile(filepath.Join("testdata/v2", name))) }

// golden2Model returns the model of a file, by the start of its name.
func golden2Model(name string) predictor.Model {
	switch model, _, _ := strings.Cut(name, "."); model {
	case "ngram":
		return ngram.Default()
	case "blend+prose":
		return must(blend.New(blend.WithDictionary([]byte(strings.Repeat(conversation[8]+"\nУжин в семь?\n", 30)))))
	case "blend+records":
		return must(blend.New(blend.WithDictionary(records(9000, 0))))
	}
	return blend.Default()
}

// TestGolden2 decodes what release 2 wrote. Package blend has the records that reach its larger caps.
func TestGolden2(t *testing.T) {
	digests := golden2("digests.txt")
	require.Equal(t, 20, bytes.Count(digests, []byte("\n")))
	for line := range strings.Lines(string(digests)) {
		name, want, _ := strings.Cut(strings.TrimSpace(line), " ")
		t.Run(name, func(t *testing.T) { assert.Equal(t, want, digest(decodeGolden2(t, name))) })
	}
}

// decodeGolden2 returns the text of a stream, or the messages of a file of packets.
func decodeGolden2(t *testing.T, name string) (text []byte) {
	model := occ.WithModel(golden2Model(name))
	if strings.HasSuffix(name, ".occ") {
		text, err := decompress(golden2(name), model)
		check(t, err)
		return text
	}
	codec := must(occ.NewPacketCodec(model))
	for packet := range strings.FieldsSeq(string(golden2(name))) {
		message, guesses := unpack(t, codec, must(hex.DecodeString(packet)))
		text = fmt.Appendln(text, message, guesses)
	}
	return text
}
