package terminal

import (
	"fmt"

	"github.com/occ/occ"
)

// Summary puts the sizes of a stream in words.
func Summary(s occ.Stats) string {
	text := fmt.Sprintf("%d bytes as %d", s.Bytes, s.Compressed)
	switch saved := s.Bytes - s.Compressed; {
	case s.Bytes == 0:
	case saved >= 0:
		text += fmt.Sprintf(", %d saved (%.0f%%)", saved, 100*Ratio(saved, s.Bytes))
	default:
		text += fmt.Sprintf(", %d more", -saved)
	}
	if s.Guesses > 0 {
		text += fmt.Sprintf(", %d of %d symbols guessed", s.Guesses, s.Symbols)
	}
	return text
}

// Ratio returns a/b, or 0 if b is 0.
func Ratio(a, b int64) float64 {
	if b == 0 {
		return 0
	}
	return float64(a) / float64(b)
}

// Since returns what a stream has carried between two of its figures.
func Since(before, now occ.Stats) occ.Stats {
	return occ.Stats{
		Bytes:      now.Bytes - before.Bytes,
		Compressed: now.Compressed - before.Compressed,
		Symbols:    now.Symbols - before.Symbols,
		Guesses:    now.Guesses - before.Guesses,
	}
}
