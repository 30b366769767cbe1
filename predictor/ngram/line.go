package ngram

import (
	"bytes"

	"github.com/occ/occ/internal/portable"
)

// A lineModel corrects the odds of a line break by how long the line is. A
// language model sees tokens and not columns, so it cannot tell where wrapped
// text or verse will break; and counts can raise odds, but hardly lower them.
type lineModel struct {
	column int
	widest int // follows the longest of the recent lines
	// Log-odds, by the column and by its distance from the widest.
	biases [2][lineCells]float32
}

const (
	lineCells   = 64
	cellColumns = 3
	lineRate    = 0.3
	maxColumn   = 1000
)

func (l *lineModel) cells() (byColumn, byDistance *float32) {
	cell := func(column int) int { return min(max(column, 0)/cellColumns, lineCells-1) }
	return &l.biases[0][cell(l.column)], &l.biases[1][cell(l.column-l.widest+48)]
}

// factor returns what the mass of a line break is multiplied by.
func (l *lineModel) factor() float64 {
	a, b := l.cells()
	return float64(portable.QuickExp2(min(max(*a+*b, minScore), maxScore)))
}

// learn takes the probability that a line break had, and whether one came.
func (l *lineModel) learn(probability float32, came bool) {
	miss := -probability
	if came {
		miss++
	}
	a, b := l.cells()
	*a += float32(lineRate * miss)
	*b += float32(lineRate * miss)
}

func (l *lineModel) advance(text []byte) {
	if end := bytes.LastIndexByte(text, '\n'); end >= 0 {
		l.widest = max(l.column, l.widest-1)
		l.column, text = 0, text[end+1:]
	}
	l.column = min(l.column+len(text), maxColumn)
}
