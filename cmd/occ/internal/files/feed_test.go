package files

import (
	"fmt"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A transcript is a Flusher that writes the time of each flush into its text.
type transcript struct {
	text  []byte
	start time.Time
	slow  time.Duration // the time that a write takes
	err   error         // of Flush
}

func (w *transcript) Write(p []byte) (int, error) {
	time.Sleep(w.slow)
	w.text = append(w.text, p...)
	return len(p), nil
}

func (w *transcript) Flush() error {
	w.text = fmt.Appendf(w.text, "<%v>", time.Since(w.start))
	return w.err
}

// feedPieces gives the feed one piece every 100 ms, and ends the input a second after the last.
func feedPieces(t *testing.T, f feed, w *transcript, pieces ...string) error {
	f.w, f.dst, f.Started, f.Flushed, w.start = w, w, func([]byte) {}, func() {}, time.Now()
	chunks := make(chan Chunk, len(pieces))
	go func() {
		for _, piece := range pieces {
			if piece != "" {
				chunks <- Chunk{Text: []byte(piece)}
			}
			time.Sleep(100 * time.Millisecond)
		}
		time.Sleep(time.Second)
		close(chunks)
	}()
	defer time.Sleep(time.Minute) // lets the input end
	return f.run(t.Context(), chunks)
}

func TestWhenAFeederFlushes(t *testing.T) {
	every := func(d time.Duration) Feeder { return Feeder{Every: &d} }
	for name, c := range map[string]struct {
		feeder Feeder
		file   bool
		slow   time.Duration
		pieces []string
		want   string
	}{
		"by default":          {pieces: []string{"a\n", "b\n", "c\n", "d"}, want: "a\nb\nc\n<250ms>d<550ms>"},
		"a busy pipe":         {slow: 150 * time.Millisecond, pieces: []string{"a", "b", "c", "d"}, want: "abcd<850ms>"},
		"a file":              {feeder: every(0), file: true, pieces: []string{"a\n", "b\n"}, want: "a\nb\n"},
		"each line":           {feeder: every(0), pieces: []string{"a\nb\nc", "d\n", "e"}, want: "a\n<0s>b\n<0s>cd\n<100ms>e<450ms>"},
		"a chosen time":       {feeder: every(550 * time.Millisecond), pieces: []string{"", "a", "", "", "", "", "b", "c"}, want: "ab<650ms>c<1.25s>"},
		"the input ends":      {feeder: every(time.Hour), pieces: []string{"a\n"}, want: "a\n"},
		"only whole lines":    {feeder: Feeder{WholeLines: true}, pieces: []string{"a\nb", "c\nd"}, want: "a\nbc\n<250ms>d"},
		"only half of a line": {feeder: Feeder{WholeLines: true, Every: new(time.Millisecond)}, pieces: []string{"a", "b\n"}, want: "ab\n<101ms>"},
	} {
		synctest.Test(t, func(t *testing.T) {
			w := &transcript{slow: c.slow}
			require.NoError(t, feedPieces(t, feed{Feeder: c.feeder, live: !c.file}, w, c.pieces...))
			assert.Equal(t, c.want, string(w.text), name)
		})
	}
}

func TestAFailedFlushEndsTheFeed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &transcript{err: io.ErrClosedPipe}
		assert.ErrorIs(t, feedPieces(t, feed{live: true}, w, "a", "", "", "b"), io.ErrClosedPipe)
		assert.Equal(t, "a<250ms>", string(w.text))
	})
}
