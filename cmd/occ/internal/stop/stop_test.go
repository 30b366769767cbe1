package stop

import (
	"context"
	"io"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestWait(t *testing.T) {
	const never = time.Hour
	for name, c := range map[string]struct {
		gentle            bool
		done, again, want time.Duration
		abandoned         bool
	}{
		"a plain command gets the grace time": {false, never, never, Grace, false},
		"a gentle one is waited for":          {true, 9 * time.Second, never, 9 * time.Second, false},
		"but not for ever":                    {true, never, never, Limit, true},
		"a doubled signal counts as one":      {true, 9 * time.Second, time.Millisecond, 9 * time.Second, false},
		"a later signal ends the wait":        {true, never, 2 * time.Second, 2 * time.Second, true},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				gentle.Store(c.gentle)
				done, signals := make(chan struct{}), make(chan os.Signal, 1)
				time.AfterFunc(c.done, func() { close(done) })
				time.AfterFunc(c.again, func() { signals <- os.Interrupt })
				start := time.Now()
				require.Equal(t, c.abandoned, Wait(done, signals))
				require.Equal(t, c.want, time.Since(start))
			})
		})
	}
}

func TestReaderEndsAfterAStop(t *testing.T) {
	const line = "temp=21.5\n"
	for name, c := range map[string]struct {
		pause       time.Duration // between lines
		least, most int           // lines
	}{
		"idle source":    {time.Hour, 1, 1},
		"slow source":    {10 * time.Millisecond, 25, 30},
		"endless source": {0, drainBytes / len(line), drainBytes/len(line) + 1},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				pr, pw := io.Pipe()
				go func() {
					for err := error(nil); err == nil; time.Sleep(c.pause) {
						_, err = io.WriteString(pw, line)
					}
				}()
				ctx, cancel := context.WithCancel(t.Context())
				cancel()
				start := time.Now()
				text, err := io.ReadAll(Reader(ctx, pr))
				require.NoError(t, err)
				require.Less(t, time.Since(start), Grace)
				n := len(text) / len(line)
				require.Equal(t, strings.Repeat(line, n), string(text))
				require.True(t, c.least <= n && n <= c.most, "%d lines", n)
				require.NoError(t, pr.Close())
				time.Sleep(2 * c.pause)
			})
		})
	}
}
