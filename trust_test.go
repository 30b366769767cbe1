package occ_test

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/ngram"
)

// These tests are short by default. Their flags make them the runs of docs/measurements.md.
var (
	connections = flag.Int("connections", 100, "that TestManyConnections holds open at once")
	damages     = flag.Int("damages", 8000, "of streams and packets, for each format")
	longStream  = flag.Int("stream-mb", 2, "the size of TestLongStream's stream")
)

// awaitGoroutines gives lingering sockets the time to see that their peers have closed.
func awaitGoroutines(n int) {
	for i := 0; i < 1000 && runtime.NumGoroutine() > n; i++ {
		time.Sleep(10 * time.Millisecond)
	}
}

func heapInUse() int64 {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

// converse sends 20 records each way, and checks each as it arrives.
func converse(a, b net.Conn, seed uint64) error {
	s := newSensor(seed)
	for i := range 40 {
		line := s.line(int(seed % layouts))
		got := make([]byte, len(line))
		if _, err := io.WriteString(a, line); err != nil {
			return err
		}
		if _, err := io.ReadFull(b, got); err != nil || string(got) != line {
			return fmt.Errorf("record %d: got %q and %v, want %q", i, got, err, line) //nolint:errorlint // err may be nil
		}
		a, b = b, a
	}
	return nil
}

func TestManyConnections(t *testing.T) {
	eachEmbeddedModel(t, func(t *testing.T, model occ.Option) {
		l, n := must(occ.NewListener(listen(t, "tcp"), model)), *connections
		roundTrip(t, records(1000, 0), model) // builds what all streams share
		before, goroutines := heapInUse(), runtime.NumGoroutine()
		ends := make([]net.Conn, 2*n)
		for i := range n {
			raw, accepted := connect(l)
			ends[2*i], ends[2*i+1] = must(occ.NewConn(raw, model)), accepted
		}
		var group sync.WaitGroup
		for i := range n {
			group.Go(func() { assert.NoError(t, converse(ends[2*i], ends[2*i+1], uint64(i))) })
		}
		group.Wait()
		held := (heapInUse() - before) / int64(2*n)
		for i := range n {
			check(t, ends[2*i].Close())
			assert.Empty(t, must(io.ReadAll(ends[2*i+1])))
			check(t, ends[2*i+1].Close())
		}
		clear(ends)
		awaitGoroutines(goroutines)
		// The runtime keeps some memory for each goroutine that has ever run.
		left := (heapInUse() - before) / int64(2*n)
		t.Logf("%d connections: each end held %d bytes, and left %d", n, held, left)
		assert.Less(t, held, int64(500_000))
		assert.Less(t, left, held/100)
		assert.LessOrEqual(t, runtime.NumGoroutine(), goroutines)
	})
}

// damage returns data that is cut, or has bits flipped, or has a byte more or
// less, and the first place at which it differs.
func damage(rng *rand.Rand, data []byte) (bad []byte, at int) {
	at = rng.IntN(len(data))
	switch bad = flip(data, at, 1<<rng.IntN(8)); rng.IntN(8) {
	case 0:
		return data[:at], at
	case 1:
		return slices.Delete(bad, at, at+1), at
	case 2:
		return slices.Insert(slices.Clone(data), at, bad[at]), at
	case 3:
		return flip(bad, at+rng.IntN(len(data)-at), 1<<rng.IntN(8)), at
	}
	return bad, at
}

func TestDamagedStreamsNeverPassForText(t *testing.T) {
	eachEmbeddedModel(t, func(t *testing.T, model occ.Option) {
		rng, tries := rand.New(rand.NewPCG(6, 6)), 0
		texts := [][]byte{prose(200), records(250, 1), slices.Concat([]byte(conversation[8]+"\n"), noise(60), []byte("\nok\n"))}
		settings := [][]occ.Option{{}, {occ.WithAlpha(0.2)}, {occ.WithCheck(0)}, {occ.WithAlpha(0.5), occ.WithBurst(3), occ.WithCheck(20)}}
		for i := range len(texts) * len(settings) {
			text := texts[i%len(texts)]
			stream, ends := compressLines(t, text, append(settings[i/len(texts)], model)...)
			want, lines := must(decompress(stream)), slices.Collect(bytes.Lines(text))
			r := must(occ.NewReader(nil))
			for ; tries < (i+1)**damages/2/len(texts)/len(settings); tries++ {
				bad, at := damage(rng, stream)
				r.Reset(bytes.NewReader(bad))
				got, err := io.ReadAll(r)
				if err == nil {
					require.Equal(t, want, got, "damage at byte %d gave a clean end", at)
					continue
				}
				require.Len(t, kinds(err), 1, "damage at byte %d gave %v", at, err)
				if len(bad) == at {
					require.ErrorIs(t, err, io.ErrUnexpectedEOF)
				}
				intact, _ := slices.BinarySearch(ends, at+1)
				require.True(t, bytes.HasPrefix(got, want[:len(slices.Concat(lines[:intact]...))]), "damage at byte %d lost a frame before it", at)
			}
		}
		t.Logf("%d damaged streams", tries)
	})
}

func TestDamagedPacketsPassNoMoreThanTheCheckAllows(t *testing.T) {
	eachEmbeddedModel(t, func(t *testing.T, model occ.Option) {
		codec, rng := must(occ.NewPacketCodec(model, occ.WithAlpha(0.1), occ.WithMaxOutput(2000))), rand.New(rand.NewPCG(7, 7))
		var packets, messages [][]byte
		for line := range bytes.Lines(slices.Concat(prose(2000), records(500, 0), []byte(strings.Join(conversation, "\n")+"\n"), noise(400))) {
			packet := must(codec.Pack(bytes.TrimSpace(line)))
			message, _ := unpack(t, codec, packet)
			packets, messages = append(packets, packet), append(messages, message)
		}
		tries, passed := *damages/2, 0
		for i := range tries {
			bad, _ := damage(rng, packets[i%len(packets)])
			if got, _, err := codec.Unpack(bad); err != nil {
				require.Len(t, kinds(err), 1, "%x gave %v", bad, err)
			} else if !bytes.Equal(got, messages[i%len(packets)]) {
				passed++
			}
		}
		t.Logf("%d of %d damaged packets passed with wrong text", passed, tries)
		assert.LessOrEqual(t, passed, tries/256)
	})
}

// TestLongStream sends prose, records and random bytes that never repeat, and
// checks that the memory stays under its cap.
func TestLongStream(t *testing.T) {
	const piece = 50_000
	pieces := *longStream * 1_000_000 / piece
	for name, c := range map[string]struct {
		opt occ.Option
		cap int64
	}{
		"ngram": {occ.WithModel(ngram.Default()), 64 << 20},
		"blend": {occ.WithMemory(min(32<<20, *longStream<<18)), min(32<<20, int64(*longStream)<<18)},
	} {
		t.Run(name, func(t *testing.T) {
			roundTrip(t, []byte(strings.Join(conversation, "\n")), c.opt) // builds what all streams share
			var link bytes.Buffer
			w, r := must(occ.NewWriter(&link, c.opt)), must(occ.NewReader(&link, c.opt))
			s, random, words := newSensor(1), rand.NewChaCha8([32]byte{1}), bytes.Fields(story)
			text, got := make([]byte, 0, 2*piece), make([]byte, 2*piece)
			before, peaks := heapInUse(), [2]int64{}
			for i := range pieces {
				if text = text[:0]; i%5 == 4 {
					text = text[:piece]
					must(random.Read(text))
				}
				for len(text) < piece {
					if i%5 < 2 {
						text = append(text, s.line(i/5%layouts)...)
					} else {
						text = append(append(text, words[s.rng.IntN(len(words))]...), "       \n"[s.rng.IntN(8)])
					}
				}
				must(w.Write(text))
				check(t, w.Flush())
				must(io.ReadFull(r, got[:len(text)]))
				require.True(t, bytes.Equal(text, got[:len(text)]), "piece %d", i)
				if i%(pieces/20) == 0 {
					peaks[2*i/pieces] = max(peaks[2*i/pieces], (heapInUse()-before)/2)
				}
			}
			check(t, w.Close())
			assert.Empty(t, must(io.ReadAll(r)))
			t.Logf("%d MB: each end held up to %d bytes in the first half, and %d in the second", *longStream, peaks[0], peaks[1])
			assert.Less(t, max(peaks[0], peaks[1]), c.cap+200_000)
		})
	}
}
