package wire

import (
	"slices"

	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/ngram"
)

// A modelEntry is a model that a header can name.
type modelEntry struct {
	name     string
	embedded func() predictor.Model // nil unless the library holds the model
}

// models is the table of models: a header holds an index into it. The first
// entry stands for all models that have none of their own.
var models = []modelEntry{
	{name: "custom"},
	{name: "ngram", embedded: func() predictor.Model { return ngram.Default() }},
	{name: "gpt2"},
	{name: "distilgpt2"},
	{name: "checkpoint"},
}

func modelNumber(name string) int {
	return max(0, slices.IndexFunc(models, func(e modelEntry) bool { return e.name == name }))
}

// Embedded returns the function that builds the embedded model of a name, or
// nil if there is no such model.
func Embedded(name string) func() predictor.Model { return models[modelNumber(name)].embedded }
