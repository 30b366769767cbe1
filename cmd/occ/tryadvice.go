package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/occ/occ/cmd/occ/internal/advice"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/relay"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/send"
	"github.com/occ/occ/predictor"
)

// maxFieldRows is the number of fields that try lists, the dearest first.
const maxFieldRows = 24

// measureFields finds what each field costs in the text that the reader gets,
// and suggests tolerances if no loss has been chosen yet.
func (t *trial) measureFields(ctx context.Context, f *figures, text []byte, model predictor.Model) (err error) {
	if !isPlainText(text) || send.IsFramed(model) { // which cannot take the tolerances that this would suggest
		return nil
	}
	survey, err := advice.NewSurvey(text, model)
	if err != nil || len(survey.Fields) == 0 {
		return err
	}
	f.Costs = survey
	for _, field := range survey.Fields {
		if field.HasNumbers() {
			f.Fields = append(f.Fields, field.Name)
		}
	}
	if !t.loss.IsLossy() {
		f.SuggestedSaving, err = survey.Suggest(ctx)
	}
	return err
}

func isPlainText(text []byte) bool { return len(text) > 0 && relay.IsText(text) }

// appendAdvice lists the fields, and says what the user could try next.
func (t *trial) appendAdvice(b []byte, f *figures, original []byte) []byte {
	if f.Costs != nil {
		b = appendCosts(append(b, '\n'), f.Costs, f.Lines)
	}
	switch binary := t.binaryAdvice(original); {
	case binary != "":
		b = append(b, binary...)
	case t.loss.IsLossy() || !isPlainText(original):
	case t.models.Name == flags.Octets:
		b = append(b, "\nThis is text, for which -m blend is smaller.\n"...)
	case f.Costs == nil:
		b = append(b, "\nFor short messages, try --words-only, a dictionary (occ dict build), or -m smollm2.\n"...)
	case len(f.Costs.Limits()) == 0:
		b = append(b, "\nNo field looks like a measurement that would be cheaper if it were rounded.\n"...)
	default:
		b = fmt.Appendf(b, "\nTogether these tolerances save %.0f%%. Check each against the precision that you need:\n ", 100*f.SuggestedSaving)
		for _, limit := range f.Costs.Limits() {
			b = fmt.Appendf(b, " --within '%s'", strings.ReplaceAll(terminal.Printable(limit), "'", `'\''`))
		}
		b = append(b, '\n')
	}
	return b
}

func appendCosts(b []byte, s *advice.Survey, lines int64) []byte {
	const restName = "(the rest)"
	shown, rest := slices.Clone(s.Fields), s.Rest
	slices.SortStableFunc(shown, func(a, b *advice.Field) int { return cmp.Compare(b.Cost, a.Cost) })
	for len(shown) > maxFieldRows {
		shown, rest = shown[:len(shown)-1], rest+shown[len(shown)-1].Cost
	}
	width := len(restName)
	for _, f := range shown {
		width = max(width, utf8.RuneCountInString(f.Name))
	}
	b = fmt.Appendf(b, "%-*s %10s", width, "field", "bytes/line")
	if len(s.Limits()) > 0 {
		b = fmt.Appendf(b, " %12s %10s", "tolerance", "would save")
	}
	for _, f := range shown {
		b = fmt.Appendf(b, "\n%-*s %10.2f", width, terminal.Printable(f.Name), f.Cost)
		if f.Within != "" {
			b = fmt.Appendf(b, " %12s %10.2f", strings.TrimPrefix(f.Within, f.Name+"="), f.Saving)
		}
	}
	b = fmt.Appendf(b, "\n%-*s %10.2f\n", width, restName, rest)
	if int64(s.Lines) < lines {
		b = fmt.Appendf(b, "These are of the first %d lines.\n", s.Lines)
	}
	return b
}
