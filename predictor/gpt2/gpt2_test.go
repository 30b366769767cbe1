package gpt2_test

import (
	"errors"
	"io/fs"
	"testing"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/gpt2"
)

func TestOptionsTakeEffect(t *testing.T) {
	dir := tinyllm.Folder(t, tinyllm.Options{})
	if m, err := gpt2.Open(t.Context(), dir, gpt2.WithEngine(gpt2.Native), gpt2.WithThreads(0)); m != nil || err == nil {
		t.Errorf("no threads gave %v, %v", m, err)
	}
	m, err := gpt2.Open(t.Context(), dir, gpt2.WithEngine(gpt2.Native))
	if err != nil {
		t.Fatal(err)
	}
	defer m.Close()
	if m.Engine() != gpt2.Native || m.Engine().String() != "native" {
		t.Errorf("the engine is %v", m.Engine())
	}
}

func TestNewerNamesStillMeanFolders(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("OCC_CACHE", t.TempDir())
	t.Setenv("HF_HUB_OFFLINE", "1")
	if err := gpt2.Pull(t.Context(), "smollm2"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want a missing folder", err)
	}
	if entries, err := gpt2.List(); err != nil || len(entries) != 2 {
		t.Errorf("the list is %v, %v", entries, err)
	}
}
