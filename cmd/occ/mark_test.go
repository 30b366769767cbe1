package main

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
		m := &marker{dst: &out, style: brackets}
		for _, g := range []occ.Span{{Start: 0, End: 1}, {Start: 4, End: 6}, {Start: 6, End: 7}, {Start: 8, End: 13}} {
			m.add(g)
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
	screen := &disarmer{dst: &quoter{dst: &out}}
	for _, piece := range []string{"a\x1b[2J\r\ncafé \xc2", "\x9b\n"} {
		if _, err := io.WriteString(screen, piece); err != nil {
			t.Fatal(err)
		}
	}
	if want := "> a?[2J \n> café ¿\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}

func TestAgrees(t *testing.T) {
	guesses := []occ.Span{{Start: 2, End: 5}, {Start: 10, End: 11}}
	for original, want := range map[string]bool{
		"a cat and a dog":     true,
		"a horse and the dog": true,
		"A cat and a dog":     false,
		"a cat or a dog":      false,
		"a cat and a dog.":    false,
	} {
		if got := agrees([]byte(original), []byte("a ??? and ? dog"), guesses); got != want {
			t.Errorf("%q: got %v", original, got)
		}
	}
}
