package relay

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/uplink"
)

func readAll(t *testing.T, spelling string, src io.Reader) (batches []Batch) {
	t.Helper()
	source := Source{Spelling: new(flags.Messages)}
	if spelling != "" {
		require.NoError(t, source.Spelling.Set(spelling))
	}
	for b := range source.Read(t.Context(), src) {
		batches = append(batches, b)
	}
	return batches
}

func TestProgressNamesExactlyTheTextThatWasAccepted(t *testing.T) {
	long := strings.Repeat("x", 2*uplink.MaxMessage+1) + "\n"
	longest := strings.Repeat("y", uplink.MaxMessage-1) + "\n"
	for _, start := range []string{"text\r\n", "\x00\x01 binary\n"} {
		text := start + long + "\n" + long + longest + "last\n"
		var progress Progress
		var accepted []byte
		for _, b := range readAll(t, "", strings.NewReader(text)) {
			for len(b.Messages) > 0 {
				require.LessOrEqual(t, len(b.Messages[0]), uplink.MaxMessage)
				accepted = append(accepted, b.Messages[0]...)
				progress.take(&b, 1)
				unended := len(accepted) - 1 - bytes.LastIndexByte(accepted, '\n')
				require.Equal(t, Progress{Lines: bytes.Count(accepted, []byte("\n")), Bytes: unended}, progress)
			}
		}
		require.Equal(t, text, string(accepted))
	}
}

func TestOnlyWholeLinesOfTextMayBeChanged(t *testing.T) {
	var changeable []byte
	text := "one\n" + strings.Repeat("x", uplink.MaxMessage) + "tail\ntwo\nunended"
	for _, b := range readAll(t, "", strings.NewReader(text)) {
		if !b.Exact {
			changeable = append(changeable, bytes.Join(b.Messages, nil)...)
		}
	}
	require.Equal(t, "one\ntwo\n", string(changeable))
}

func TestABadSpelledLineIsReportedOnceAndTheNextIsRead(t *testing.T) {
	text := "01\nzz\n" + strings.Repeat("00", 4*uplink.MaxMessage) + "\n02 FF\r\n"
	batches := readAll(t, "hex", strings.NewReader(text))
	require.Len(t, batches, 4)
	require.ErrorContains(t, batches[1].Err, "line 2")
	require.ErrorContains(t, batches[2].Err, "line 3: the message is longer")
	require.Equal(t, Batch{Messages: [][]byte{{2, 0xFF}}, Line: 4}, batches[3])
}

func TestWhatWasReadComesBeforeTheErrorThatEndsTheInput(t *testing.T) {
	broken := errors.New("broken")
	batches := readAll(t, "", io.MultiReader(strings.NewReader("cut"), iotest.ErrReader(broken)))
	require.Equal(t, []Batch{{Messages: [][]byte{[]byte("cut")}, Line: 1, Exact: true}, {Err: broken}}, batches)
}
