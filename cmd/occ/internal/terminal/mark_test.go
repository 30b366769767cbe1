package terminal

import (
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/occ/occ"
)

func TestMarkerTakesAnyPieces(t *testing.T) {
	const text = "one two three"
	for size := 1; size <= len(text); size++ {
		var out strings.Builder
		m := &Marker{Dst: &out, Style: Brackets}
		for _, g := range []occ.Span{{Start: 0, End: 1}, {Start: 4, End: 6}, {Start: 6, End: 7}, {Start: 8, End: 13}} {
			m.Add(g)
		}
		for piece := range slices.Chunk([]byte(text), size) {
			if _, err := m.Write(piece); err != nil {
				t.Fatal(err)
			}
		}
		// Neighbours that are written apart get a mark each.
		if got := strings.ReplaceAll(out.String(), "][", ""); got != "[o]ne [two] [three]" || len(m.guesses) > 0 {
			t.Errorf("pieces of %d: got %q, with %d guesses still held", size, &out, len(m.guesses))
		}
	}
}

func TestPeerCannotCommandTheTerminal(t *testing.T) {
	var out strings.Builder
	screen := &Disarmer{Dst: &Quoter{Dst: &out}}
	for _, piece := range []string{"a\x1b[2J\r\ncafé \xc2", "\x9b\n"} {
		if _, err := io.WriteString(screen, piece); err != nil {
			t.Fatal(err)
		}
	}
	if want := "> a?[2J \n> café ¿\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}
