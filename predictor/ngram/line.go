package ngram

import (
	"bytes"

	"github.com/occ/occ/internal/portable"
)

// A lineModel corrects the odds of a line break according to the length of the
// line. A language model sees tokens and not columns, so it cannot tell where
// wrapped text or verse will break. The counts cannot make up for that, because
// they only add mass, and so can hardly make a line break less likely.
type lineModel struct {
	column int
	widest int // the length of the longest recent line; it shrinks by 1 with each shorter one
	// Two tables of log-odds, indexed by the column and by its distance from widest.
	biases [2][lineCells]float32
}

const (
	lineCells   = 64   // the entries of each table
	cellColumns = 3    // the columns that share an entry
	approach    = 48   // how many columns before widest the second table starts
	lineRate    = 0.3  // the learning rate
	maxColumn   = 1000 // keeps the column from overflowing; it is beyond both tables
)

func (l *lineModel) cells() (byColumn, byDistance *float32) {
	cell := func(column int) int { return min(max(column, 0)/cellColumns, lineCells-1) }
	return &l.biases[0][cell(l.column)], &l.biases[1][cell(l.column-l.widest+approach)]
}

// factor returns the factor for the mass of a line break.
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
