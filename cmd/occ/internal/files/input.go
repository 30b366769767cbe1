package files

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/stop"
)

// standard is the file name that stands for standard input or output.
const standard = "-"

// ByteOrderMark is what some editors put before text in UTF-8.
const ByteOrderMark = "\xef\xbb\xbf"

// An Input is a file or standard input.
type Input struct {
	*os.File
	Name string // for messages
	info fs.FileInfo
	live io.Reader // set by EndOnStop
}

// isLive reports whether the input is a pipe, a socket, a terminal or a serial
// line, whose text arrives over time and cannot be read again.
func (in *Input) isLive() bool {
	return in.info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket|fs.ModeCharDevice) != 0
}

// EndOnStop makes a live input end when ctx does, so that a signal is a normal
// end of its text. It returns the context for the work on that text, which is
// ctx itself if the input is not live.
func (in *Input) EndOnStop(ctx context.Context) context.Context {
	if !in.isLive() {
		return ctx
	}
	in.live = stop.Reader(ctx, in.File)
	return context.WithoutCancel(ctx)
}

// EndsOnStop reports whether EndOnStop has taken effect.
func (in *Input) EndsOnStop() bool { return in.live != nil }

func (in *Input) Read(p []byte) (int, error) {
	if in.live != nil {
		return in.live.Read(p)
	}
	return in.File.Read(p)
}

// WriteTo hides that of os.File, with which io.Copy would bypass Read.
func (in *Input) WriteTo(w io.Writer) (int64, error) { return io.Copy(w, struct{ io.Reader }{in}) }

// OpenInput opens a file, or standard input for "-". The caller must close it.
func OpenInput(path string) (*Input, error) {
	in := &Input{File: os.Stdin, Name: InputName(path)}
	var err error
	if path != standard {
		if in.File, err = os.Open(path); err != nil {
			return nil, About(path, err)
		}
	}
	if in.info, err = in.Stat(); err == nil && in.info.IsDir() {
		err = errors.New("is a directory")
	}
	if err != nil {
		in.Close()
		return nil, About(in.Name, err)
	}
	return in, nil
}

// InputName returns the name that messages use for the input at path.
func InputName(path string) string {
	if path == standard {
		return "standard input"
	}
	return path
}

// AtMostOneFile checks the arguments for OnlyPath.
func AtMostOneFile(cmd *cobra.Command, args []string) error {
	if len(args) > 1 {
		return fmt.Errorf("%s takes at most one file, and was given %d", cmd.Name(), len(args))
	}
	return nil
}

// OnlyPath returns the file of a command that takes at most one.
func OnlyPath(args []string) string {
	if len(args) == 0 {
		return standard
	}
	return args[0]
}

// Close leaves standard input open.
func (in *Input) Close() error {
	if in.File == os.Stdin {
		return nil
	}
	return in.File.Close()
}

// Is reports whether path names the input.
func (in *Input) Is(path string) bool {
	info, err := os.Stat(path)
	return err == nil && os.SameFile(info, in.info)
}

// Size returns the length in bytes, or 0 if it is not known.
func (in *Input) Size() int64 {
	if !in.info.Mode().IsRegular() {
		return 0
	}
	return in.info.Size()
}

// About prefixes an error with a file's name, which replaces any path in the error.
func About(name string, err error) error {
	if err == nil {
		return nil
	}
	switch e := err.(type) { //nolint:errorlint // only the outermost name is dropped
	case *fs.PathError:
		err = e.Err
	case *os.LinkError:
		err = e.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}
