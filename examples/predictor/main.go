// Predictor codes a weather station's reports with a predictor of its own, on
// an alphabet of eight symbols, in the asynchronous and synchronous modes.
//
//	go run ./examples/predictor [-alpha 0.1]
package main

import (
	"flag"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/occ/occ"
)

const (
	sun = iota
	cloud
	rain
	drizzle
	fog
	snow
	hail
	storm
	alphabetSize
)

// A markov predicts a symbol from the one before it. Its weights are counts,
// so they are the same on every machine.
type markov struct {
	counts  [alphabetSize][alphabetSize]uint32
	weights [alphabetSize]uint32
	last    int
}

func (m *markov) Predict() ([]uint32, error) {
	for symbol, count := range m.counts[m.last] {
		m.weights[symbol] = count + 1
	}
	return m.weights[:], nil
}

func (m *markov) Observe(symbol int, guessed bool) error {
	if !guessed { // a guess says nothing about the weather
		m.counts[m.last][symbol]++
	}
	m.last = symbol
	return nil
}

// weather returns n reports, each likely to be the same as the one before.
func weather(n int) []int {
	random := rand.New(rand.NewPCG(1, 2))
	changes := []int{sun, sun, sun, sun, cloud, cloud, cloud, rain, rain, drizzle, fog, snow, hail, storm}
	reports, now := make([]int, n), sun
	for i := range reports {
		if random.IntN(2) == 0 {
			now = changes[random.IntN(len(changes))]
		}
		reports[i] = now
	}
	return reports
}

// An outcome is what a run of reports cost, and what was lost.
type outcome struct{ bits, wrong, missedStorms int }

// send passes each report from an encoder to a decoder as soon as it is made.
func send(reports []int, mode occ.Mode, alpha float64) (o outcome, err error) {
	// Each end has its own predictor, and the same options.
	opts := []occ.Option{occ.WithMode(mode), occ.WithAlpha(alpha), occ.WithPinnedSymbols(storm)}
	encoder, err := occ.NewEncoder(new(markov), opts...)
	if err != nil {
		return o, err
	}
	decoder, err := occ.NewDecoder(new(markov), opts...)
	if err != nil {
		return o, err
	}
	for _, report := range reports {
		word, err := encoder.Encode(report) // in a synchronous mode, silence for an outage
		if err != nil {
			return o, err
		}
		got, _, err := decoder.Decode(word)
		if err != nil {
			return o, err
		}
		o.bits += word.Len
		if got != report {
			o.wrong++
			if report == storm {
				o.missedStorms++
			}
		}
	}
	return o, nil
}

var modes = []struct {
	name string
	mode occ.Mode
}{
	{"asynchronous", occ.Async},
	{"synchronous", occ.Sync},
	{"synchronous, one-to-one", occ.SyncOneToOne},
}

func main() {
	alpha := flag.Float64("alpha", 0.1, "the share of reports that may be guessed")
	flag.Parse()
	log.SetFlags(0)

	reports := weather(10_000)
	n := float64(len(reports))
	fmt.Printf("%-24s %5s %12s %7s %14s\n", "mode", "alpha", "bits/report", "wrong", "missed storms")
	for _, m := range modes {
		for _, alpha := range []float64{0, *alpha} {
			o, err := send(reports, m.mode, alpha)
			if err != nil {
				log.Fatal(err)
			}
			fmt.Printf("%-24s %5v %12.3f %7.3f %14d\n", m.name, alpha, float64(o.bits)/n, float64(o.wrong)/n, o.missedStorms)
		}
	}
}
