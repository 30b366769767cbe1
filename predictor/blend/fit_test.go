package blend

import (
	"bytes"
	"flag"
	"fmt"
	"go/format"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/predictor/blend/internal/counts"
)

// This file is the program that makes tables like proseTerms and proseGates. It
// is a test because it needs the package's unexported names. Run it as
//
//	go test ./predictor/blend -run 'TestFit$' -v -fit 'FILE...' -score 'FILE...'
//
// It prints the tables as Go source and changes no file. It does not reproduce
// the released numbers; weights.go says why.
var (
	fitFiles   = flag.String("fit", "", "fit starting weights to the primers and these files: patterns, separated by blanks")
	scoreFiles = flag.String("score", "", "with -fit, compare the fitted and the released weights on these files")
)

const (
	// One line in heldOut is kept out of a primer's counts, or out of a dictionary, and trained on.
	heldOut = 8
	// One piece of a file in streamEvery is a stream of streamLines lines, and the others are single lines.
	streamEvery, streamLines = 100, 100
	// passes is how often the samples are gone through, each time in a new order.
	passes = 3
)

// A sample is one text to predict, with the counts that it starts from.
type sample struct {
	text               []byte
	primer, dictionary *counts.Table
}

// holdOut splits a text into one line in heldOut, and the rest.
func holdOut(text []byte) (held [][]byte, rest []byte) {
	for i, line := range slices.Collect(bytes.Lines(text)) {
		if i%heldOut == 0 {
			held = append(held, line)
		} else {
			rest = append(rest, line...)
		}
	}
	return held, rest
}

// primerSamples returns lines of a primer with the counts of its other lines. With
// the whole primer's counts, the weights would learn to trust them far too much.
func primerSamples(language int) (samples []sample) {
	held, rest := holdOut([]byte(primer.Text(language)))
	table := countPrimer(string(rest))
	for _, line := range held {
		samples = append(samples, sample{text: line, primer: table})
	}
	return samples
}

// fileSamples cuts a text into the three ways in which the model is used:
// lone messages, streams, and messages with a dictionary.
func fileSamples(text []byte) (samples []sample) {
	table := primerOf(nearestLanguage(text))
	for i, lines := 1, slices.Collect(bytes.Lines(text)); len(lines) > 0; i++ {
		n := 1
		if i%streamEvery == 0 {
			n = min(streamLines, len(lines))
		}
		samples = append(samples, sample{text: slices.Concat(lines[:n]...), primer: table})
		lines = lines[n:]
	}
	held, rest := holdOut(text)
	dictionary := counts.New(slotBytes * len(rest))
	countProse(dictionary, rest)
	for _, line := range held {
		samples = append(samples, sample{text: line, primer: table, dictionary: dictionary})
	}
	return samples
}

// unfitted returns the weights from which fitting starts. The released tables
// show these values in the entries that no text can reach.
func unfitted() *weights {
	const slope, bias = 0.12, -1
	w := startWeights()
	for i := range w.favourite[inProse] {
		w.favourite[inProse][i] = weight{slope: slope}
	}
	for id := range w.gates[inProse] {
		w.gates[inProse][id] = wittenBellGates(bias)
	}
	return w
}

// predictSamples returns the bits a byte that the samples take. Each starts as a
// new text from the weights w. If learn is set, w keeps what each learns about prose.
func predictSamples(w *weights, samples []sample, learn bool) float64 {
	m, bits, size := (&model{weights: w}).newMixer(), 0.0, 0
	for _, s := range samples {
		m.Restart()
		m.primer, m.model.dictionary = s.primer, s.dictionary
		bits, size = bits+bitsOf(m, s.text), size+len(s.text)
		if learn {
			w.favourite[inProse], w.gates[inProse] = m.weights.favourite[inProse], m.weights.gates[inProse]
		}
	}
	return bits / float64(size)
}

