// Package keys reads and makes the files of pre-shared keys.
//
// Each line is a key in hex, or a sender's name and then its key. Empty lines and
// those that start with # are skipped. So a collector's file can be the files
// of its senders, joined.
package keys

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"

	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/internal/transport"
)

const (
	newSize          = 32
	minSize, maxSize = 16, 64
	// maxFile has room for 100,000 long names.
	maxFile = 32 << 20
)

// A Ring holds the key of each name. That of the empty name is for every other name.
type Ring map[string][]byte

// NewLine returns the line of a new random key, for a name or for any if it is empty.
func NewLine(name string) []byte {
	key := make([]byte, newSize)
	_, _ = rand.Read(key) // it never fails
	return bytes.TrimLeft(fmt.Appendf(nil, "%s %x\n", name, key), " ")
}

// Read reads a file of keys, and warns if other users can too.
func Read(path string) (Ring, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, files.About(path, err)
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, maxFile+1))
	if err != nil {
		return nil, files.About(path, err)
	}
	ring, err := parse(text)
	if err != nil {
		return nil, files.About(path, err)
	}
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() && info.Mode()&0o004 != 0 && runtime.GOOS != "windows" {
		terminal.Warn("warning: every user can read the keys in %s; run chmod 600 on it", path)
	}
	return ring, nil
}

// parse never quotes the text in an error, since any part of it may be a key.
func parse(text []byte) (Ring, error) {
	if len(text) > maxFile {
		return nil, fmt.Errorf("is over the limit of %d MiB for a file of keys", maxFile>>20)
	} else if sniff.UTF16(text) {
		return nil, errors.New("is UTF-16; convert it to UTF-8 first")
	}
	ring, number := Ring{}, 0
	for line := range strings.Lines(string(text)) {
		number++
		fields := strings.Fields(strings.TrimPrefix(line, files.ByteOrderMark))
		if len(fields) == 0 || strings.HasPrefix(fields[0], "#") {
			continue
		}
		name := strings.Join(fields[:len(fields)-1], " ")
		key, err := hex.DecodeString(fields[len(fields)-1])
		switch {
		case err != nil || len(key) < minSize || len(key) > maxSize:
			return nil, fmt.Errorf("line %d does not end in a key of %d to %d hex digits; occ key makes one", number, 2*minSize, 2*maxSize)
		case name != "" && transport.CheckName(name) != nil:
			return nil, fmt.Errorf("line %d has no valid name before its key", number)
		case ring[name] != nil && !bytes.Equal(ring[name], key):
			return nil, fmt.Errorf("line %d has a second key for the same name, or for no name", number)
		}
		ring[name] = key
	}
	if len(ring) == 0 {
		return nil, errors.New("holds no key; occ key makes one")
	}
	return ring, nil
}

// Of returns the key of a name, or nil.
func (r Ring) Of(name string) []byte {
	if key := r[name]; key != nil {
		return key
	}
	return r[""]
}

// Own returns a sender's name and key. With no name given, it is that of the only key.
func (r Ring) Own(given string) (name string, key []byte, err error) {
	if given == "" && len(r) == 1 {
		for name, key := range r {
			return name, key, nil
		}
	}
	switch key = r.Of(given); {
	case key != nil:
		return given, key, nil
	case given == "":
		return "", nil, errors.New("holds several keys; pick one with --name")
	}
	return "", nil, fmt.Errorf("holds no key for the name %s", given)
}
