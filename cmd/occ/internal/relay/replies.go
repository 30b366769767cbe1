package relay

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

const (
	// pollTime is how often a file of replies is looked at for new ones.
	pollTime = 250 * time.Millisecond
	// maxReplyFile is how much of a file's end is read. It holds tens of thousands
	// of replies, and the later ones tell the most.
	maxReplyFile = 1 << 20
)

// Replies reads a sender's replies from a file, which it follows, or from a pipe.
type Replies struct {
	path     string
	alphabet flags.Alphabet

	isPipe bool
	// piped has the lines of a pipe. A line with the number 0 says that a writer
	// has opened it, or with io.EOF, has closed it.
	piped chan spelled
	idle  bool // the last writer has closed it

	info fs.FileInfo // of the file as it was last read
	seen []byte      // what it then held
}

// OpenReplies starts to read the replies at path, until ctx ends.
func OpenReplies(ctx context.Context, path string, alphabet flags.Alphabet) (*Replies, error) {
	r := &Replies{path: path, alphabet: alphabet}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist): // as it is before the receiver's first run
		terminal.Warn("%s does not exist, so there are no replies yet", path)
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errors.New("is a directory")
	case !info.Mode().IsRegular():
		r.isPipe, r.piped = true, make(chan spelled)
		go r.readPipe(ctx, r.piped, info.Mode()&fs.ModeNamedPipe != 0)
	}
	return r, nil
}

func (r *Replies) readPipe(ctx context.Context, piped chan<- spelled, reopen bool) {
	defer close(piped)
	pass := func(line spelled) error {
		select {
		case piped <- line:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	for {
		f, err := os.Open(r.path) // it waits for a writer
		if err == nil {
			err = errors.Join(pass(spelled{}), eachSpelled(f, r.alphabet, pass), f.Close())
		}
		if pass(spelled{err: cmp.Or(err, io.EOF)}) != nil || err != nil || !reopen {
			return
		}
		time.Sleep(pollTime / 5) // a pipe with no name opens at once, and is at its end again
	}
}

// poll returns the replies that are new in the file, which may have been appended
// to or written afresh. Unless it is the first look, it leaves a line that has no end yet.
func (r *Replies) poll(isFirst bool) (lines []spelled, err error) {
	info, err := os.Stat(r.path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !info.Mode().IsRegular() {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if r.info != nil && info.Size() == r.info.Size() && info.ModTime().Equal(r.info.ModTime()) {
		return nil, nil
	}
	text, err := readEnd(r.path, info.Size())
	if err != nil {
		return nil, err
	}
	if !isFirst {
		text = text[:bytes.LastIndexByte(text, '\n')+1]
	}
	fresh, isAppended := bytes.CutPrefix(text, r.seen)
	before := 0
	if isAppended {
		before = bytes.Count(r.seen, []byte("\n"))
	}
	r.info, r.seen = info, text
	err = eachSpelled(bytes.NewReader(fresh), r.alphabet, func(line spelled) error {
		line.number += before
		lines = append(lines, line)
		return nil
	})
	return lines, err
}

// readEnd returns the lines at the end of a file. It skips whole multiples of half
// of maxReplyFile, so that the start stays put while the file grows.
func readEnd(path string, size int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	const step = maxReplyFile / 2
	skip := max(size/step-1, 0) * step
	text, err := io.ReadAll(io.NewSectionReader(f, skip, maxReplyFile))
	if skip > 0 {
		_, text, _ = bytes.Cut(text, []byte("\n"))
	}
	return text, err
}