// fit returns the weights that the model's own learning rules reach on the samples.
func fit(samples []sample) *weights {
	w, rng := unfitted(), rand.New(rand.NewPCG(1, 1))
	for range passes {
		rng.Shuffle(len(samples), func(i, j int) { samples[i], samples[j] = samples[j], samples[i] })
		predictSamples(w, samples, true)
	}
	return w
}

// tableSource returns the weights for prose in the form that weights.go has them.
func tableSource(w *weights) ([]byte, error) {
	list := func(values ...float32) string {
		var texts []string
		for _, v := range values {
			texts = append(texts, fmt.Sprint(float64(int(math.Round(float64(v)*100)))/100))
		}
		return "{" + strings.Join(texts, ", ") + "}"
	}
	names := map[int]string{idMatch: "idMatch", idBaseline: "idBaseline", idNovelty: "idNovelty"}
	for source, first := range []string{"idPrimer", "idDictionary", "idStream"} {
		for i, context := range []string{"order0", "order1", "order2", "order3", "word", "order4", "wordPair"} {
			names[source*textContexts+i] = first + " + " + context
		}
	}
	var terms, gates string
	for id := range inputIDs {
		if names[id] == "" {
			continue // prose never has this input
		}
		var pairs []string
		for _, t := range w.favourite[inProse][id*classes:][:classes] {
			pairs = append(pairs, list(t.slope, t.bias))
		}
		terms += fmt.Sprintf("%s: {%s},\n", names[id], strings.Join(pairs, ", "))
		if id < expertIDs {
			g := &w.gates[inProse][id]
			gates += fmt.Sprintf("%s: {%s, %s},\n", names[id], list(g[0][:]...), list(g[1][:]...))
		}
	}
	return format.Source(fmt.Appendf(nil, "var proseTerms = [inputIDs][classes]weight{\n%s}\n\nvar proseGates = [expertIDs][2]gate{\n%s}\n", terms, gates))
}

// eachFile reads the files that some patterns match.
func eachFile(t *testing.T, patterns string, use func(name string, text []byte)) {
	for pattern := range strings.FieldsSeq(patterns) {
		paths, err := filepath.Glob(pattern)
		require.NoError(t, err)
		require.NotEmpty(t, paths, "no file matches %s; a relative path starts at predictor/blend", pattern)
		for _, path := range paths {
			text, err := os.ReadFile(path)
			require.NoError(t, err)
			require.NotEmpty(t, text, path)
			use(filepath.Base(path), text)
		}
	}
}

// TestFit runs the program if -fit is given. Otherwise it checks on two primers
// that fitting helps on a third.
func TestFit(t *testing.T) {
	if *fitFiles == "" {
		w, other := fit(slices.Concat(primerSamples(primer.German), primerSamples(primer.Polish))), primerSamples(primer.Spanish)
		assert.Less(t, predictSamples(w, other, false), 0.95*predictSamples(unfitted(), other, false))
		return
	}
	var samples []sample
	for language := range primer.Languages {
		samples = append(samples, primerSamples(language)...)
	}
	eachFile(t, *fitFiles, func(_ string, text []byte) { samples = append(samples, fileSamples(text)...) })
	w := fit(samples)
	source, err := tableSource(w)
	require.NoError(t, err)
	fmt.Printf("%s\n", source)
	eachFile(t, *scoreFiles, func(name string, text []byte) {
		s := fileSamples(text)
		fmt.Printf("%s, bits a byte: unfitted %.3f, fitted %.3f, released %.3f\n",
			name, predictSamples(unfitted(), s, false), predictSamples(w, s, false), predictSamples(startWeights(), s, false))
	})
}

func TestFitPrintsTheReleasedTablesAsTheyStand(t *testing.T) {
	source, err := tableSource(startWeights())
	require.NoError(t, err)
	file, err := os.ReadFile("weights.go")
	require.NoError(t, err)
	for table := range strings.SplitSeq(string(source), "\n\n") {
		assert.Contains(t, strings.ReplaceAll(string(file), "\r", ""), table)
	}
}
