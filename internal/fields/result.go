package fields

import "github.com/occ/occ/internal/decimal"

// A Number is a number in a piece of a line.
type Number struct {
	Start, End int
	Value      decimal.Decimal
	Field      *Field
	// Names are the indices of the scanner's names that apply to it.
	Names []int
	// Doubtful says that it may not be what it seems, and must not change.
	Doubtful bool
	// Align says which end stays in place if its width must not change.
	Align Alignment
	// Minutes says that its last two whole digits are minutes of arc, as in NMEA.
	Minutes bool

	isPair bool // it stands in a key=value pair
}

// A Text is a cell or a value that is no number.
type Text struct {
	Start, End int
	Field      *Field
}

// An Alignment is the side of its column against which a number stands.
type Alignment uint8

// The alignments.
const (
	Unaligned Alignment = iota
	Left
	Right
)

// A Result is what a piece holds. It is valid until the next call of Scan.
type Result struct {
	Numbers []Number // in order
	// Texts are the values that are no numbers, in whole lines, if the scanner finds them.
	Texts []Text
	// Doubts say why readings of named fields may have been passed over.
	Doubts []string
	// Remarks are warnings about numbers that are not in doubt.
	Remarks []string
	// If Checksum is not 0, the two digits of an NMEA checksum start there. It
	// covers the bytes from Covered, which may be negative, up to its star.
	Checksum, Covered int
}
