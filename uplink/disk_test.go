package uplink_test

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/uplink"
	"github.com/occ/occ/uplink/storetest"
)

func TestMemoryStoreKeepsTheContract(t *testing.T) {
	storetest.Run(t, func(*testing.T) (a, b uplink.Store) {
		store := uplink.NewMemoryStore()
		return store, store
	})
}

func TestDiskStoreKeepsTheContract(t *testing.T) {
	storetest.Run(t, func(t *testing.T) (a, b uplink.Store) {
		dir := t.TempDir()
		a, err := uplink.NewDiskStore(dir)
		require.NoError(t, err)
		b, err = uplink.NewDiskStore(dir)
		require.NoError(t, err)
		return a, b
	})
}

func TestDiskStoreKeepsOnePrivateFileForEachWrittenName(t *testing.T) {
	root := t.TempDir()
	dir := filepath.Join(root, "var", "state")
	store, err := uplink.NewDiskStore(dir)
	require.NoError(t, err)
	written, err := store.Open("../../escape")
	require.NoError(t, err)
	require.NoError(t, written.Append([]byte("secret")))
	require.NoError(t, written.Close())
	onlyOpened, err := store.Open("stranger")
	require.NoError(t, err)
	require.NoError(t, onlyOpened.Close())

	var modes []os.FileMode
	require.NoError(t, filepath.Walk(root, func(path string, info os.FileInfo, err error) error {
		if err == nil && path != root {
			modes = append(modes, info.Mode())
		}
		return err
	}))
	require.Len(t, modes, 3)
	if runtime.GOOS != "windows" {
		require.Equal(t, []os.FileMode{os.ModeDir | 0o700, os.ModeDir | 0o700, 0o600}, modes)
	}
}

func TestDiskStoreNeedsADirectory(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	_, err := uplink.NewDiskStore(file)
	require.ErrorContains(t, err, file)
	_, err = uplink.NewDiskStore("")
	require.ErrorContains(t, err, "no name")
}
