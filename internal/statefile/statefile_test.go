package statefile

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/atomicfile"
	"github.com/occ/occ/internal/wire"
)

// The file in testdata is the state "pump-7" with this text. It is never regenerated.
const goldenName, goldenText = "pump-7", "first append, second append"

func golden(t *testing.T) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", fileName(goldenName)))
	require.NoError(t, err)
	return content
}

// openWith opens a state whose file has that content, or has no file if it is nil.
func openWith(t *testing.T, content []byte) *File {
	t.Helper()
	f, err := Open(t.TempDir(), goldenName)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, f.Close()) })
	if content != nil {
		require.NoError(t, os.WriteFile(f.path, content, fileMode))
	}
	return f
}

func load(t *testing.T, f *File) string {
	t.Helper()
	data, err := f.Load()
	require.NoError(t, err)
	return string(data)
}

func TestGolden(t *testing.T) {
	require.Equal(t, goldenText, load(t, openWith(t, golden(t))))

	f := openWith(t, nil)
	require.NoError(t, f.Append([]byte(goldenText[:14])))
	require.NoError(t, f.Append([]byte(goldenText[14:])))
	written, err := os.ReadFile(f.path)
	require.NoError(t, err)
	require.Equal(t, golden(t), written)
}

func TestEveryFlippedByteAndEveryCutIsDamage(t *testing.T) {
	f, whole := openWith(t, nil), golden(t)
	for i := range whole {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 1 << (i % 8)
		for _, content := range [][]byte{flipped, whole[:i]} {
			require.NoError(t, os.WriteFile(f.path, content, fileMode))
			_ = f.Append([]byte("more")) // which must not hide the damage
			_, err := f.Load()
			require.ErrorIs(t, err, wire.ErrDamaged, "byte %d", i)
			require.ErrorContains(t, err, f.path)
		}
	}
}

func TestNewerVersionIsNotDamage(t *testing.T) {
	content := golden(t)
	content[len(magic)]++
	binary.BigEndian.PutUint32(content[headerSize-4:], crc32.Checksum(content[:headerSize-4], castagnoli))
	_, err := openWith(t, content).Load()
	require.ErrorIs(t, err, wire.ErrVersion)
}

func TestFileRemovedWhileOpenIsNoFreshStart(t *testing.T) {
	f := openWith(t, golden(t))
	load(t, f)
	require.NoError(t, os.Remove(f.path))
	require.ErrorIs(t, f.Append([]byte("more")), fs.ErrNotExist)
}

func TestInterruptedWritesAreDropped(t *testing.T) {
	f := openWith(t, append(golden(t), "half of a long append"...))
	dir := filepath.Dir(f.path)
	leftover := filepath.Join(dir, atomicfile.Prefix+fileName(goldenName))
	require.NoError(t, os.WriteFile(leftover, []byte("half of a replacement"), fileMode))
	require.NoError(t, f.Close())

	f, err := Open(dir, goldenName)
	require.NoError(t, err)
	defer f.Close()
	require.NoFileExists(t, leftover)
	require.Equal(t, goldenText, load(t, f))
	require.NoError(t, f.Append([]byte("!")))
	require.Equal(t, goldenText+"!", load(t, f))
}

// A fakeDisk notes what a power cut could leave, and can run out of space.
type fakeDisk struct {
	synced, cached []byte
	afterCut       [][]byte
	calls, failAt  int
}

func (d *fakeDisk) fail() error {
	if d.calls++; d.calls == d.failAt {
		return syscall.ENOSPC
	}
	return nil
}

func overwrite(content, data []byte, offset int64) []byte {
	grown := append(bytes.Clone(content), make([]byte, max(0, int(offset)+len(data)-len(content)))...)
	copy(grown[offset:], data)
	return grown
}

func (d *fakeDisk) WriteAt(data []byte, offset int64) (int, error) {
	err := d.fail()
	if err != nil && offset > 0 {
		data = data[:len(data)/2]
	}
	d.cached = overwrite(d.cached, data, offset)
	// This write may reach the disk with the unsynced ones before it, or without them.
	d.afterCut = append(d.afterCut, d.cached, overwrite(d.synced, data, offset))
	return len(data), err
}

func (d *fakeDisk) Sync() error {
	err := d.fail()
	if err == nil {
		d.synced = d.cached
	}
	return err
}

func (d *fakeDisk) Truncate(size int64) error {
	d.cached = d.cached[:size]
	return nil
}

func TestAppendSurvivesAPowerCutOrAFullDiskAtEveryStep(t *testing.T) {
	const more, steps = ", third append", 4
	for failAt := 0; failAt <= steps; failAt++ {
		d := &fakeDisk{synced: golden(t), cached: golden(t), failAt: failAt}
		err := commit(d, header{}.extend([]byte(goldenText)), []byte(more))
		if failAt == 0 {
			require.NoError(t, err)
			require.Equal(t, steps, d.calls)
			require.Equal(t, goldenText+more, load(t, openWith(t, d.synced)))
		} else {
			require.ErrorIs(t, err, syscall.ENOSPC)
			require.Equal(t, goldenText, load(t, openWith(t, d.cached)))
		}
		for _, content := range d.afterCut {
			require.Contains(t, []string{goldenText, goldenText + more}, load(t, openWith(t, content)))
		}
	}
}
