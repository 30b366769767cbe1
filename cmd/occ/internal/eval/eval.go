// Package eval measures the schemes of arXiv 2503.08340, and this library's
// stream, on one text.
//
// Nearly all of the time goes to the model, so the unit of work is the pass:
// one run of a predictor over one segment. Schemes share passes where they can,
// and each finished pass is kept on disk.
package eval

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/occ/occ/predictor"
)

// Config says what to measure.
type Config struct {
	Plain  predictor.Model // for the paper's schemes
	Stream predictor.Model // for the library's stream; it has the tokenizer of Plain

	Segments, Length int // how many segments, and of how many symbols
	Schemes          []string
	Alphas           []float64
	BlockAlphas      []float64 // in place of Alphas for block coding, unless empty
	BlockPasses      int       // after which a block search takes the best it has
	ChangeAlpha      float64   // for the text whose source changes
	Seed             uint64    // of the dropouts

	Jobs  int    // passes that run at once
	Cache string // the folder that keeps finished passes

	// Progress, if set, is told how many bytes of text have been coded. Pass, if
	// set, gets a line on each pass that had to be run. No two calls overlap.
	Progress func(done, total int64)
	Pass     func(line string)
}

// Check reports the first setting that is out of range. It needs no model.
func (c *Config) Check() error {
	switch {
	case c.Segments < 1 || c.Length < 1:
		return errors.New("the number of segments and their length must be at least 1")
	case c.BlockPasses < 1:
		return errors.New("a block search needs at least 1 pass")
	case c.Jobs < 1:
		return errors.New("the number of jobs must be at least 1")
	case len(c.Alphas) == 0 || len(c.Schemes) == 0:
		return errors.New("at least one alpha and one scheme are needed")
	}
	for _, alpha := range slices.Concat(c.Alphas, c.BlockAlphas, []float64{c.ChangeAlpha}) {
		if !(alpha >= 0 && alpha <= 1) {
			return fmt.Errorf("alpha is %v, must be from 0 to 1", alpha)
		}
	}
	return checkSchemes(c.Schemes)
}

// Run measures the schemes on the start of text. If second is not nil, it also
// follows their outages on one segment of text followed by one of second.
func Run(ctx context.Context, c Config, text, second io.Reader) (*Report, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	segments, err := readSegments(text, c.Plain.Tokenizer(), c.Segments, c.Length)
	if err != nil {
		return nil, fmt.Errorf("the text: %w", err)
	}
	cells := c.plan(segments)
	var changing []*cell
	if second != nil {
		other, err := readSegments(second, c.Plain.Tokenizer(), 1, c.Length)
		if err != nil {
			return nil, fmt.Errorf("the second text: %w", err)
		}
		changing = c.planChange(join(segments[0], other[0], c.Plain.Tokenizer()))
	}
	r, err := newRunner(&c)
	if err != nil {
		return nil, err
	}
	if err := r.fill(ctx, slices.Concat(changing, cells)); err != nil {
		return nil, err
	}
	return &Report{
		Plain: predictor.Describe(c.Plain).String(), Stream: predictor.Describe(c.Stream).String(),
		Segments: len(segments), Length: len(segments[0].symbols),
		Rows: rowsOf(cells, len(segments)), Tracks: tracksOf(changing),
		Ran: r.ran, Reused: r.reused,
	}, nil
}

// A cell is one scheme at one α on one segment.
type cell struct {
	scheme  *scheme
	alpha   float64
	segment *segment
	left    int64 // of its share of the progress
	result  *result
}

// plan returns the cells of the table, those of one row next to each other.
func (c *Config) plan(segments []*segment) (cells []*cell) {
	for _, s := range c.chosen() {
		alphas := c.Alphas
		switch {
		case s.name == llmzip:
			alphas = []float64{0}
		case s.searches && len(c.BlockAlphas) > 0:
			alphas = c.BlockAlphas
		}
		for _, alpha := range slices.Compact(slices.Sorted(slices.Values(alphas))) {
			for _, seg := range segments {
				cells = append(cells, &cell{scheme: s, alpha: alpha, segment: seg})
			}
		}
	}
	return cells
}

// planChange returns OCC, and the chosen kinds of block coding, on seg.
func (c *Config) planChange(seg *segment) (cells []*cell) {
	for _, s := range schemes {
		if s.name == online || s.searches && slices.Contains(c.Schemes, s.name) {
			cells = append(cells, &cell{scheme: s, alpha: c.ChangeAlpha, segment: seg})
		}
	}
	return cells
}

// fill gives each cell its result, or returns the first error.
func (r *runner) fill(ctx context.Context, cells []*cell) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	for _, c := range cells {
		c.left = int64(len(c.segment.text))
		if c.scheme.searches && c.alpha > 0 {
			c.left *= int64(min(r.BlockPasses, usualBlockPasses))
		}
		r.total += c.left
	}
	var group sync.WaitGroup
	for _, c := range cells {
		group.Go(func() {
			var err error
			if c.result, err = c.scheme.measure(ctx, r, c); err != nil {
				cancel(err)
				return
			}
			r.advance(c, r.total)
		})
	}
	group.Wait()
	return context.Cause(ctx)
}
