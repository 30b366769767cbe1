package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/occ/occ/predictor/gpt2"
)

// engineFlags say how GPT-2 runs. They never change a bit of the output.
type engineFlags struct {
	engine  engineName
	threads uint16
}

func (f *engineFlags) register(cmd *cobra.Command) {
	cmd.Flags().Var(&f.engine, "engine", "`ENGINE` that runs GPT-2: auto, onnx, cuda or native")
	cmd.Flags().Uint16Var(&f.threads, "threads", 0, "run GPT-2 on `N` threads (default: one for each core, up to 8)")
}

func (f *engineFlags) options(d *downloads) []gpt2.Option {
	opts := []gpt2.Option{gpt2.WithEngine(f.engine.Engine), gpt2.WithProgress(d.update)}
	if f.threads > 0 {
		opts = append(opts, gpt2.WithThreads(int(f.threads)))
	}
	return opts
}

func (f *engineFlags) openGPT2(ctx context.Context, nameOrFolder string) (*gpt2.Model, error) {
	d := downloads{model: nameOrFolder}
	defer d.finish()
	return gpt2.Open(ctx, nameOrFolder, f.options(&d)...)
}

// engineName is the value of --engine.
type engineName struct{ gpt2.Engine }

func (e *engineName) Set(name string) error {
	for _, engine := range []gpt2.Engine{gpt2.Auto, gpt2.ONNX, gpt2.CUDA, gpt2.Native} {
		if name == engine.String() {
			e.Engine = engine
			return nil
		}
	}
	return errors.New("choose auto, onnx, cuda or native")
}

func (e *engineName) Type() string { return "engine" }

// downloads announces each file that is fetched, terminal or not, and shows its progress.
type downloads struct {
	model string
	file  string
	bar   *progress
}

func (d *downloads) update(file string, done, total int64) {
	if file != d.file {
		d.finish()
		note("downloading %s for %s", file, d.model)
		d.file, d.bar = file, newProgress(file, total)
	}
	d.bar.set(done)
}

func (d *downloads) finish() { d.bar.finish() }
