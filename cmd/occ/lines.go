package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/sniff"
)

// A lineFilter turns each line of a file into one line of standard output.
type lineFilter struct {
	in      *input
	out     *output
	lines   *bufio.Reader
	longest int64 // bytes in a line
}

// newLineFilter opens path. The caller must close f.in.
func newLineFilter(path string, longest int64) (*lineFilter, error) {
	in, err := openInput(path)
	if err != nil {
		return nil, err
	}
	out, err := standardOutput(in)
	if err != nil {
		in.Close()
		return nil, err
	}
	return &lineFilter{in: in, out: out, lines: bufio.NewReader(in), longest: longest}, nil
}

// head returns the start of the input, or nothing if that is UTF-16, which it
// sets out to convert. It waits for no more than one read.
func (f *lineFilter) head() ([]byte, error) {
	if _, err := f.lines.Peek(1); errors.Is(err, io.EOF) {
		f.lines.Reset(bytes.NewReader(nil)) // a terminal would not give its end twice
	} else if err != nil {
		return nil, about(f.in.name, err)
	}
	head, err := f.lines.Peek(f.lines.Buffered())
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")):
		// As PowerShell saves it. Its lines cannot be split or sent as they are.
		note("%s is UTF-16, and is read as its text in UTF-8", f.in.name)
		utf16 := unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM)
		f.lines = bufio.NewReader(utf16.NewDecoder().Reader(f.lines))
		return nil, nil
	case sniff.UTF16(head):
		return nil, about(f.in.name, errors.New("looks like UTF-16 with no byte-order mark; convert it to UTF-8 first"))
	}
	return head, err
}

// run converts the lines, and ends each as it was ended. A bad line is reported
// and gives an empty one, so that line numbers are the same on both sides.
func (f *lineFilter) run(ctx context.Context, convert func(line []byte) ([]byte, error)) error {
	bar := newProgress(f.in.name, f.in.size())
	if isTerminal(os.Stdout) || isTerminal(f.in.File) {
		bar = nil
	}
	defer bar.finish()
	var failed error
	var done int64
	for number := 1; ctx.Err() == nil; number++ {
		line, ending, size, readErr := f.next()
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return about(f.in.name, readErr)
		}
		var result []byte
		var err error
		if size > f.longest {
			err = fmt.Errorf("%w: the line is longer than %d bytes", occ.ErrTooLarge, f.longest)
		} else if size > 0 {
			result, err = convert(line)
		}
		if err != nil {
			bar.finish()
			report(fmt.Errorf("line %d: %w", number, explain(err)))
			result, failed = nil, errReported
		}
		if _, err := f.out.Write(append(result, ending...)); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			return failed
		}
		done += size + int64(len(ending))
		bar.set(done)
	}
	return ctx.Err()
}

// next reads a line of any size, but holds on to little more than f.longest bytes.
func (f *lineFilter) next() (line []byte, ending string, size int64, err error) {
	for {
		var part []byte
		part, err = f.lines.ReadSlice('\n')
		if int64(len(line)-len("\r")) > f.longest {
			line = line[len(line)-1:] // it may be the CR of the ending
		}
		line, size = append(line, part...), size+int64(len(part))
		if !errors.Is(err, bufio.ErrBufferFull) {
			break
		}
	}
	for _, ending := range []string{"\r\n", "\n"} {
		if text, ok := bytes.CutSuffix(line, []byte(ending)); ok {
			return text, ending, size - int64(len(ending)), err
		}
	}
	return line, "", size, err
}
