package eval

import (
	"slices"
)

// A Report holds the measurements.
type Report struct {
	Plain, Stream    string // the models
	Segments, Length int    // as the text allowed
	Rows             []Row
	Tracks           []Track // none without a second text
	Ran, Reused      int     // passes
}

// A Row is one code of one scheme at one α, over all segments.
type Row struct {
	scheme *scheme
	code   code

	Alpha      float64
	Rate       float64 // bits a symbol
	Low, High  float64 // the rates of the best and the worst segment
	Distortion float64 // the share of symbols that the reader has wrong
	Outages    float64 // the share of symbols that the reader guessed
	Settings   []float64
}

// label names the row's scheme, and its code if there is a choice.
func (r Row) label() string {
	if len(r.scheme.codes) == 1 {
		return r.scheme.title
	}
	return r.scheme.title + ", " + string(r.code)
}

func rowsOf(cells []*cell, segments int) (rows []Row) {
	for _, s := range schemes {
		for _, c := range s.codes {
			for group := range slices.Chunk(cells, segments) {
				if group[0].scheme == s {
					rows = append(rows, newRow(group, c))
				}
			}
		}
	}
	return rows
}

func newRow(cells []*cell, c code) Row {
	row := Row{scheme: cells[0].scheme, code: c, Alpha: cells[0].alpha}
	var symbols, bits, wrong, outages float64
	var rates []float64
	for _, cell := range cells {
		r := cell.result
		symbols += float64(r.Symbols)
		bits += float64(r.Bits[c])
		wrong += float64(r.Wrong)
		outages += float64(len(r.Outages))
		rates = append(rates, float64(r.Bits[c])/float64(r.Symbols))
		if row.scheme.searches {
			row.Settings = append(row.Settings, r.Setting)
		}
	}
	row.Rate, row.Distortion, row.Outages = bits/symbols, wrong/symbols, outages/symbols
	row.Low, row.High = slices.Min(rates), slices.Max(rates)
	return row
}

// againstDropout returns by what share a row's rate is above that of
// Dropout-LLMZip at the same distortion, on the line between the two nearest
// measurements. ok is false if there are none on both sides.
func (r *Report) againstDropout(row Row) (change float64, ok bool) {
	var below, above *Row
	for i := range r.Rows {
		switch d := &r.Rows[i]; {
		case d.scheme.name != dropout:
		case d.Distortion <= row.Distortion && (below == nil || d.Distortion > below.Distortion):
			below = d
		case d.Distortion > row.Distortion && (above == nil || d.Distortion < above.Distortion):
			above = d
		}
	}
	if row.scheme.name == dropout || below == nil {
		return 0, false
	}
	rate := below.Rate
	if below.Distortion < row.Distortion {
		if above == nil {
			return 0, false
		}
		rate += (above.Rate - below.Rate) * (row.Distortion - below.Distortion) / (above.Distortion - below.Distortion)
	}
	return row.Rate/rate - 1, rate > 0
}

// A Track is one scheme on the text whose source changes halfway.
type Track struct {
	scheme *scheme
	alpha  float64
	result *result
}

func tracksOf(cells []*cell) (tracks []Track) {
	for _, c := range cells {
		tracks = append(tracks, Track{c.scheme, c.alpha, c.result})
	}
	return tracks
}

// outageRate returns that of the symbols from start up to end.
func (t Track) outageRate(start, end int) float64 {
	first, _ := slices.BinarySearch(t.result.Outages, start)
	last, _ := slices.BinarySearch(t.result.Outages, end)
	return float64(last-first) / float64(end-start)
}

// window is the number of symbols in a moving average: 1,000 of 7,000.
func (t Track) window() int { return max(1, t.result.Symbols/7) }

// times returns some hundreds of evenly spaced counts of symbols, from the
// first full window to the end.
func (t Track) times() (times []int) {
	for end := t.result.Symbols; end >= t.window(); end -= max(1, t.window()/40) {
		times = append(times, end)
	}
	slices.Reverse(times)
	return times
}
