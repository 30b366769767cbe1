package occ_test

import (
	"bytes"
	"io"
	"net"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/occ/occ"
	"github.com/occ/occ/coder"
	"github.com/occ/occ/predictor/blend"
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

// allocated returns the bytes that f allocates.
func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestReaderRefusesMoreMemoryThanItsLimit(t *testing.T) {
	large := compress(t, story, occ.WithMemory(100<<20))
	assert.Equal(t, 64<<20, must(must(occ.NewReader(bytes.NewReader(large))).Header()).Memory)
	assert.Less(t, allocated(func() { assert.ErrorIs(t, second(decompress(large)), occ.ErrTooLarge) }), uint64(20_000))
	assert.NoError(t, second(decompress(large, occ.WithMemory(64<<20))))
	assert.ErrorIs(t, second(decompress(compress(t, story), occ.WithMemory(1<<20))), occ.ErrTooLarge)
	assert.ErrorContains(t, second(occ.NewWriter(nil, occ.WithMemory(1000))), "at least")
}

// varied returns n bytes that fill every table: new words, new keys and new numbers.
func varied(n int) []byte {
	return slices.Concat(letters(n/3, "etaoinshrdlu  \n"), hardRecords(n / 3)["distinct keys"], letters(n/3, "0123456789abcxyz,, .=\n"))
}

func TestAnEndOfAConnStaysWithin4MB(t *testing.T) {
	text := varied(900_000)
	a, b := wrap(net.Pipe())
	var group sync.WaitGroup
	for _, c := range []*occ.Conn{a, b} {
		group.Go(func() { must(c.Write(text)) })
		group.Go(func() { must(io.CopyN(io.Discard, c, int64(len(text)))) })
	}
	group.Wait()
	// Measure what dropping the ends frees: over the whole test, the sockets of others stop lingering.
	with := heapInUse()
	runtime.KeepAlive([]any{a, b})
	held := (with - heapInUse()) / 2
	runtime.KeepAlive(text)
	t.Logf("each end held %d bytes", held)
	assert.Less(t, held, int64(4e6))
	assert.Greater(t, held, int64(2e6), "the text did not reach the cap")
}

func TestAFullTableKeepsLearning(t *testing.T) {
	small, filler, text := occ.WithMemory(256<<10), varied(300_000), prose(30_000)
	cost := func(before []byte) int {
		return len(compress(t, slices.Concat(before, text), small)) - len(compress(t, before, small))
	}
	assert.Less(t, cost(filler), cost(nil)*13/10)
}

func TestResetReusesMemory(t *testing.T) {
	text := append(prose(20_000), records(20_000, 0)...)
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

// Lowering any of these would refuse what a release wrote or accepted.
func TestReleasedBounds(t *testing.T) {
	for want, opts := range map[int][]occ.Option{256 << 10: {occ.WithMemory(256 << 10)}, 32 << 20: nil, 256 << 20: {occ.WithMemory(1 << 30)}} {
		stream := compress(t, story, opts...)
		assert.Equal(t, want, must(must(occ.NewReader(bytes.NewReader(stream))).Header()).Memory)
		assert.Equal(t, story, must(decompress(stream, opts...)))
	}
	assert.Error(t, second(occ.NewWriter(nil, occ.WithMemory(256<<10-1))))
	assert.NoError(t, second(decompress(compress(t, story, occ.WithAlpha(0.1), occ.WithBurst(65535)))))
	assert.Error(t, second(occ.NewWriter(nil, occ.WithBurst(65536))))
	assert.NoError(t, second(occ.NewEncoder(fixed(make([]uint32, 1<<23)...))))
	assert.Equal(t, 16<<20, blend.MaxDictionary)
}
