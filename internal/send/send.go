// Package send makes the sender's choices, with one policy for streams and
// packets: what must be exact, what is rewritten or stored, which language the
// text is in, and where the guesses go.
//
// None of this is part of the format. The stream tells the reader all that it
// needs, so a change here cannot break stored streams.
package send

import (
	"regexp"

	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/loss"
)

// A Policy is what the user has asked of the sender.
type Policy struct {
	wire.Settings
	Keep   []*regexp.Regexp
	Rules  []loss.Rule
	Length Length
}
