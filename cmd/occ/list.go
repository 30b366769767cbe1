package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/predictor"
)

// A lister makes a row of a table of each file.
type lister struct {
	*decompressor
	table *tabwriter.Writer
}

func (d *decompressor) list(ctx context.Context, paths []string) error {
	l := lister{d, tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)}
	fmt.Fprintln(l.table, "FORMAT\tMODEL\tLOSS\tCOMPRESSED\tTEXT\tRATIO\tFILE")
	defer d.shelf.Close()
	err := (&files.Flags{Stdout: true, Recursive: d.files.Recursive}).ConvertAll(ctx, l, paths)
	return errors.Join(err, files.About("standard output", l.table.Flush()))
}

var errNoModel = errors.New("the model is not at hand")

// Convert decodes a file, as no stream records its length. Where that would
// take a dictionary or a language model that the flags do not name, the length
// stays open.
func (l lister) Convert(ctx context.Context, _ *files.Output, in *files.Input) error {
	if err := l.checkInput(in); err != nil {
		return err
	}
	var formats, models, losses []string
	note := func(list *[]string, text string) {
		if !slices.Contains(*list, text) && len(*list) < 4 {
			*list = append(*list, text)
		}
	}
	src := terminal.NewMeteredReader(ctx, in, nil)
	stats, err := l.copyText(io.Discard, src, nil, nil, func(h occ.Header) (predictor.Model, error) {
		note(&formats, fmt.Sprint(h.Format))
		if h.Model.Dictionary {
			note(&models, fmt.Sprintf("%v (%x)", h.Model, h.Fingerprint))
		} else {
			note(&models, h.Model.String())
		}
		if h.Rewritten {
			note(&losses, "rewritten")
		}
		if h.Alpha > 0 {
			note(&losses, fmt.Sprint("guesses up to ", h.Alpha))
		}
		if !flags.IsEmbedded(h.Model.Name) && l.models.Name == "" || h.Model.Dictionary && l.models.Dictionary() == "" {
			return nil, errNoModel
		}
		return l.shelf.ModelFor(ctx, l.models, h)
	})
	sizes := fmt.Sprintf("%d\t%d\t%.2f", stats.Compressed, stats.Bytes, terminal.Ratio(stats.Bytes, stats.Compressed))
	if errors.Is(err, errNoModel) {
		var rest int64
		rest, err = io.Copy(io.Discard, src.Reader)
		sizes = fmt.Sprintf("%d\t-\t-", stats.Compressed+rest)
	}
	if err != nil {
		return err
	}
	if losses == nil {
		losses = []string{"none"}
	}
	fmt.Fprintf(l.table, "%s\t%s\t%s\t%s\t%s\n", strings.Join(formats, ", "), strings.Join(models, ", "), strings.Join(losses, ", "), sizes, in.Name)
	return nil
}
