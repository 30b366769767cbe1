// Package loss has rules by which a sender may rewrite text so that it takes
// fewer bytes, each with a promise that the reader can act on.
//
// Give a rule to WithLoss of package occ. The reader needs no option and gets
// ordinary text, so rules work with every model, in streams, connections and
// packets. [Within] and [WordsOnly] are two; any [Rule] can be another.
package loss

// A Rule is a way to rewrite text. It must be safe for concurrent use.
type Rule interface {
	// Start returns the rewriter of one stream or packet.
	Start() Rewriter
}

// A Resumer is a [Rule] whose rewriter learns from earlier lines, such as a
// table's header, and can go on with a text after a restart.
type Resumer interface {
	Rule
	// Resume returns a rewriter that continues the text whose state an earlier
	// save returned, also in an earlier release. A nil state starts a new text,
	// and a damaged one is an error.
	//
	// Call save between lines, from the goroutine that calls rewrite. Its result
	// is bounded in size, stays the same while the text's structure does, and
	// must not be modified.
	Resume(state []byte) (rewrite Rewriter, save func() []byte, err error)
}

// A Rewriter is given each piece of a text in turn, and returns its edits to
// that piece, in order and without overlap. It must not change or keep the piece.
type Rewriter func(Piece) []Edit

// A Piece is a line with its line break. It is only a part of one where the
// sender cannot wait for the rest: at a Flush, and after 64 kB.
type Piece struct {
	Text []byte
	// Exact says of each byte whether WriteExact or WithKeep protects it. The
	// sender drops an edit that touches such a byte.
	Exact []bool
	// Starts and Ends say whether the line starts and ends with this piece.
	Starts, Ends bool
	// KeepLength says that something beneath counts the bytes, as HTTP does. The
	// sender then ignores each choice that is not as long as the bytes it replaces.
	KeepLength bool
}

// An Edit replaces the bytes from Start up to End by one of its choices: that
// which the model finds cheapest. To allow no change, make the old text a choice.
type Edit struct {
	Start, End int
	Choices    []string
}

// body returns the text of the piece without its line break.
func (p Piece) body() []byte {
	n := len(p.Text)
	for _, b := range []byte{'\n', '\r'} {
		if n > 0 && p.Text[n-1] == b && p.Ends {
			n--
		}
	}
	return p.Text[:n]
}
