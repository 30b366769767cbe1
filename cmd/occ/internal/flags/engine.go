package flags

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/predictor/llm"
)

// Engine is the flags that say how a language model runs. They never change a bit of the output.
type Engine struct {
	engine  engineName
	threads uint16
	tieHead bool // no flag: it is tried where a header does not fit
}

// Register adds the flags to a command.
func (f *Engine) Register(cmd *cobra.Command) {
	cmd.Flags().Var(&f.engine, "engine", "`ENGINE` that runs a language model: auto or native, and for GPT-2 also onnx or cuda")
	cmd.Flags().Uint16Var(&f.threads, "threads", 0, "run a language model on `N` threads (default: one for each core, up to 8)")
}

// Options returns those that the flags ask for, with downloads reported to d.
func (f *Engine) Options(d *Downloads) []llm.Option {
	opts := []llm.Option{llm.WithEngine(f.engine.Engine), llm.WithProgress(d.update)}
	if f.threads > 0 {
		opts = append(opts, llm.WithThreads(int(f.threads)))
	}
	if f.tieHead {
		opts = append(opts, llm.WithTiedHead())
	}
	return opts
}

func (f *Engine) openLLM(ctx context.Context, nameOrFolder string) (*llm.Model, error) {
	d := Downloads{Model: nameOrFolder}
	defer d.Finish()
	return llm.Open(ctx, nameOrFolder, f.Options(&d)...)
}

// engineName is the value of --engine.
type engineName struct{ llm.Engine }

func (e *engineName) Set(name string) error {
	for _, engine := range []llm.Engine{llm.Auto, llm.ONNX, llm.CUDA, llm.Native} {
		if name == engine.String() {
			e.Engine = engine
			return nil
		}
	}
	return errors.New("choose auto, onnx, cuda or native")
}

func (e *engineName) Type() string { return "engine" }

// Downloads announces each file that is fetched, terminal or not, and shows its progress.
type Downloads struct {
	Model string
	file  string
	bar   *terminal.Progress
}

func (d *Downloads) update(file string, done, total int64) {
	if file != d.file {
		d.Finish()
		terminal.Note("downloading %s for %s", file, d.Model)
		d.file, d.bar = file, terminal.NewProgress(file, total)
	}
	d.bar.Set(done)
}

// Finish takes the bar off the screen.
func (d *Downloads) Finish() { d.bar.Finish() }
