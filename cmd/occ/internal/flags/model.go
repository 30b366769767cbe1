package flags

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/gpt2"
	"github.com/occ/occ/predictor/ngram"
)

// DefaultModel is the name of the embedded model.
const DefaultModel = "ngram"

// Model choose a model and the engine that runs it.
type Model struct {
	Engine
	Name       string // "" if the user gave none
	Dictionary string
	Plain      bool
	Verbose    bool
}

func (f *Model) Register(cmd *cobra.Command) {
	f.Engine.Register(cmd)
	flags := cmd.Flags()
	flags.StringVarP(&f.Name, "model", "m", "", "`MODEL`: ngram (the default), gpt2, distilgpt2 or a checkpoint's folder")
	flags.StringVarP(&f.Dictionary, "dictionary", "D", "", "start the counts from the sample text in `FILE`")
	flags.BoolVar(&f.Plain, "plain", false, "use GPT-2 alone, with no counts mixed in")
	flags.BoolVarP(&f.Verbose, "verbose", "v", false, "print the model, its engine and the sizes on standard error")
}

// An OpenModel is a model and what it holds on to.
type OpenModel struct {
	Model predictor.Model
	GPT2  *gpt2.Model // the model's base, or nil
}

// Open returns the model that the flags ask for, and downloads it if need be.
// The caller must close it.
func (f *Model) Open(ctx context.Context) (*OpenModel, error) {
	if f.Plain && f.Dictionary != "" {
		return nil, errors.New("-D needs the counts that --plain turns off; give one of them")
	}
	var counts []ngram.Option
	if f.Dictionary != "" {
		text, err := os.ReadFile(f.Dictionary)
		if err != nil {
			return nil, files.About("dictionary "+f.Dictionary, err)
		}
		counts = append(counts, ngram.WithDictionary(text))
	}

	m := new(OpenModel)
	var err error
	if f.Name != "" && f.Name != DefaultModel {
		if m.GPT2, err = f.openGPT2(ctx, f.Name); err != nil {
			return nil, err
		}
		m.Model = m.GPT2
		if !f.Plain {
			counts = append(counts, ngram.WithBase(m.GPT2))
		}
	}
	if m.GPT2 == nil || !f.Plain {
		if m.Model, err = ngram.New(counts...); err != nil {
			m.Close()
			return nil, err
		}
	}
	if f.Verbose {
		terminal.Note("model %s", m)
		if m.GPT2 != nil && m.GPT2.Fallback() != nil {
			terminal.Report(fmt.Errorf("not on ONNX Runtime: %w", m.GPT2.Fallback()))
		}
	}
	return m, nil
}

// Engine returns the name of the engine that runs the model, or "" if it needs none.
func (m *OpenModel) Engine() string {
	if m.GPT2 == nil {
		return ""
	}
	return m.GPT2.Engine().String()
}

func (m *OpenModel) String() string {
	description := predictor.Describe(m.Model).String()
	if m.GPT2 == nil {
		return description
	}
	return fmt.Sprintf("%s, on the %s engine", description, m.Engine())
}

func (m *OpenModel) Close() {
	if m != nil && m.GPT2 != nil {
		m.GPT2.Close()
	}
}
