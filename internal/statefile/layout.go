package statefile

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/occ/occ/internal/wire"
)

// Everything in this file is format. docs/format.md describes it.
const (
	magic      = "occs"
	version    = 1
	headerSize = len(magic) + 1 + 8 + 4 + 4
	suffix     = ".state"
	// nameBytes of a name's hash are enough that no one can find two names with one file.
	nameBytes = 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// fileName is safe on every file system, whatever bytes the name holds.
func fileName(name string) string {
	sum := sha256.Sum256([]byte(name))
	return hex.EncodeToString(sum[:nameBytes]) + suffix
}

// A header says how much of the file is committed. Bytes past that length are
// an append that was interrupted.
type header struct {
	length int64
	sum    uint32 // CRC-32C of the committed bytes
}

// extend returns the header that also commits data.
func (h header) extend(data []byte) header {
	return header{h.length + int64(len(data)), crc32.Update(h.sum, castagnoli, data)}
}

// end is the offset at which the committed bytes end.
func (h header) end() int64 { return int64(headerSize) + h.length }

func (h header) bytes() []byte {
	b := append([]byte(magic), version)
	b = binary.BigEndian.AppendUint64(b, uint64(h.length))
	b = binary.BigEndian.AppendUint32(b, h.sum)
	return binary.BigEndian.AppendUint32(b, crc32.Checksum(b, castagnoli))
}

// readHeader checks the header of a file of the given size.
func readHeader(f io.ReaderAt, size int64) (header, error) {
	if size < int64(headerSize) {
		return header{}, fmt.Errorf("%w: the file has %d bytes, fewer than its header", wire.ErrDamaged, size)
	}
	b := make([]byte, headerSize)
	if _, err := f.ReadAt(b, 0); err != nil {
		return header{}, err
	}
	fields, check := b[:headerSize-4], binary.BigEndian.Uint32(b[headerSize-4:])
	if string(b[:len(magic)]) != magic || crc32.Checksum(fields, castagnoli) != check {
		return header{}, fmt.Errorf("%w: the header fails its check", wire.ErrDamaged)
	}
	fields = fields[len(magic):]
	if fields[0] != version {
		return header{}, fmt.Errorf("%w: the file has version %d, and this build reads %d", wire.ErrVersion, fields[0], version)
	}
	length, present := binary.BigEndian.Uint64(fields[1:]), uint64(size-int64(headerSize))
	if length > present {
		return header{}, fmt.Errorf("%w: only %d of %d bytes are left", wire.ErrDamaged, present, length)
	}
	return header{int64(length), binary.BigEndian.Uint32(fields[9:])}, nil
}

// readCommitted returns the bytes that h commits.
func readCommitted(f io.ReaderAt, h header) ([]byte, error) {
	data := make([]byte, h.length)
	if _, err := f.ReadAt(data, int64(headerSize)); err != nil {
		return nil, err
	}
	if crc32.Checksum(data, castagnoli) != h.sum {
		return nil, fmt.Errorf("%w: the content fails its check", wire.ErrDamaged)
	}
	return data, nil
}

// A disk is the part of *os.File that an append uses.
type disk interface {
	io.WriterAt
	Sync() error
	Truncate(size int64) error
}

// commit appends data to a file whose header is h. It syncs twice. With one
// sync the header could reach the disk before the data, and a power cut could
// not be told from damage. The header lies in one sector, which a disk writes
// whole or not at all.
func commit(f disk, h header, data []byte) error {
	if err := writeAndSync(f, data, h.end()); err != nil {
		_ = f.Truncate(h.end()) // only to give back the space
		return err
	}
	if err := writeAndSync(f, h.extend(data).bytes(), 0); err != nil {
		// Either header is valid now. The old one lets the caller try again.
		_ = writeAndSync(f, h.bytes(), 0)
		return err
	}
	return nil
}

func writeAndSync(f disk, data []byte, offset int64) error {
	if _, err := f.WriteAt(data, offset); err != nil {
		return err
	}
	return f.Sync()
}
