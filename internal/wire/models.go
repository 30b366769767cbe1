package wire

import (
	"slices"

	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/ngram"
	"github.com/occ/occ/predictor/octets"
)

// A modelEntry is a model that a header can name.
type modelEntry struct {
	name        string
	since       int                    // the first version of the format that has it
	embedded    func() predictor.Model // nil unless the library holds the model
	fingerprint [4]byte                // of the embedded model
}

// models is the table of models: a header holds an index into it. The first
// entry stands for all models that have none of their own.
var models = []modelEntry{
	{name: "custom", since: 1},
	{name: "ngram", since: 1, fingerprint: [4]byte{0x66, 0x94, 0x58, 0x03}, embedded: func() predictor.Model { return ngram.Default() }},
	{name: "gpt2", since: 1},
	{name: "distilgpt2", since: 1},
	{name: "checkpoint", since: 1},
	{name: "blend", since: 2, fingerprint: [4]byte{0xe4, 0x9a, 0xa8, 0xc1}, embedded: blend.Default},
	{name: "smollm2", since: 3},
	{name: "smollm2-360m", since: 3},
	{name: "llama-checkpoint", since: 3},
	{name: "octets", since: 3, fingerprint: [4]byte{0xf2, 0xa4, 0xa2, 0x5f}, embedded: octets.Default},
}

func modelNumber(name string) int {
	return max(0, slices.IndexFunc(models, func(e modelEntry) bool { return e.name == name }))
}

// Embedded returns the function that builds the embedded model of a name, or
// nil if there is no such model.
func Embedded(name string) func() predictor.Model { return models[modelNumber(name)].embedded }

// DefaultFingerprint returns what a header holds of the fingerprint of an
// embedded model with no dictionary. It does not build the model.
func DefaultFingerprint(name string) [4]byte { return models[modelNumber(name)].fingerprint }
