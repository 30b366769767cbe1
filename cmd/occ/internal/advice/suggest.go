package advice

import (
	"cmp"
	"context"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/fields"
	"github.com/occ/occ/loss"
)

const (
	// maxSuggestions bounds the fields that are tried, the dearest first.
	maxSuggestions = 9
	// worthwhile is the share of a field's cost that a tolerance must save.
	worthwhile = 0.1
	// A position's spread says nothing of the precision that it needs. These steps
	// are about 11 m of latitude in degrees, and 19 m in minutes.
	degreeStep, minuteStep = 0.0001, 0.01
)

// stepsInSpread are the resolutions that are tried, as the number of steps that
// span nine tenths of a field's values.
var stepsInSpread = []float64{50, 15}

var positionName = regexp.MustCompile(`(?i)(^|[^a-z])(lat|lon|lng|latitude|longitude)($|[^a-z])`)

// Suggest finds a tolerance for each of the dearest fields that look like
// measurements, and measures what it saves. It returns the share of the size
// that they save together.
func (s *Survey) Suggest(ctx context.Context) (share float64, err error) {
	candidates := slices.DeleteFunc(slices.Clone(s.Fields), func(f *Field) bool { return !f.isMeasurement() })
	if len(candidates) == 0 {
		return 0, nil
	}
	slices.SortStableFunc(candidates, func(a, b *Field) int { return cmp.Compare(b.Cost, a.Cost) })
	exact, err := s.size()
	if err != nil {
		return 0, err
	}
	for _, f := range candidates[:min(len(candidates), maxSuggestions)] {
		for _, limit := range f.limits() {
			size, err := s.size(limit)
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return 0, err
			}
			if saving := float64(exact-size) / float64(s.Lines); saving > worthwhile*f.Cost {
				f.Within, f.Saving = limit, saving
				break
			}
		}
	}
	size, err := s.size(s.Limits()...)
	return float64(exact-size) / float64(exact), err
}

// Limits returns those that Suggest has found.
func (s *Survey) Limits() (limits []string) {
	for _, f := range s.Fields {
		if f.Within != "" {
			limits = append(limits, f.Within)
		}
	}
	return limits
}

func (s *Survey) size(limits ...string) (int64, error) {
	rule, err := loss.Within(limits...)
	if err != nil {
		return 0, err
	}
	return Size(s.text, occ.WithModel(s.model), occ.WithLoss(rule))
}

// Size returns the size of a text as one stream.
func Size(text []byte, opts ...occ.Option) (int64, error) {
	w, err := occ.NewWriter(io.Discard, opts...)
	if err != nil {
		return 0, err
	}
	_, err = w.Write(text)
	err = cmp.Or(err, w.Close())
	return w.Stats().Compressed, err
}

// isMeasurement reports whether a field's name and values are those of something
// that was measured, and not of a time, a counter or an identifier.
func (f *Field) isMeasurement() bool {
	if f.isTime || 2*len(f.values) < f.count || strings.TrimSpace(f.Name) == "" {
		return false
	}
	rises, falls := 0, 0
	for i := 1; i < len(f.values); i++ {
		switch cmp.Compare(f.values[i], f.values[i-1]) {
		case 1:
			rises++
		case -1:
			falls++
		}
	}
	// A clock or a counter moves one way, except where it starts again.
	wanders := 8*min(rises, falls) > rises+falls
	const fewChanges = 10
	switch fields.KindOf(f.Name) {
	case fields.Measure:
		return wanders || f.decimals > 0 || rises+falls < fewChanges
	case fields.Value:
		return wanders
	case fields.Unknown:
		return f.isPosition || wanders && f.decimals > 0
	}
	return false
}

// limits returns those that are worth a try, the finest first.
func (f *Field) limits() (limits []string) {
	sorted := slices.Sorted(slices.Values(f.values))
	margin := len(sorted) / 20
	// Marks for a missing value would widen the spread, so it is at most four times that of the middle half.
	spread := sorted[len(sorted)-1-margin] - sorted[margin]
	if middle := sorted[len(sorted)-1-len(sorted)/4] - sorted[len(sorted)/4]; middle > 0 {
		spread = min(spread, 4*middle)
	}
	for _, steps := range stepsInSpread {
		step := spread / steps
		if f.isPosition {
			step = min(step, minuteStep)
		} else if positionName.MatchString(f.Name) {
			step = min(step, degreeStep)
		}
		if step <= 0 || math.IsInf(step, 0) {
			break
		}
		// The tolerance is half of a step of 1, 2 or 5 times a power of ten.
		mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(step, 'e', 3, 64), "e")
		half := [10]string{1: "0.5", "1", "1", "1", "2.5", "2.5", "2.5", "2.5", "2.5"}[mantissa[0]-'0']
		tolerance, _ := strconv.ParseFloat(half+"e"+exponent, 64)
		if tolerance > 0.75*math.Pow10(-f.decimals) { // a smaller one could change nothing
			limits = append(limits, f.Name+"="+strconv.FormatFloat(tolerance, 'f', -1, 64))
		}
	}
	return slices.Compact(limits)
}
