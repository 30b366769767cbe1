package words

import (
	"slices"
	"strings"
	"testing"
)

func TestNext(t *testing.T) {
	long := strings.Repeat("a", Long)
	for _, want := range [][]string{
		{"Hello", ",", " world", "!!"},
		{"I", "'ll", " say", " it", "'s", " '", "S", "'", "r"},
		{"!'", "s"},
		{"a", "  ", " b", "\n", "\n", "c", "\t", "d", "  "},
		{"x", "12", " 3", ".", "½"},
		{"naïve", " Привет", "\u00a0", "世界", "。"},
		{"a", "\xff\x00\xe4\xb8", "b", " \xc3"},
		{"a", "\U0002EBF0", "b"}, // a letter since Unicode 15.1 only
		{long, long, "aa", " b"},
		{long[1:] + "世", "界"},
	} {
		checkWords(t, Splitter{}, want)
	}
}

func TestSingleDigits(t *testing.T) {
	for _, want := range [][]string{
		{"x", "1", "2", " ", "3", ".", "½", "٣", " b"},
		{"a", "  ", "1", "'s", "\n\n", "2", " ", " b", " -", "4"},
	} {
		checkWords(t, Splitter{Digits: true}, want)
	}
}

// checkWords splits the words joined, whole and as they arrive byte by byte.
func checkWords(t *testing.T, s Splitter, want []string) {
	t.Helper()
	text := []byte(strings.Join(want, ""))
	var got []string
	for len(text) > 0 {
		n := s.Next(text, true)
		for cut := range len(text) + 1 {
			if early := s.Next(text[:cut], false); early != 0 && early != n {
				t.Errorf("the first word of %q has %d bytes, but %d after %d bytes", text, n, early, cut)
			}
		}
		got, text = append(got, string(text[:n])), text[n:]
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
