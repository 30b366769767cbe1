package files

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/sniff"
)

// A LineFilter turns each line of a file into one line of standard output.
type LineFilter struct {
	In      *Input
	out     *Output
	lines   *bufio.Reader
	longest int64 // bytes in a line
}

// NewLineFilter opens path. The caller must close f.In.
func NewLineFilter(path string, longest int64) (*LineFilter, error) {
	in, err := OpenInput(path)
	if err != nil {
		return nil, err
	}
	out, err := standardOutput(in)
	if err != nil {
		in.Close()
		return nil, err
	}
	return &LineFilter{In: in, out: out, lines: bufio.NewReader(in), longest: longest}, nil
}

// Head returns the start of the input, and waits for no more than one read. If
// the input is UTF-16 it returns nothing, and the lines are converted to UTF-8.
func (f *LineFilter) Head() ([]byte, error) {
	if _, err := f.lines.Peek(1); errors.Is(err, io.EOF) {
		f.lines.Reset(bytes.NewReader(nil)) // a terminal reports its end only once
	} else if err != nil {
		return nil, About(f.In.Name, err)
	}
	head, err := f.lines.Peek(f.lines.Buffered())
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")):
		// PowerShell saves files like this. Their lines cannot be split as bytes.
		terminal.Note("%s is UTF-16, and is read as its text in UTF-8", f.In.Name)
		utf16 := unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM)
		f.lines = bufio.NewReader(utf16.NewDecoder().Reader(f.lines))
		return nil, nil
	case sniff.UTF16(head):
		return nil, About(f.In.Name, errors.New("looks like UTF-16 with no byte-order mark; convert it to UTF-8 first"))
	}
	return head, err
}

// Run converts the lines, and keeps their line endings. A bad line is reported
// and gives an empty one, so that line numbers are the same on both sides.
func (f *LineFilter) Run(ctx context.Context, convert func(line []byte) ([]byte, error)) error {
	ctx = f.In.EndOnStop(ctx)
	bar := terminal.NewProgress(f.In.Name, f.In.Size())
	if terminal.IsTerminal(os.Stdout) || terminal.IsTerminal(f.In.File) {
		bar = nil
	}
	defer bar.Finish()
	var failed error
	var done int64
	for number := 1; ctx.Err() == nil; number++ {
		line, ending, size, readErr := f.next()
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return About(f.In.Name, readErr)
		}
		var result []byte
		var err error
		if size > f.longest {
			err = fmt.Errorf("%w: the line is longer than %d bytes", occ.ErrTooLarge, f.longest)
		} else if size > 0 {
			result, err = convert(line)
		}
		if err != nil {
			bar.Finish()
			terminal.Report(fmt.Errorf("line %d: %w", number, Explain(err)))
			result, failed = nil, terminal.ErrReported
		}
		if _, err := f.out.Write(append(result, ending...)); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			return failed
		}
		done += size + int64(len(ending))
		bar.Set(done)
	}
	return ctx.Err()
}

// next reads a line of any size, but keeps little more than f.longest bytes.
func (f *LineFilter) next() (line []byte, ending string, size int64, err error) {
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

// ErrCut is what [Explain] makes of io.ErrUnexpectedEOF.
var ErrCut = errors.New("the stream is cut short")

// Explain rewords an error of occ.Reader for the user of the command.
func Explain(err error) error {
	switch {
	case errors.Is(err, occ.ErrTooLarge) && strings.Contains(err.Error(), "memory"):
		return fmt.Errorf("%w (see --memory)", err)
	case errors.Is(err, occ.ErrTooLarge):
		return fmt.Errorf("%w (see --max-output)", err)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return ErrCut
	}
	return err
}
