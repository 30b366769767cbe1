package occ_test

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/samples"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/ngram"
	"github.com/occ/occ/predictor/octets"
)

var withOctets = occ.WithModel(octets.Default())

// compressMessages flushes after each message. It returns the stream, and where each frame ends.
func compressMessages(t testing.TB, messages [][]byte, opts ...occ.Option) (stream []byte, ends []int) {
	var out bytes.Buffer
	w := must(occ.NewWriter(&out, opts...))
	for _, m := range messages {
		must(w.Write(m))
		check(t, w.Flush())
		ends = append(ends, out.Len())
	}
	check(t, w.Close())
	return out.Bytes(), ends
}

func TestOctetsDeliversEachMessageAtItsFlush(t *testing.T) {
	messages := samples.Structs(600, 1)
	stream, ends := compressMessages(t, messages, withOctets)
	other, _ := compressMessages(t, messages)
	require.Less(t, 2*len(stream), len(other), "beside blend")

	src := bytes.NewReader(stream)
	r := must(occ.NewReader(src))
	h := must(r.Header())
	require.Equal(t, []any{"octets", 3, 2 << 20}, []any{h.Model.Name, h.Format, h.Memory})
	buffer := make([]byte, 100)
	for i, want := range messages {
		require.Equal(t, want, buffer[:must(r.Read(buffer))])
		require.Equal(t, ends[i], len(stream)-src.Len())
	}
	require.Empty(t, must(io.ReadAll(r)))
}

func TestOctetsIgnoresHowAMessageIsWritten(t *testing.T) {
	messages := samples.Tagged(50, 1)
	want, _ := compressMessages(t, messages, withOctets)
	var got bytes.Buffer
	w := must(occ.NewWriter(io.Discard, withOctets))
	must(w.Write([]byte("dropped by Reset")))
	w.Reset(&got)
	for _, m := range messages {
		for piece := range slices.Chunk(m, 3) {
			must(w.WriteExact(piece))
		}
		check(t, errors.Join(w.Flush(), w.Flush()))
	}
	check(t, w.Close())
	require.Equal(t, want, got.Bytes())
}

func TestOctetsTakesAnyBytes(t *testing.T) {
	const frame = 32 << 10
	var messages [][]byte
	for _, size := range []int{1, 254, 255, 256, 511, frame - 1, frame, frame + 1, 3*frame + 7} {
		messages = append(messages, bytes.Repeat([]byte("\r\n\x00\xff\n"), size)[:size], noise(size), []byte{'\n'})
	}
	for _, memory := range []int{256 << 10, 32 << 20} {
		stream, _ := compressMessages(t, messages, withOctets, occ.WithMemory(memory))
		require.True(t, bytes.Equal(slices.Concat(messages...), must(decompress(stream))))
	}
	require.Empty(t, must(decompress(compress(t, nil, withOctets))))
}

func TestOctetsReaderResumesAfterTimeouts(t *testing.T) {
	messages := slices.Concat(samples.Tagged(100, 1), samples.Random(40, 20, 20, 1), samples.Random(3, 300, 5000, 1))
	stream, _ := compressMessages(t, messages, withOctets)
	r := must(occ.NewReader(&stutterer{src: bytes.NewReader(stream)}))
	var got bytes.Buffer
	err := os.ErrDeadlineExceeded
	for errors.Is(err, os.ErrDeadlineExceeded) {
		_, err = got.ReadFrom(r)
	}
	check(t, err)
	require.Equal(t, slices.Concat(messages...), got.Bytes())
}

func TestOctetsDamageIsAnError(t *testing.T) {
	messages := samples.Structs(12, 1)
	stream, _ := compressMessages(t, messages, withOctets, occ.WithMemory(256<<10), occ.WithCheck(32))
	text := slices.Concat(messages...)
	for at := range stream {
		for _, damaged := range [][]byte{stream[:at], flip(stream, at, 0x80)} {
			got, err := decompress(damaged)
			require.True(t, bytes.HasPrefix(text, got), "at %d", at)
			// The last byte of a frame has some slack, so a flip there may do no harm.
			require.True(t, err != nil || len(damaged) == len(stream) && len(got) == len(text), "at %d", at)
		}
	}
}

func TestOctetsRefusesLoss(t *testing.T) {
	for words, lossy := range map[string]occ.Option{"guessed byte": occ.WithAlpha(0.1), "rules of loss": occ.WithLoss(must(loss.Within("t=1")))} {
		a, _ := net.Pipe()
		_, writerErr := occ.NewWriter(io.Discard, lossy, withOctets)
		_, connErr := occ.NewConn(a, withOctets, lossy)
		_, packetErr := occ.NewPacketCodec(withOctets, lossy)
		// Embedding hides the model's name, so the error waits for the predictor.
		hidden := must(occ.NewWriter(io.Discard, occ.WithModel(struct{ predictor.Model }{octets.Default()}), lossy))
		for _, err := range []error{writerErr, connErr, packetErr, hidden.Close()} {
			require.ErrorContains(t, err, "lossless only")
			require.ErrorContains(t, err, words)
		}
	}
}

