package uplink_test

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/transport"
	"github.com/occ/occ/internal/udptest"
	"github.com/occ/occ/uplink"
)

const senderName = "pump-7"

var securities = []struct {
	name     string
	security uplink.Security
}{{"plain", nil}, {"key", testKey}}

func benchTexts(b *testing.B) (texts [][]byte) {
	paths, err := filepath.Glob(os.Getenv("OCC_BENCH_TEXT"))
	require.NoError(b, err)
	if len(paths) == 0 {
		b.Skip("OCC_BENCH_TEXT matches no file")
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(b, err)
		texts = append(texts, text)
	}
	return texts
}

func inBatches(text []byte, lines int) (batches [][]byte) {
	for batch := range slices.Chunk(slices.Collect(bytes.Lines(text)), lines) {
		batches = append(batches, bytes.Join(batch, nil))
	}
	return batches
}

// sendBatches sends each batch through a relay once the last has arrived, and
// restarts the collector so many times on the way.
func sendBatches(t testing.TB, batches [][]byte, link uplink.Link, path udptest.Path, restarts int) udptest.Traffic {
	arrived := make(chan []byte, 1<<16)
	config := uplink.Config{Store: uplink.NewMemoryStore()}
	fleet := uplink.Fleet{Security: link.Security, Deliver: func(_ context.Context, _ string, messages []uplink.Message) error {
		for _, m := range messages {
			arrived <- m.Data
		}
		return nil
	}}
	relay := udptest.NewRelay(t, nil, path)
	s, stop := run(t, relay.Address(), uplink.Config{Name: senderName}, link)
	defer stop()
	stopServing := func() {}
	for i, batch := range batches {
		if i%(len(batches)/(restarts+1)+1) == 0 {
			listener := udptest.Listen(t)
			relay.Redirect(listener.LocalAddr())
			stopServing()
			stopServing = serve(t, listener, config, fleet)
		}
		lines := slices.Collect(bytes.Lines(batch))
		require.NoError(t, s.Send(time.Now(), lines...))
		for _, line := range lines {
			require.Equal(t, line, <-arrived)
		}
	}
	defer stopServing()
	require.NoError(t, s.Wait(t.Context()))
	return relay.Traffic()
}

// BenchmarkLossyRelay sends the first file of OCC_BENCH_TEXT, 100 lines at a time,
// through relays that drop a fifth each way and change their ports.
func BenchmarkLossyRelay(b *testing.B) {
	const seeds = 10
	for _, c := range securities {
		b.Run(c.name, func(b *testing.B) {
			text, perLine := benchTexts(b)[0], make([]float64, seeds)
			var runs sync.WaitGroup
			for seed := range seeds {
				runs.Go(func() {
					path := udptest.Path{Loss: 0.2, PortEvery: 25, Seed: uint64(seed)}
					traffic := sendBatches(b, inBatches(text, 100), uplink.Link{Size: 200, Security: c.security}, path, 2)
					perLine[seed] = float64(traffic.Bytes) / float64(bytes.Count(text, []byte("\n")))
				})
			}
			runs.Wait()
			slices.Sort(perLine)
			b.ReportMetric(perLine[seeds/2], "median-B/line")
			b.ReportMetric(perLine[seeds-1], "worst-B/line")
		})
	}
}

