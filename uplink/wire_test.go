//go:build servers && linux

package uplink_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/udptest"
	"github.com/occ/occ/uplink"
)

// A carrier sends each batch once the last has arrived, and returns the bytes on
// the wire in both directions, with IP headers, handshakes and acknowledgements.
type carrier func(t testing.TB, batches [][]byte) int

func overUplink(security uplink.Security) carrier {
	return func(t testing.TB, batches [][]byte) int {
		return sendBatches(t, batches, uplink.Link{Security: security}, udptest.Path{}, 0).Bytes
	}
}

// BenchmarkWire reports the geometric mean, over the files of OCC_BENCH_TEXT, of
// the bytes on the wire for each line.
func BenchmarkWire(b *testing.B) {
	for _, c := range []struct {
		name  string
		carry carrier
	}{
		{"uplink", overUplink(nil)},
		{"uplink-key", overUplink(testKey)},
		{"conn-tls", connOverTLS},
		{"mqtt", overMQTT(uncompressed)},
		{"mqtt-zstd", overMQTT(zstdFrames)},
		{"mqtt-zstd-stream", overMQTT(zstdStream)},
	} {
		for _, atOnce := range []int{1, 10, 100} {
			b.Run(fmt.Sprintf("%s/%d", c.name, atOnce), func(b *testing.B) {
				texts, sum := benchTexts(b), 0.0
				for _, text := range texts {
					sum += math.Log(float64(c.carry(b, inBatches(text, atOnce))) / float64(len(slices.Collect(bytes.Lines(text)))))
				}
				b.ReportMetric(math.Exp(sum/float64(len(texts))), "B/line")
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}

func TestServerTheUplinkWithAKeyTakesHalfOfMQTTWithZstd(t *testing.T) {
	for _, atOnce := range []int{1, 10, 100} {
		batches := inBatches([]byte(logText(1000)), atOnce)
		ours, theirs := overUplink(testKey)(t, batches), overMQTT(zstdFrames)(t, batches)
		require.Less(t, 2*ours, theirs, "%d lines at a time", atOnce)
		require.Less(t, ours, connOverTLS(t, batches), "%d lines at a time", atOnce)
	}
}
