package llm

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/occ/occ/internal/tinyllm"
)

// Each checkpoint, as fine-tuning leaves it, must load as the same network as its plain twin.
func TestFineTunedCheckpoints(t *testing.T) {
	type config = map[string]any
	type options = tinyllm.Options
	copyOfEmbedding := func(all map[string]*tinyllm.Tensor) { all["lm_head.weight"] = all["wte.weight"] }
	onlyTheHead := func(all map[string]*tinyllm.Tensor) {
		copyOfEmbedding(all)
		delete(all, "wte.weight")
	}
	for name, c := range map[string]struct{ tuned, twin options }{
		"a list of ends":                  {options{Config: config{"eos_token_id": []int{7, 8}}}, options{}},
		"a list of ends and no start":     {options{Config: config{"bos_token_id": nil, "eos_token_id": []int{9999, 7, 8}}}, options{Config: config{"bos_token_id": 7}}},
		"an empty list of ends":           {options{Config: config{"bos_token_id": nil, "eos_token_id": []int{}}}, options{}},
		"a head saved beside its twin":    {options{Edit: copyOfEmbedding}, options{}},
		"a head saved for its twin":       {options{Edit: onlyTheHead}, options{}},
		"its own head, said to be tied":   {options{Untied: true, Config: config{"tie_word_embeddings": true}}, options{Untied: true}},
		"its own head, with nothing said": {options{Untied: true, Config: config{"tie_word_embeddings": nil}}, options{Untied: true}},
	} {
		t.Run(name, func(t *testing.T) {
			if openTiny(t, c.tuned).Fingerprint() != openTiny(t, c.twin).Fingerprint() {
				t.Error("the checkpoint was misread")
			}
		})
	}
}

// withTokens returns a checkpoint whose tokenizer.json has more entries after the given text.
func withTokens(t *testing.T, o tinyllm.Options, after, entries string) string {
	dir := tinyllm.Folder(t, o)
	file := bytes.Replace(tinyllm.Files(o)["tokenizer.json"], []byte(after), []byte(after+entries), 1)
	if err := os.WriteFile(filepath.Join(dir, "tokenizer.json"), file, 0o644); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestAddedTokensWithoutRowsAreLeftOut(t *testing.T) {
	added := fmt.Sprintf(`{"id":%d,"content":"[SEP]"},{"id":%d,"content":"[PAD]"},`, tinyllm.Vocab, tinyllm.Vocab+1)
	plain, text := openTiny(t, tinyllm.Options{}), []byte("the [SEP] and the [PAD]")
	want, _ := plain.Tokenizer().Encode(nil, text, true)
	for rows := range 3 { // that the network has for the two
		m := mustOpen(t, withTokens(t, tinyllm.Options{Padding: rows}, `"added_tokens":[`, added), WithEngine(Native))
		if got := len(mustPredict(t, mustPredictor(t, m))); got != tinyllm.Vocab+rows {
			t.Errorf("with %d more rows the model has %d symbols", rows, got)
		}
		if got, _ := m.Tokenizer().Encode(nil, text, true); !slices.Equal(got, want) {
			t.Errorf("with %d more rows the text is %v, want %v", rows, got, want)
		}
		if rows == 0 && m.Fingerprint() != plain.Fingerprint() {
			t.Error("tokens that the network lacks change the fingerprint")
		}
	}
}

func TestOrdinaryTokenWithoutARowIsRefused(t *testing.T) {
	_, err := Open(t.Context(), withTokens(t, tinyllm.Options{}, `"vocab":{`, fmt.Sprintf(`"word":%d,`, tinyllm.Vocab)))
	wantError(t, err, "resize_token_embeddings")
}
