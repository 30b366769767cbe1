package occ_test

import (
	"bytes"
	"hash/crc32"
	"io"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/occ/occ"
	"github.com/occ/occ/coder"
	"github.com/occ/occ/predictor/ngram"
)

func TestEmptyPlaceholderDoesNotDefeatTheLimit(t *testing.T) {
	stream := compress(t, bytes.Repeat([]byte("qzxj"), 25_000), occ.WithAlpha(1))
	r := must(occ.NewReader(bytes.NewReader(stream), occ.WithMaxOutput(1000), occ.WithPlaceholder("")))
	_, err := io.ReadAll(r)
	assert.ErrorIs(t, err, occ.ErrTooLarge)
	assert.LessOrEqual(t, r.Stats().Symbols, int64(4096))
}

func second[T any](_ T, err error) error        { return err }
func third[T, U any](_ T, _ U, err error) error { return err }

func TestZeroValuesSayHowToMakeOne(t *testing.T) {
	p := make([]byte, 1)
	for constructor, errs := range map[string][]error{
		"NewWriter":      {second(new(occ.Writer).Write(p)), new(occ.Writer).Flush(), new(occ.Writer).Close()},
		"NewReader":      {second(new(occ.Reader).Read(p)), second(new(occ.Reader).Header())},
		"NewPacketCodec": {second(new(occ.PacketCodec).Pack(p)), second(new(occ.PacketCodec).Fit(p, 9)), third(new(occ.PacketCodec).Unpack(p))},
		"NewEncoder":     {second(new(occ.Encoder).Encode(0))},
		"NewDecoder":     {third(new(occ.Decoder).Decode(coder.Codeword{})), third(new(occ.Decoder).DecodeFrom(new(coder.BitBuffer)))},
		"NewConn": {
			second(new(occ.Conn).Read(p)), second(new(occ.Conn).Write(p)),
			new(occ.Conn).SetDeadline(time.Time{}), new(occ.Conn).CloseWrite(), new(occ.Conn).Close(),
		},
	} {
		for _, err := range errs {
			assert.ErrorContains(t, err, constructor)
		}
	}
	assert.Nil(t, new(occ.Conn).LocalAddr())
	assert.Nil(t, new(occ.Conn).RemoteAddr())
}

// patchHeader sets bits in a header of the given size, and mends its check.
func patchHeader(stream []byte, size, at int, bits byte) []byte {
	stream = bytes.Clone(stream)
	stream[at] |= bits
	stream[size-1] = byte(crc32.ChecksumIEEE(stream[:size-1]))
	return stream
}

func TestUnknownModelNumberIsANewerVersion(t *testing.T) {
	stream := patchHeader(compress(t, story, occ.WithModel(ngram.Default())), 10, 4, 7)
	assert.ErrorIs(t, second(decompress(stream)), occ.ErrVersion)
	assert.ErrorIs(t, second(decompress(flip(stream, 9, 1))), occ.ErrDamaged)
}

// allocated returns the bytes that f allocates.
func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestResetReusesMemory(t *testing.T) {
	text := prose(40_000)
	eachEmbeddedModel(t, func(t *testing.T, model occ.Option) {
		stream := compress(t, text, model)
		w, r := must(occ.NewWriter(nil, model)), must(occ.NewReader(nil, model))
		var out bytes.Buffer
		for name, use := range map[string]func(){
			"Writer": func() {
				out.Reset()
				w.Reset(&out)
				must(w.Write(text))
				check(t, w.Close())
				assert.Equal(t, stream, out.Bytes())
			},
			"Reader": func() {
				r.Reset(bytes.NewReader(stream))
				must(io.Copy(io.Discard, r))
			},
		} {
			first := allocated(use)
			assert.Less(t, allocated(use), first/4, name)
		}
	})
}
