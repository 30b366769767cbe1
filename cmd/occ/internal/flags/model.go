package flags

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/dictionary"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/llm"
	"github.com/occ/occ/predictor/ngram"
)

// The names of the embedded models.
const (
	Blend  = "blend"
	Ngram  = "ngram"
	Octets = "octets"
)

// IsEmbedded reports whether a model of that name needs no files.
func IsEmbedded(name string) bool { return name == Blend || name == Ngram || name == Octets }

// Model is the flags that choose a model and the engine that runs it.
type Model struct {
	Engine
	Name         string // "" if the user gave none
	Dictionaries []string
	Plain        bool
	Verbose      bool

	fallback string
}

// Register adds the flags to a command whose default model is fallback.
func (f *Model) Register(cmd *cobra.Command, fallback string) {
	f.Engine.Register(cmd)
	f.fallback = fallback
	switch fallback {
	case Blend:
		fallback = "blend, or ngram with -D"
	case "":
		fallback = "the header's"
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.Name, "model", "m", "", "`MODEL`: blend, octets, ngram, smollm2, smollm2-360m, gpt2, distilgpt2 or a checkpoint's folder (default: "+fallback+")")
	flags.StringArrayVarP(&f.Dictionaries, "dictionary", "D", nil, "start the model from the sample text in `FILE`; for octets, one message a line in hex or Base64")
	flags.BoolVar(&f.Plain, "plain", false, "use a language model alone, with no counts mixed in")
	flags.BoolVarP(&f.Verbose, "verbose", "v", false, "print the model, its engine and the sizes on standard error")
}

// Dictionary returns the path of the dictionary that was given last, or "".
func (f *Model) Dictionary() string {
	if len(f.Dictionaries) == 0 {
		return ""
	}
	return f.Dictionaries[len(f.Dictionaries)-1]
}

// An OpenModel is a model and what it holds on to.
type OpenModel struct {
	Model predictor.Model
	LLM   *llm.Model // the model's base, or nil

	name       string
	path       string // of the dictionary
	dictionary []byte
}

// Open returns the model that the flags ask for, and downloads it if need be.
// The caller must close it.
func (f *Model) Open(ctx context.Context) (m *OpenModel, err error) {
	m = &OpenModel{name: cmp.Or(f.Name, f.fallback), path: f.Dictionary()}
	if m.path != "" {
		if f.Plain {
			return nil, errors.New("-D needs the counts that --plain turns off; give one of them")
		}
		// Release 1 reads no other model, and a dictionary means that there are readers.
		if m.name = cmp.Or(f.Name, Ngram); f.Name == "" && terminal.IsTerminal(os.Stderr) {
			terminal.Warn("-D alone means the model ngram; -m blend at both ends is smaller")
		}
		if m.dictionary, err = dictionary.Read(m.path, m.name == Blend || m.name == Octets); err != nil {
			return nil, err
		}
	}
	if !IsEmbedded(m.name) {
		if m.LLM, err = f.openLLM(ctx, m.name); err != nil {
			return nil, err
		}
	}
	if m.Model = m.LLM; m.LLM == nil || !f.Plain {
		if m.Model, err = m.build(m.dictionary); err != nil {
			m.Close()
			return nil, err
		}
	}
	if f.Verbose {
		terminal.Note("model %s", m)
		if m.LLM != nil && m.LLM.Fallback() != nil {
			terminal.Report(fmt.Errorf("not on ONNX Runtime: %w", m.LLM.Fallback()))
		}
	}
	return m, nil
}

// build returns the model with a dictionary, or with none if that is nil.
func (m *OpenModel) build(text []byte) (predictor.Model, error) {
	if m.name == Octets {
		return buildOctets(m.path, text)
	}
	if m.name == Blend && text == nil {
		return blend.Default(), nil
	}
	if m.name == Blend {
		return blend.New(blend.WithDictionary(text))
	}
	var opts []ngram.Option
	if text != nil {
		opts = append(opts, ngram.WithDictionary(text))
	}
	if m.LLM != nil {
		opts = append(opts, ngram.WithBase(m.LLM))
	}
	return ngram.New(opts...)
}

// Diagnose looks whether the sender had the same dictionary, saved in another
// way. If such a model fits, it returns an error that names the difference.
func (m *OpenModel) Diagnose(fits func(predictor.Model) bool) error {
	if m.dictionary == nil || m.name == Blend || m.name == Octets {
		return nil
	}
	for difference, text := range dictionary.Variants(m.dictionary) {
		if other, err := m.build(text); err == nil && fits(other) {
			return fmt.Errorf("the sender's dictionary is %s saved with %s; the model %s needs the very same bytes", m.path, difference, m.name)
		}
	}
	return nil
}

// Engine returns the name of the engine that runs the model, or "" if it needs none.
func (m *OpenModel) Engine() string {
	if m.LLM == nil {
		return ""
	}
	return m.LLM.Engine().String()
}

func (m *OpenModel) String() string {
	description := predictor.Describe(m.Model).String()
	if m.LLM == nil {
		return description
	}
	return fmt.Sprintf("%s, on the %s engine", description, m.Engine())
}

// Close frees the model, which may be nil.
func (m *OpenModel) Close() {
	if m != nil && m.LLM != nil {
		m.LLM.Close()
	}
}
