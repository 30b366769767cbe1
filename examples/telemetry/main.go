// Telemetry sends made-up readings from a sensor to a collector over a
// connection on loopback, and prints the bytes on the wire beside zstd's.
package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
)

type reading struct {
	Time     time.Time `json:"time"`
	Temp     float64   `json:"temp"`
	Pressure float64   `json:"pressure"`
}

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	readings := measure(2000)
	rule, err := loss.Within("temp=0.05", "pressure=0.1")
	if err != nil {
		return err
	}
	row := func(name string, size int64, remark string) {
		fmt.Fprintf(out, "%-20s %6.1f bytes a reading%s\n", name, float64(size)/float64(len(readings)), remark)
	}
	plain, rival, err := rivalSizes(readings)
	if err != nil {
		return err
	}
	row("JSON", plain, "")
	row("zstd, flushed", rival, "")
	// The connection carries plain lines, so a rounded number may be shorter.
	for i, opts := range [][]occ.Option{nil, {occ.WithLoss(rule), occ.WithKeepLength(false)}} {
		got, size, err := transmit(readings, opts...)
		if err != nil {
			return err
		}
		var worst float64
		for j, r := range got {
			worst = max(worst, math.Abs(r.Temp-readings[j].Temp))
		}
		row([]string{"occ", "occ, with tolerances"}[i], size, fmt.Sprintf("; %d arrived, temp off by at most %.3f", len(got), worst))
	}
	return nil
}

// transmit returns what the collector gets, and the bytes that crossed the wire.
func transmit(readings []reading, opts ...occ.Option) (got []reading, size int64, err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, 0, err
	}
	defer listener.Close()
	raw, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		return nil, 0, err
	}
	sent := make(chan error, 1)
	go func() { sent <- sensor(raw, readings, opts) }()
	got, size, err = collector(listener)
	return got, size, errors.Join(err, <-sent)
}

// sensor sends each reading at once, as a line of JSON.
func sensor(raw net.Conn, readings []reading, opts []occ.Option) error {
	conn, err := occ.NewConn(raw, opts...)
	if err != nil {
		return errors.Join(err, raw.Close())
	}
	encoder := json.NewEncoder(conn)
	for _, r := range readings {
		if err := encoder.Encode(r); err != nil {
			return errors.Join(err, conn.Close())
		}
	}
	return conn.Close()
}

// collector needs no option, and parses the text as it would without occ.
func collector(listener net.Listener) (got []reading, size int64, err error) {
	raw, err := listener.Accept()
	if err != nil {
		return nil, 0, err
	}
	conn, err := occ.NewConn(raw)
	if err != nil {
		return nil, 0, errors.Join(err, raw.Close())
	}
	defer conn.Close()
	lines := bufio.NewScanner(conn)
	for lines.Scan() {
		var r reading
		if err := json.Unmarshal(lines.Bytes(), &r); err != nil {
			return nil, 0, err
		}
		got = append(got, r)
	}
	_, received := conn.Stats()
	return got, received.Compressed, lines.Err()
}

// measure makes up a reading a minute: the day's swing, a drift and some noise.
func measure(n int) (readings []reading) {
	rng, pressure := rand.New(rand.NewPCG(1, 1)), 1013.0
	for i := range n {
		pressure += float64(0.02 * rng.NormFloat64())
		temp := 12 + 6*math.Sin(2*math.Pi*float64(i)/1440) + 0.03*rng.NormFloat64()
		readings = append(readings, reading{time.Date(2026, 3, 1, 0, i, 0, 0, time.UTC), math.Round(temp*1e4) / 1e4, math.Round(pressure*1e3) / 1e3})
	}
	return readings
}

// rivalSizes returns the size of the readings as JSON, and under zstd with a flush after each.
func rivalSizes(readings []reading) (plain, compressed int64, err error) {
	var text, out bytes.Buffer
	z, err := zstd.NewWriter(&out, zstd.WithEncoderLevel(zstd.SpeedBestCompression), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return 0, 0, err
	}
	encoder := json.NewEncoder(io.MultiWriter(&text, z))
	for _, r := range readings {
		err = errors.Join(err, encoder.Encode(r), z.Flush())
	}
	err = errors.Join(err, z.Close())
	return int64(text.Len()), int64(out.Len()), err
}
