package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/gpt2"
	"github.com/occ/occ/predictor/ngram"
)

// defaultModel is the name of the embedded model.
const defaultModel = "ngram"

// modelFlags choose a model and the engine that runs it.
type modelFlags struct {
	engineFlags
	name       string // "" if the user gave none
	dictionary string
	plain      bool
	verbose    bool
}

func (f *modelFlags) register(cmd *cobra.Command) {
	f.engineFlags.register(cmd)
	flags := cmd.Flags()
	flags.StringVarP(&f.name, "model", "m", "", "`MODEL`: ngram (the default), gpt2, distilgpt2 or a checkpoint's folder")
	flags.StringVarP(&f.dictionary, "dictionary", "D", "", "start the counts from the sample text in `FILE`")
	flags.BoolVar(&f.plain, "plain", false, "use GPT-2 alone, with no counts mixed in")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "print the model, its engine and the sizes on standard error")
}

// An openModel is a model and what it holds on to.
type openModel struct {
	model predictor.Model
	gpt2  *gpt2.Model // the model's base, or nil
}

// open returns the model that the flags ask for, and downloads it if need be.
// The caller must close it.
func (f *modelFlags) open(ctx context.Context) (*openModel, error) {
	if f.plain && f.dictionary != "" {
		return nil, errors.New("-D needs the counts that --plain turns off; give one of them")
	}
	var counts []ngram.Option
	if f.dictionary != "" {
		text, err := os.ReadFile(f.dictionary)
		if err != nil {
			return nil, about("dictionary "+f.dictionary, err)
		}
		counts = append(counts, ngram.WithDictionary(text))
	}

	m := new(openModel)
	var err error
	if f.name != "" && f.name != defaultModel {
		if m.gpt2, err = f.openGPT2(ctx, f.name); err != nil {
			return nil, err
		}
		m.model = m.gpt2
		if !f.plain {
			counts = append(counts, ngram.WithBase(m.gpt2))
		}
	}
	if m.gpt2 == nil || !f.plain {
		if m.model, err = ngram.New(counts...); err != nil {
			m.close()
			return nil, err
		}
	}
	if f.verbose {
		note("model %s", m)
		if m.gpt2 != nil && m.gpt2.Fallback() != nil {
			report(fmt.Errorf("not on ONNX Runtime: %w", m.gpt2.Fallback()))
		}
	}
	return m, nil
}

// engine returns the name of the engine that runs the model, or "" if it needs none.
func (m *openModel) engine() string {
	if m.gpt2 == nil {
		return ""
	}
	return m.gpt2.Engine().String()
}

func (m *openModel) String() string {
	description := predictor.Describe(m.model).String()
	if m.gpt2 == nil {
		return description
	}
	return fmt.Sprintf("%s, on the %s engine", description, m.engine())
}

func (m *openModel) close() {
	if m != nil && m.gpt2 != nil {
		m.gpt2.Close()
	}
}