func TestOctetsAsTheBaseOfAnotherModel(t *testing.T) {
	roundTrip(t, slices.Concat(samples.Structs(3, 1)...), occ.WithModel(must(ngram.New(ngram.WithBase(octets.Default())))))
}

func TestOctetsOnAConn(t *testing.T) {
	warm := occ.WithModel(must(octets.New(octets.WithDictionary(samples.Structs(50, 2)))))
	for name, test := range map[string]struct {
		client, server []occ.Option
		serverFirst    bool
		answer         string
	}{
		"the server has no option": {client: []occ.Option{withOctets}, answer: "octets"},
		"and speaks first":         {client: []occ.Option{withOctets}, serverFirst: true, answer: "blend"},
		"the server allows loss":   {client: []occ.Option{withOctets}, server: []occ.Option{occ.WithAlpha(0.1)}, answer: "blend"},
		"both have a dictionary":   {client: []occ.Option{warm}, server: []occ.Option{warm}, answer: "octets"},
		"only the client has one":  {client: []occ.Option{warm}, server: []occ.Option{withOctets}, serverFirst: true, answer: "octets"},
	} {
		t.Run(name, func(t *testing.T) {
			a, b := connect(listen(t, "tcp"))
			client, server := must(occ.NewConn(a, test.client...)), must(occ.NewConn(b, test.server...))
			defer client.Close()
			defer server.Close()
			pass := func(from, to *occ.Conn, m []byte) {
				must(from.WriteExact(m))
				got := make([]byte, 100)
				require.Equal(t, m, got[:must(to.Read(got))])
			}
			for _, m := range samples.Structs(20, 1) {
				if !test.serverFirst {
					pass(client, server, m)
				}
				pass(server, client, m)
			}
			require.Equal(t, test.answer, must(client.Header()).Model.Name)
		})
	}
}

func TestOctetsKeepsGatheredWritesApart(t *testing.T) {
	messages := samples.Structs(2500, 1) // more than a frame
	a, b := connect(listen(t, "tcp"))
	client, server := must(occ.NewConn(a, withOctets, occ.WithDelay(time.Hour))), must(occ.NewConn(b))
	defer client.Close()
	defer server.Close()
	for _, m := range messages {
		must(client.Write(m))
	}
	check(t, client.CloseWrite())
	require.Equal(t, slices.Concat(messages...), must(io.ReadAll(server)))
	sent, _ := client.Stats()
	require.Less(t, sent.Compressed, int64(3*len(messages)), "the checksums alone have four bytes")
}

func TestOctetsPackets(t *testing.T) {
	messages := samples.Structs(400, 1)
	warm := must(octets.New(octets.WithDictionary(messages[:300])))
	codec := must(occ.NewPacketCodec(occ.WithModel(warm), occ.WithMaxOutput(1<<20)))
	cold := must(occ.NewPacketCodec(withOctets, occ.WithMaxOutput(1<<20)))
	size := 0
	for _, m := range messages[300:] {
		size += len(must(codec.Pack(m)))
	}
	require.Less(t, size, 100*12, "a message has 17 bytes")

	odd := [][]byte{nil, {'\n'}, []byte("\r\n"), noise(300), make([]byte, 1<<16), make([]byte, 1<<16+1)}
	for _, m := range append(odd, messages[390:]...) {
		for _, c := range []*occ.PacketCodec{codec, cold} {
			packet := must(c.Pack(m))
			require.LessOrEqual(t, len(packet), len(m)+2)
			got, _, err := c.Unpack(packet)
			check(t, err)
			require.True(t, bytes.Equal(m, got))
		}
	}
	_, err := codec.Fit(messages[399], 2)
	require.ErrorIs(t, err, occ.ErrNoFit)
	_, _, err = must(occ.NewPacketCodec(withOctets, occ.WithMaxOutput(100))).Unpack(must(cold.Pack(make([]byte, 101))))
	require.ErrorIs(t, err, occ.ErrTooLarge)

	strict := must(occ.NewPacketCodec(withOctets, occ.WithCheck(32)))
	for _, garbage := range samples.Random(100, 1, 12, 1) {
		_, _, err := strict.Unpack(garbage)
		require.ErrorIs(t, err, occ.ErrDamaged)
	}
}
