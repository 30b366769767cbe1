package files

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
)

// A Chunk is the text or the error of one read.
type Chunk struct {
	Text []byte
	Err  error
}

// readAhead reads in the background, and closes the channel at its end.
func readAhead(ctx context.Context, in *Input) <-chan Chunk {
	chunks := make(chan Chunk, 1)
	go func() {
		defer close(chunks)
		buf := make([]byte, readSize)
		for {
			n, err := in.Read(buf) // a file gives text or an error, never both
			if errors.Is(err, io.EOF) {
				return
			}
			select {
			case chunks <- Chunk{bytes.Clone(buf[:n]), err}:
			case <-ctx.Done():
				return
			}
			if err != nil {
				return
			}
		}
	}()
	return chunks
}

// ReadLines reads in the background. The last line comes with an error.
func ReadLines(ctx context.Context, r io.Reader) <-chan Chunk {
	lines := make(chan Chunk)
	go func() {
		buffered := bufio.NewReader(r)
		for line := (Chunk{}); line.Err == nil; {
			line.Text, line.Err = buffered.ReadBytes('\n')
			select {
			case lines <- line:
			case <-ctx.Done():
				return
			}
		}
	}()
	return lines
}
