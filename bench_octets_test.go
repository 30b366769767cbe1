package occ_test

import (
	"bytes"
	"encoding/hex"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/samples"
	"github.com/occ/occ/predictor/octets"
	"github.com/occ/occ/uplink"
)

// eachStream runs a benchmark on each file that the pattern OCC_BENCH_MESSAGES matches,
// or else on made-up messages. A file has one message a line, in hexadecimal.
func eachStream(b *testing.B, bench func(b *testing.B, messages [][]byte) map[string]float64) {
	files := map[string][]byte{}
	for _, path := range must(filepath.Glob(os.Getenv("OCC_BENCH_MESSAGES"))) {
		files[filepath.Base(path)] = must(os.ReadFile(path))
	}
	if len(files) == 0 {
		for _, m := range samples.Structs(3000, 1) {
			files["structs"] = append(hex.AppendEncode(files["structs"], m), '\n')
		}
	}
	eachOf(b, files, func(b *testing.B, text []byte) map[string]float64 {
		var messages [][]byte
		for line := range bytes.FieldsSeq(text) {
			messages = append(messages, must(hex.AppendDecode(nil, line)))
		}
		return bench(b, messages)
	})
}

// BenchmarkOctetsSize gives the bytes a message: through the uplink in datagrams of
// 340 bytes, flushed as on a Conn beside blend and zstd's best level, and as packets
// with the first half of the messages as their dictionary.
func BenchmarkOctetsSize(b *testing.B) {
	eachStream(b, func(b *testing.B, messages [][]byte) (figures map[string]float64) {
		for b.Loop() {
			stream, _ := compressMessages(b, messages, withOctets)
			text, _ := compressMessages(b, messages)
			var out bytes.Buffer
			z := must(zstd.NewWriter(&out, zstd.WithEncoderLevel(zstd.SpeedBestCompression), zstd.WithEncoderConcurrency(1)))
			for _, m := range messages {
				must(z.Write(m))
				check(b, z.Flush())
			}
			check(b, z.Close())

			half, packed := len(messages)/2, 0
			codec := must(occ.NewPacketCodec(occ.WithModel(must(octets.New(octets.WithDictionary(messages[:half]))))))
			for _, m := range messages[half:] {
				packed += len(must(codec.Pack(m)))
			}
			n := float64(len(messages))
			figures = map[string]float64{
				"raw": float64(len(slices.Concat(messages...))) / n, "uplink": float64(uplinkBytes(b, messages)) / n,
				"flushed": float64(len(stream)) / n, "blend": float64(len(text)) / n, "zstd": float64(out.Len()) / n,
				"packet": float64(packed) / float64(len(messages)-half),
			}
		}
		return figures
	})
}

// uplinkBytes returns the size of the datagrams that carry the messages over a link that loses nothing.
func uplinkBytes(b *testing.B, messages [][]byte) (size int) {
	config := uplink.Config{Model: octets.Default(), Every: time.Hour}
	sender, receiver := must(uplink.NewSender(config)), must(uplink.NewReceiver(uplink.Config{}))
	for _, m := range messages {
		check(b, sender.Send(time.Time{}, m))
	}
	sender.Drain()
	var got [][]byte
	for {
		datagram := must(sender.Next(time.Time{}, 340))
		if datagram == nil {
			break
		}
		size += len(datagram)
		reply := must(receiver.Receive(datagram, func(arrived []uplink.Message) error {
			for _, m := range arrived {
				got = append(got, slices.Clone(m.Data))
			}
			return nil
		}))
		if reply != nil {
			check(b, sender.HandleReply(reply))
		}
	}
	if !slices.EqualFunc(got, messages, bytes.Equal) {
		b.Fatal("the messages did not arrive whole")
	}
	return size
}

// BenchmarkOctetsSpeed gives the speed of decoding flushed messages, and its ratio
// to that of blend on all the files of OCC_BENCH_TEXT.
func BenchmarkOctetsSpeed(b *testing.B) {
	var logs []byte
	for _, text := range benchFiles() {
		logs = append(logs, compress(b, text)...)
	}
	logSize := len(must(decompress(logs)))
	eachStream(b, func(b *testing.B, messages [][]byte) map[string]float64 {
		stream, _ := compressMessages(b, messages, withOctets)
		times := fastest(b, func() { must(decompress(stream)) }, func() { must(decompress(logs)) })
		speed := float64(len(slices.Concat(messages...))) / times[0].Seconds()
		return map[string]float64{"octets-kB/s": speed / 1000, "octets/blend": speed * times[1].Seconds() / float64(logSize)}
	})
}
