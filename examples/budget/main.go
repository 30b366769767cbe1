// Budget sends made-up readings through the uplink, from a source that turns
// noisy halfway. A fixed tolerance that suited the first half then overspends,
// and a budget moves the tolerance instead.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"time"

	"github.com/occ/occ/loss"
	"github.com/occ/occ/uplink"
)

const (
	count = 8000
	size  = 51 // bytes in a datagram
	// fine is the tolerance that suits the first half, and coarse the most that may be lost.
	fine, coarse = 0.05, 1.0
)

func main() {
	picture := flag.String("plot", "", "draw the bytes and the tolerance in this `file`, an .svg")
	flag.Parse()
	if err := run(os.Stdout, *picture); err != nil {
		log.Fatal(err)
	}
}

// A history is what a sender had spent, and its tolerance, after each reading.
type history struct{ bytes, tolerance []float64 }

func run(out io.Writer, picture string) error {
	lines := readings()
	fixed, err := send(lines, fine, nil)
	if err != nil {
		return err
	}
	budget := &uplink.Budget{Bytes: fixed.bytes[count/2] / (count / 2)} // for each message
	moving, err := send(lines, coarse, budget)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "budget:          %.0f bytes, and a burst of %d\n", budget.Bytes*count, size)
	fmt.Fprintf(out, "fixed tolerance: %.0f bytes, within %v\n", fixed.bytes[count-1], fine)
	fmt.Fprintf(out, "with the budget: %.0f bytes, within %v at the end\n", moving.bytes[count-1], moving.tolerance[count-1])
	if picture == "" {
		return nil
	}
	return drawHistories(picture, budget.Bytes, fixed, moving)
}

// readings returns a temperature that moves five times as fast in its second half.
func readings() (lines [][]byte) {
	rng, temp, step := rand.New(rand.NewPCG(1, 2)), 50.0, 0.5
	for i := range count {
		if i == count/2 {
			step *= 5
		}
		temp += float64(step*rng.NormFloat64()) + (50-temp)/20
		lines = append(lines, fmt.Appendf(nil, "time=%d temp=%.3f\n", 60*i, temp))
	}
	return lines
}

func send(lines [][]byte, tolerance float64, budget *uplink.Budget) (h history, err error) {
	rule, err := loss.Within(fmt.Sprint("temp=", tolerance))
	if err != nil {
		return h, err
	}
	sender, err := uplink.NewSender(uplink.Config{Every: time.Hour, Loss: []loss.Rule{rule}, Budget: budget})
	if err != nil {
		return h, err
	}
	defer func() { err = errors.Join(err, sender.Close()) }()
	for _, line := range lines {
		if err := sender.Send(time.Now(), line); err != nil {
			return h, err
		}
		// A real program gives these to its modem.
		if _, err := sender.NextBatch(time.Now(), size, count); err != nil {
			return h, err
		}
		stats, inUse := sender.Stats(), tolerance
		if budget != nil && stats.Divisor == 0 {
			inUse = 0
		} else if budget != nil {
			inUse /= float64(stats.Divisor)
		}
		h.bytes, h.tolerance = append(h.bytes, float64(stats.Compressed)), append(h.tolerance, inUse)
	}
	return h, nil
}
