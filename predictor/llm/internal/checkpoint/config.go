package checkpoint

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// Limits on a network, far above GPT-2 XL. With a family's limit on magnitudes,
// they keep every float32 of the arithmetic finite.
const (
	maxWidth  = 1 << 13
	maxInner  = 1 << 15
	maxLayers = 1 << 8
	maxRows   = 1 << 22 // of an embedding
)

// minWindow leaves room to restart with half a window and go on.
const minWindow = 4

// A family is the config.json of one kind of network. It knows that kind's tensors.
type family interface {
	// check reports the first setting that is not supported.
	check() error
	// spec describes a config that has passed check.
	spec() spec
	// tensors calls need for each tensor but the embedding and the head.
	tensors(need func(name string, shape ...int))
	// quantise fills w, but for its embedding.
	quantise(q *quantiser, w *weights.Weights)
}

// A spec is what the configs of all families say.
type spec struct {
	weights.Config // with the Vocab of the checkpoint, and no Start
	starts         tokenSettings
	tied           bool
	embedding      string // the name of that tensor
	beyond         string // that of a tensor in the layer after the last
	maxMagnitude   float64
}

// tokenSettings are the entries of config.json that may give the start symbol.
type tokenSettings struct {
	Begin tokenIDs `json:"bos_token_id"`
	End   tokenIDs `json:"eos_token_id"`
}

// tokenIDs is one number or a list of them.
type tokenIDs []int

func (ids *tokenIDs) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	if data[0] != '[' {
		data = slices.Concat([]byte("["), data, []byte("]"))
	}
	return json.Unmarshal(data, (*[]int)(ids))
}

// VocabSize returns the number of symbols that the checkpoint in dir has rows for.
func VocabSize(dir string) (int, error) {
	f, err := readConfig(filepath.Join(dir, "config.json"))
	if err != nil {
		return 0, err
	}
	return f.spec().Vocab, nil
}

func readConfig(path string) (family, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	f, err := parseConfig(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func parseConfig(data []byte) (f family, err error) {
	kind := struct {
		Type string `json:"model_type"`
	}{"gpt2"}
	if err := json.Unmarshal(data, &kind); err != nil {
		return nil, err
	}
	switch kind.Type {
	case "gpt2":
		f, err = parseGPT2(data)
	case "llama":
		f, err = parseLlama(data)
	default:
		err = fmt.Errorf("model_type is %q, but only \"gpt2\" and \"llama\" are supported", kind.Type)
	}
	if err != nil {
		return nil, err
	}
	return f, f.check()
}

// A size is an entry of config.json with its limits.
type size struct {
	name               string
	value, least, most int
}

func checkSizes(sizes ...size) error {
	for _, s := range sizes {
		if s.value < s.least || s.value > s.most {
			return fmt.Errorf("%s is %d, but must be from %d to %d", s.name, s.value, s.least, s.most)
		}
	}
	return nil
}

func checkEpsilon(name string, epsilon float64) error {
	if epsilon < 1e-20 || epsilon > 1 {
		return fmt.Errorf("%s is %g, but must be from 1e-20 to 1", name, epsilon)
	}
	return nil
}

// network returns the shape of the network over the symbols of a tokenizer.
// Only single bytes may lack a row in the checkpoint: the tokenizer adds a
// symbol for each byte that its vocabulary lacks.
func (s spec) network(t Tokenizer) (weights.Config, error) {
	n := s.Config
	n.Vocab = t.Size()
	for symbol := s.Vocab; symbol < n.Vocab; symbol++ {
		if len(t.Bytes(symbol)) != 1 {
			return n, fmt.Errorf("vocab_size is %d, but the tokenizer has %d symbols: "+
				"use the tokenizer that the model was trained with, or call resize_token_embeddings before saving it", s.Vocab, n.Vocab)
		}
	}
	for _, n.Start = range slices.Concat(s.starts.Begin, s.starts.End) {
		if n.Start >= 0 && n.Start < min(n.Vocab, s.Vocab) {
			return n, nil
		}
	}
	// Models that are trained with a smaller tokenizer often keep GPT-2's ids by mistake.
	for n.Start = range n.Vocab {
		if string(t.Bytes(n.Start)) == "<|endoftext|>" {
			return n, nil
		}
	}
	return n, fmt.Errorf("bos_token_id is %d and eos_token_id %d, but the tokenizer has %d symbols and no <|endoftext|>",
		s.starts.Begin, s.starts.End, n.Vocab)
}
