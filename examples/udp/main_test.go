package main

import (
	"strings"
	"testing"
)

func TestPacketsOutliveTheirNeighbours(t *testing.T) {
	var out strings.Builder
	sent := 0
	if err := run(&out, 140, 0.3, func() bool { sent++; return sent%2 == 1 }); err != nil {
		t.Fatal(err)
	}
	for i, message := range messages {
		want := "dropped: "
		if i%2 == 1 {
			want = " 0 guessed: "
		}
		if want += message + "\n"; !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
}
