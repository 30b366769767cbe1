// Package store keeps quantised weights in the user's cache, and maps them into
// memory, so that a start is quick and processes share them.
package store

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"time"

	"github.com/edsrzf/mmap-go"

	"github.com/occ/occ/internal/fetch"
	"github.com/occ/occ/predictor/llm/internal/checkpoint"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

const (
	// A file holds the weights, then their checkpoint's stamp, their digest, and a CRC of all that.
	trailerSize = 2*sha256.Size + crc32.Size
	// Smaller weights are quantised in a few milliseconds, and not worth a file.
	leastSize = 1 << 20
	// A file that has not been used for so long goes when another is written.
	maxAge = 30 * 24 * time.Hour
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Weights are a checkpoint's quantised weights.
type Weights struct {
	*weights.Weights
	Sum [32]byte // their Digest

	mapped mmap.MMap // nil if they are in ordinary memory
}

// Close releases the weights, which must not be touched again.
func (w *Weights) Close() error {
	w.Weights = nil
	if w.mapped == nil {
		return nil
	}
	return w.mapped.Unmap()
}

// Load returns the weights of c from the cache, or else quantises them and puts
// them there. A cache that cannot be used costs only time.
func Load(ctx context.Context, c *checkpoint.Checkpoint) (*Weights, error) {
	e, err := entryOf(c)
	if err != nil || weights.Size(c.Config) < leastSize {
		return quantise(ctx, c)
	}
	if w, err := e.open(); err == nil {
		return w, nil
	}
	unlock, err := fetch.Lock(ctx, e.path)
	if err != nil {
		return quantise(ctx, c)
	}
	defer unlock()
	if w, err := e.open(); err == nil { // another process has made it meanwhile
		return w, nil
	}
	fresh, err := quantise(ctx, c)
	if err != nil {
		return nil, err
	}
	prune(filepath.Dir(e.path))
	if e.write(fresh) != nil {
		return fresh, nil //nolint:nilerr // the weights work without a cache
	}
	debug.FreeOSMemory() // so that the weights are never in memory twice
	if w, err := e.open(); err == nil {
		return w, nil
	}
	return quantise(ctx, c)
}

func quantise(ctx context.Context, c *checkpoint.Checkpoint) (*Weights, error) {
	w, err := c.Quantise(ctx)
	if err != nil {
		return nil, err
	}
	return &Weights{Weights: w, Sum: w.Digest()}, nil
}

// An entry is the place of one folder's weights in the cache.
type entry struct {
	path   string
	config weights.Config
	stamp  []byte
}

func entryOf(c *checkpoint.Checkpoint) (entry, error) {
	dir, err := fetch.Dir()
	if err != nil {
		return entry{}, err
	}
	folder, err := filepath.Abs(filepath.Dir(c.Files[0]))
	if err != nil {
		return entry{}, err
	}
	stamp := sha256.New()
	// Earlier releases wrote this very line, so they can share the file. The rest of the shape is in config.json.
	n := c.Config
	fmt.Fprintf(stamp, "{%d %d %d %d %d %d %d %v} %d\n",
		n.Vocab, n.Window, n.Width, n.Inner, n.Heads, n.Layers, n.Start, n.Epsilon, binary.NativeEndian.Uint16([]byte{0, 1}))
	if c.TiedButApart { // release 1 ignored such a head, and may have left those weights here
		fmt.Fprintln(stamp, "own head")
	}
	for _, path := range c.Files {
		if err := sample(stamp, path); err != nil {
			return entry{}, err
		}
	}
	key := sha256.Sum256([]byte(folder))
	name := fmt.Sprintf("%x.v%d", key[:8], weights.Version)
	return entry{filepath.Join(dir, "weights", name), c.Config, stamp.Sum(nil)}, nil
}

// sample writes enough of a file to notice a change without reading it all: its
// size and time, and, as copies may keep both, pieces from all over it.
func sample(dst io.Writer, path string) error {
	const pieces, pieceSize = 32, 4096
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	fmt.Fprintln(dst, info.Size(), info.ModTime().UnixNano())
	for at := int64(0); at < info.Size(); at += max(info.Size()/pieces, pieceSize) {
		if _, err := io.Copy(dst, io.NewSectionReader(f, at, pieceSize)); err != nil {
			return err
		}
	}
	return nil
}

func (e entry) write(w *Weights) error {
	trailer := slices.Concat(e.stamp, w.Sum[:])
	crc := crc32.Update(crc32.Checksum(w.Bytes(), castagnoli), castagnoli, trailer)
	return fetch.WriteFile(e.path, func(f io.Writer) error {
		if _, err := f.Write(w.Bytes()); err != nil {
			return err
		}
		_, err := f.Write(binary.LittleEndian.AppendUint32(trailer, crc))
		return err
	})
}

var errStale = errors.New("stale or damaged")

func (e entry) open() (*Weights, error) {
	f, err := os.Open(e.path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := mmap.Map(f, mmap.RDONLY, 0)
	if err != nil {
		return nil, err
	}
	adviseHugePages(data)
	size, end := len(data)-trailerSize, len(data)-crc32.Size
	if int64(size) != weights.Size(e.config) || !bytes.HasPrefix(data[size:], e.stamp) ||
		crc32.Checksum(data[:end], castagnoli) != binary.LittleEndian.Uint32(data[end:]) {
		return nil, errors.Join(errStale, data.Unmap())
	}
	_ = os.Chtimes(e.path, time.Time{}, time.Now()) // for prune; the cache may be read-only
	return &Weights{weights.View(e.config, data[:size]), [32]byte(data[size+sha256.Size : end]), data}, nil
}

// prune removes old weights, such as those of folders that are gone.
func prune(dir string) {
	files, _ := os.ReadDir(dir)
	for _, file := range files {
		if info, err := file.Info(); err == nil && time.Since(info.ModTime()) > maxAge && filepath.Ext(file.Name()) != ".lock" {
			_ = os.Remove(filepath.Join(dir, file.Name()))
		}
	}
}
