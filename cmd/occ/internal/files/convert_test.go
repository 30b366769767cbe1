package files

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/cmd/occ/internal/terminal"
)

// A copier converts FILE to FILE.occ unchanged, and calls during before it returns.
type copier struct{ during func(in *Input) error }

func (copier) OutputPath(path string) (string, error) {
	if strings.HasSuffix(path, Suffix) {
		return "", errors.New("is already converted")
	}
	return path + Suffix, nil
}

func (c copier) Convert(_ context.Context, out *Output, in *Input) error {
	if _, err := io.Copy(out, in); err != nil || c.during == nil {
		return err
	}
	return c.during(in)
}

// inFolder makes the current folder a new one, with files that hold their own names.
func inFolder(t *testing.T, names ...string) {
	t.Chdir(t.TempDir())
	for _, name := range names {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o777))
		require.NoError(t, os.WriteFile(name, []byte(name), 0o666))
	}
}

// contents returns the text of each file below the current folder.
func contents(t *testing.T) map[string]string {
	all := map[string]string{}
	require.NoError(t, filepath.WalkDir(".", func(path string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var text []byte
			text, err = os.ReadFile(path)
			all[filepath.ToSlash(path)] = string(text)
		}
		return err
	}))
	return all
}

func TestAFailureLeavesItsFileAloneAndTheRestGoOn(t *testing.T) {
	inFolder(t, "bad", "bad.occ", "good")
	c := copier{func(in *Input) error {
		if in.Name == "bad" {
			return io.ErrNoProgress
		}
		return nil
	}}
	err := (&Flags{Remove: true, Force: true}).ConvertAll(t.Context(), c, []string{"bad", "missing", "good"})
	assert.ErrorIs(t, err, terminal.ErrReported)
	assert.Equal(t, map[string]string{"bad": "bad", "bad.occ": "bad.occ", "good.occ": "good"}, contents(t))
}

func TestAFatalErrorOrAStopEndsTheCommand(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, c := range []struct{ result, want error }{{Fatal(io.ErrNoProgress), io.ErrNoProgress}, {nil, context.Canceled}} {
		inFolder(t, "a", "b")
		calls := 0
		err := (&Flags{Remove: true}).ConvertAll(ctx, copier{func(*Input) error {
			if calls++; c.result == nil {
				cancel()
			}
			return c.result
		}}, []string{"a", "b"})
		assert.ErrorContains(t, err, c.want.Error())
		assert.Equal(t, 1, calls)
		assert.Equal(t, map[string]string{"a": "a", "b": "b"}, contents(t))
	}
}

func TestWhatChangesDuringTheWorkIsKept(t *testing.T) {
	for changed, want := range map[string]map[string]string{
		"a":     {"a": "new text", "a.occ": "a"},
		"a.occ": {"a": "a", "a.occ": "new text"},
	} {
		inFolder(t, "a")
		c := copier{func(*Input) error { return os.WriteFile(changed, []byte("new text"), 0o666) }}
		assert.Error(t, (&Flags{Remove: true}).ConvertAll(t.Context(), c, []string{"a"}))
		assert.Equal(t, want, contents(t))
	}
}

func TestRecursionTakesEachSuitableFileOnce(t *testing.T) {
	inFolder(t, "-", "done.occ", "sub/deep/b", "sub/.occ-123")
	require.NoError(t, (&Flags{Recursive: true, Remove: true}).ConvertAll(t.Context(), copier{}, []string{"."}))
	assert.Equal(t, map[string]string{"-.occ": "-", "done.occ": "done.occ", "sub/deep/b.occ": "sub/deep/b", "sub/.occ-123": "sub/.occ-123"}, contents(t))
}

func TestALongLineIsMeasuredButNotKept(t *testing.T) {
	inFolder(t)
	require.NoError(t, os.WriteFile("lines", []byte("short\r\n"+strings.Repeat("x", 100_000)+"\nlast"), 0o666))
	f, err := NewLineFilter("lines", 10)
	require.NoError(t, err)
	defer f.In.Close()
	for _, want := range []struct {
		ending string
		size   int64
		err    error
	}{{"\r\n", 5, nil}, {"\n", 100_000, nil}, {"", 4, io.EOF}} {
		line, ending, size, err := f.next()
		assert.Equal(t, []any{want.ending, want.size, want.err}, []any{ending, size, err})
		assert.Less(t, len(line), 10_000)
	}
}
