package relay

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/uplink"
)

type sent struct{ name, text string }

func merge(t *testing.T, tag bool, messages ...sent) string {
	t.Helper()
	out, err := os.Create(filepath.Join(t.TempDir(), "out"))
	require.NoError(t, err)
	merger := Merger{Printer: Printer{Out: out, Spelling: new(flags.Messages), Guess: new(flags.Guess)}, Tag: tag}
	for _, m := range messages {
		require.NoError(t, merger.Print(m.name, []uplink.Message{{Data: []byte(m.text)}}))
	}
	require.NoError(t, out.Close())
	text, err := os.ReadFile(out.Name())
	require.NoError(t, err)
	return string(text)
}

func TestTwoSendersNeverShareALine(t *testing.T) {
	got := merge(t, false, sent{"a", "one "}, sent{"b", ""}, sent{"a", "two"}, sent{"b", "three\n"}, sent{"a", "four\n"})
	require.Equal(t, "one two\nthree\nfour\n", got)
}

func TestAMessageCannotForgeATag(t *testing.T) {
	got := merge(t, true, sent{"a", "one\nb\ttwo\rb\tthree\r\n"}, sent{"b", "four"})
	require.Equal(t, "a\tone\na\tb\ttwo\ra\tb\tthree\r\nb\tfour\n", got)
}
