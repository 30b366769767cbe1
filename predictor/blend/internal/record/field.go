package record

import (
	"math"

	"github.com/occ/occ/predictor/blend/internal/counts"
)

// A field holds what is known of all the cells that had one name.
type field struct {
	name   uint32  // 0 if this slot of the table is free
	start  uint32  // the position of the previous cell in the history
	token  uint32  // the hash of that cell's token
	next   uint32  // the hash of the token that followed it
	value  float64 // the field's latest number
	gain   float32 // the bits a cell that this field saves on average, compared with the field by position
	detail uint16  // 1 + the index of its Detail, which another field may have taken since; or 0

	lead, length uint8 // the sizes of the previous cell's lead and token
	seen         uint8 // how many cells it has had, up to 255
	echoBack     uint8 // the distance at which it last repeated another number; see echo
	echoRun      Run   // how often in a row it has done so at that distance
	notTime      uint8 // how many cells to skip before looking for a timestamp again
	borrowed     bool  // it was copied from the dictionary, so its previous cell is not a recent one
	upper        bool  // its hexadecimal digits are capitals

	// How often its token is a number, is hexadecimal, differs from the previous
	// one, and, when it differs, has not been seen before.
	numeric, hex, changes, novel share

	// runs says, for each offset in the cell, how often in a row the previous
	// cell's byte has come again. The first index is 1 while the two cells agree
	// so far, and 0 once they have differed.
	runs [2][maxOffset + 1]Run
}

// maxOffset is the last offset in a cell with its own run. Later bytes share it.
const maxOffset = 23

// hexShare is how often a field must look hexadecimal to be read as such: 8%.
// It is low because many hexadecimal numbers have no letter.
const hexShare share = 20

func (f *field) isHex() bool { return f.hex >= hexShare }

// deservesDetail reports whether a field whose token has just changed is worth
// the memory of a Detail. A number is from the field's second cell on. Words
// must wait until the fourth, since many of their fields never come again.
func (f *field) deservesDetail(isNumber bool) bool {
	return f.seen > 0 && isNumber || f.seen > 2
}

// A share is a moving average of a yes or no, from 0 (never) to 255 (always).
type share uint8

const (
	half share = 128
	// maxShareShift sets the slowest rate of a share, 1/16.
	maxShareShift = 4
)

// add moves the share towards 255 or 0. Seen is how many observations it has
// had: the first ones move it further. Steps round up, so it can reach both ends.
func (s *share) add(yes bool, seen uint8) {
	shift := min(seen/2, maxShareShift)
	roundUp := 1<<shift - 1
	if yes {
		*s += share((math.MaxUint8 - int(*s) + roundUp) >> shift)
	} else {
		*s -= share((int(*s) + roundUp) >> shift)
	}
}

// A Run counts successes in a row. It is exact up to ExactRuns. Beyond that it
// counts about one success in 16, so that a byte can tell apart runs of up to
// some 2,000.
type Run uint8

// The largest Run that is an exact count, and the largest of all.
const (
	ExactRuns Run = 128
	MaxRun    Run = math.MaxUint8
)

// add extends the run or ends it. A hash of the position in the text stands in
// for a random number, on which both ends agree.
func (r *Run) add(success bool, position uint32) {
	const sampleBits = 4
	switch {
	case !success:
		*r = 0
	case *r < ExactRuns || *r < MaxRun && position*counts.Golden>>(32-sampleBits) == 0:
		*r++
	}
}

// A Detail is the large part of a field's state. Only fields that vary get one.
type Detail struct {
	// Weights and Experience belong to the caller, which keeps two sets of
	// mixing weights for each field, and a measure of how much each has learned.
	Weights    [2][MaxInputs]float32
	Experience [2]float32

	owner      uint32 // the name of its field
	forecaster forecaster
	clock      clock
}

// MaxInputs is the number of weights in each set of a Detail.
const MaxInputs = 72
