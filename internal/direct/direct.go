// Package direct holds what the embedded models offer to package wire beyond
// the public interfaces of package predictor.
package direct

import "github.com/occ/occ/predictor"

// A Restarter is a predictor whose memory can serve another text.
type Restarter interface {
	predictor.Predictor
	// CanRestart reports whether the predictor is worth keeping, and needs no Close.
	CanRestart() bool
	// Restart makes the predictor like a new one of its model.
	Restart()
}