// BenchmarkFleet has 10,000 senders each send a datagram of 10 lines, twice over,
// to a collector with its state on disk. Every datagram finds its sender out of memory.
func BenchmarkFleet(b *testing.B) {
	const senders, rounds, lines, atOnce = 10_000, 2, 10, 200
	s, err := uplink.NewSender(uplink.Config{Check: 32})
	require.NoError(b, err)
	var datagrams [][]byte
	for _, batch := range inBatches([]byte(logText(rounds*lines)), lines) {
		write(b, s, string(batch))
		s.Ask()
		datagrams = append(datagrams, datagramsOf(b, s)...)
	}
	require.Len(b, datagrams, rounds)

	for _, c := range securities {
		b.Run(c.name, func(b *testing.B) {
			store, err := uplink.NewDiskStore(b.TempDir())
			require.NoError(b, err)
			var delivered atomic.Int64
			listener := udptest.Listen(b)
			serve(b, listener, uplink.Config{Store: store}, uplink.Fleet{Security: c.security, Deliver: func(_ context.Context, _ string, messages []uplink.Message) error {
				delivered.Add(int64(len(messages)))
				return nil
			}})
			b.ResetTimer()
			for _, d := range datagrams {
				var workers sync.WaitGroup
				for first := range atOnce {
					workers.Go(func() {
						for i := first; i < senders; i += atOnce {
							assert.NoError(b, sendOnce(b.Context(), listener.LocalAddr(), fmt.Sprint("pump-", i), c.security, d))
						}
					})
				}
				workers.Wait()
			}
			require.Equal(b, int64(senders*rounds*lines), delivered.Load())
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys)/1e6, "peak-MB") // Sys never shrinks
			b.ReportMetric(float64(delivered.Load())/b.Elapsed().Seconds(), "messages/s")
			b.ReportMetric(senders*rounds/b.Elapsed().Seconds(), "datagrams/s")
		})
	}
}

// sendOnce stands for a sender with no model: it sends a datagram until there is a reply.
func sendOnce(ctx context.Context, to net.Addr, name string, security transport.Transport, datagram []byte) error {
	const retry = 10 * time.Second
	conn, err := net.Dial("udp", to.String())
	if err != nil {
		return err
	}
	defer conn.Close()
	if security == nil {
		security = transport.Plain{}
	}
	replied := make(chan bool, 16)
	client, err := security.NewClient(name, transport.ClientEvents{
		Write:        func(packet []byte) { _, _ = conn.Write(packet) },
		MayWrite:     func(int, int) bool { return true },
		Spent:        func(int) {},
		Reply:        func([]byte) { replied <- true },
		Disconnected: func() {},
	})
	if err != nil {
		return err
	}
	defer client.Disconnect()
	go func() {
		buffer := make([]byte, transport.MaxPacket)
		for n, err := conn.Read(buffer); err == nil; n, err = conn.Read(buffer) {
			client.Handle(bytes.Clone(buffer[:n]))
		}
	}()
	for range 10 {
		if err := client.Connect(ctx, retry); err != nil {
			return err
		}
		client.Send(datagram)
		select {
		case <-replied:
			return nil
		case <-time.After(retry):
		}
	}
	return fmt.Errorf("%s got no reply", name)
}

func liveBytes() float64 {
	var memory runtime.MemStats
	runtime.GC()
	runtime.GC() // the second empties the pools
	runtime.ReadMemStats(&memory)
	return float64(memory.HeapAlloc)
}

// BenchmarkComeBack times a datagram whose sender has left memory after so much
// of the text of OCC_BENCH_TEXT, and one whose sender has not.
func BenchmarkComeBack(b *testing.B) {
	for _, size := range []int{1_000, 50_000, 240_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			text := bytes.Join(benchTexts(b), nil)
			s, err := uplink.NewSender(uplink.Config{})
			require.NoError(b, err)
			store, err := uplink.NewDiskStore(b.TempDir())
			require.NoError(b, err)
			var in inbox
			config, fleet := uplink.Config{Store: store}, uplink.Fleet{Deliver: in.deliver}
			c := newCollector(b, config, fleet)
			pass := func(text []byte) time.Duration {
				write(b, s, string(text))
				datagrams, start := datagramsOf(b, s), time.Now()
				for _, d := range datagrams {
					_, err := c.Receive(b.Context(), senderName, d)
					require.NoError(b, err)
				}
				return time.Since(start)
			}
			pass(text[:min(size, len(text))])
			active := liveBytes()
			require.NoError(b, c.Close())
			active -= liveBytes()
			var cold, warm time.Duration
			for b.Loop() {
				require.NoError(b, c.Close())
				c = newCollector(b, config, fleet)
				cold += pass([]byte("one\n"))
				warm += pass([]byte("two\n"))
			}
			b.ReportMetric(cold.Seconds()*1e3/float64(b.N), "cold-ms")
			b.ReportMetric(warm.Seconds()*1e3/float64(b.N), "warm-ms")
			b.ReportMetric(active/1e6, "active-MB")
		})
	}
}
