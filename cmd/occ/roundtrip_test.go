package main

import (
	"testing"

	"github.com/occ/occ"
)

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
