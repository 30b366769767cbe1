package atomicfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/occ/occ/internal/atomicfile"
)

func start(t *testing.T, target, text string) *atomicfile.File {
	t.Helper()
	f, err := atomicfile.Create(target, 0o666)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Discard)
	if _, err := f.WriteString(text); err != nil {
		t.Fatal(err)
	}
	return f
}

// holds checks a file's text, and how many files its folder has.
func holds(t *testing.T, path, want string, files int) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("the file holds %q (%v), want %q", got, err, want)
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != files {
		t.Errorf("the folder holds %v, want %d files", entries, files)
	}
}

func TestTargetChangesOnlyOnCommit(t *testing.T) {
	target := filepath.Join(t.TempDir(), strings.Repeat("n", 250))
	if err := atomicfile.WriteFile(target, []byte("old"), 0o666); err != nil {
		t.Fatal(err)
	}
	start(t, target, "dropped").Discard()
	holds(t, target, "old", 1)

	f := start(t, target, "new")
	holds(t, target, "old", 2)
	if err := f.Commit(); err != nil {
		t.Fatal(err)
	}
	f.Discard()
	holds(t, target, "new", 1)
}

func TestRemoveLeftoversSparesOtherTargets(t *testing.T) {
	a, b := filepath.Join(t.TempDir(), "a"), "b"
	b = filepath.Join(filepath.Dir(a), b)
	start(t, a, "a").Close()
	other := start(t, b, "b")
	atomicfile.RemoveLeftovers(a)
	if err := other.Commit(); err != nil {
		t.Fatal(err)
	}
	holds(t, b, "b", 1)
}
