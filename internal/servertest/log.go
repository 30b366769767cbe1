//go:build servers

package servertest

import (
	"bytes"
	"sync"
)

// A startupLog collects a server's output until it contains the word by which
// the server says that it is ready. Later output is discarded.
type startupLog struct {
	word  []byte
	ready chan struct{}

	mu   sync.Mutex
	text []byte
}

func newLog(word string) *startupLog {
	return &startupLog{word: []byte(word), ready: make(chan struct{})}
}

func (l *startupLog) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !bytes.Contains(l.text, l.word) {
		if l.text = append(l.text, p...); bytes.Contains(l.text, l.word) {
			close(l.ready)
		}
	}
	return len(p), nil
}

func (l *startupLog) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return string(l.text)
}
