package terminal

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	// patience is how long work may take before it gets a progress bar.
	patience = 500 * time.Millisecond
	// redraw is the time between two drawings.
	redraw = 200 * time.Millisecond
)

// A Progress is a bar on standard error. It shows only on a terminal, and only
// once the work has proved long. A nil *Progress shows nothing.
type Progress struct {
	mu    sync.Mutex
	bar   *progressbar.ProgressBar
	done  int64
	timer *time.Timer // redraws the bar, since a slow model seldom calls Set; nil when finished
	shown bool
}

// NewProgress returns a bar for total bytes of work; 0 is an unknown amount.
// The caller must call Finish.
func NewProgress(label string, total int64) *Progress {
	if Quiet || !IsTerminal(os.Stderr) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	if total <= 0 {
		total = -1
	}
	return &Progress{bar: progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetDescription(shorten(label)),
		progressbar.OptionSetWidth(15),
		progressbar.OptionShowCount(), // also makes it redraw when the percentage is the same
		progressbar.OptionShowBytes(true),
		progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionClearOnFinish(),
	)}
}

// shorten keeps the end of a long label, as a bar that wraps cannot be redrawn.
func shorten(label string) string {
	const most = 18
	if runes := []rune(label); len(runes) > most {
		return "…" + string(runes[len(runes)-most+1:])
	}
	return label
}

// Set says how much of the work is done.
func (p *Progress) Set(done int64) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.done = done; p.timer == nil {
		p.bar.StartWithoutRender()
		p.timer = time.AfterFunc(patience, p.draw)
	}
}

func (p *Progress) draw() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.timer == nil {
		return
	}
	// A full bar would vanish while the last of the work goes on.
	if total := p.bar.GetMax64(); total > 0 {
		p.done = min(p.done, total-1)
	}
	_ = p.bar.Set64(p.done) // a bar that cannot be drawn is no reason to stop
	p.shown = true
	p.timer.Reset(redraw)
}

// Finish takes the bar off the screen, until the next call of Set.
func (p *Progress) Finish() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.timer != nil {
		p.timer.Stop()
	}
	if p.shown {
		_ = p.bar.Clear()
	}
	p.timer, p.shown = nil, false
}

// A MeteredWriter shows how many bytes it has passed on.
type MeteredWriter struct {
	Dst io.Writer
	Bar *Progress
	N   int64
}

func (m *MeteredWriter) Write(p []byte) (int, error) {
	n, err := m.Dst.Write(p)
	m.N += int64(n)
	m.Bar.Set(m.N)
	return n, err
}

// A MeteredReader shows how many bytes an occ.Reader has taken, and stops it
// when ctx ends. The Reader's output would not do, since it comes only once per frame.
type MeteredReader struct {
	*bufio.Reader
	ctx context.Context
	bar *Progress
	n   int64
	// zerosFrom is the offset after the last byte read that was not zero.
	zerosFrom int64
}

// NewMeteredReader returns a reader of src. The bar may be nil.
func NewMeteredReader(ctx context.Context, src io.Reader, bar *Progress) *MeteredReader {
	return &MeteredReader{Reader: bufio.NewReader(src), ctx: ctx, bar: bar}
}

// OnlyZerosFrom reports whether all the bytes from an offset on are zeros. It
// reads on until it can tell.
func (m *MeteredReader) OnlyZerosFrom(offset int64) bool {
	for m.zerosFrom <= offset {
		if _, err := m.ReadByte(); err != nil {
			return errors.Is(err, io.EOF)
		}
	}
	return false
}

// ReadByte implements io.ByteReader.
func (m *MeteredReader) ReadByte() (byte, error) {
	if err := m.ctx.Err(); err != nil {
		return 0, err
	}
	b, err := m.Reader.ReadByte()
	if err != nil {
		return 0, err
	}
	m.n++
	if b != 0 {
		m.zerosFrom = m.n
	}
	m.bar.Set(m.n)
	return b, nil
}
