package eval

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// The names by which schemes are chosen.
const (
	llmzip         = "llmzip"
	dropout        = "dropout"
	online         = "occ"
	block          = "block"
	blockThreshold = "block-threshold"
	stream         = "stream"
)

// A code is a way to put one trajectory of hits and outages into bits.
type code string

const (
	async      code = "async"
	synchro    code = "sync"
	oneToOne   code = "one-to-one"
	rangeCoded code = "range"
)

// A scheme decides which symbols are lost. Each of its codes is a row of the table.
type scheme struct {
	name, title string
	codes       []code
	searches    bool
	measure     func(context.Context, *runner, *cell) (*result, error)
}

var schemes = []*scheme{
	{name: llmzip, title: "LLMZip", codes: []code{async}, measure: onePass(dropoutKind)},
	{name: dropout, title: "Dropout-LLMZip", codes: []code{synchro}, measure: onePass(dropoutKind)},
	{name: online, title: "OCC", codes: []code{async, synchro, oneToOne}, measure: onePass(onlineKind)},
	{name: block, title: "Block", codes: []code{async, synchro}, searches: true, measure: searchLevel},
	{name: blockThreshold, title: "Block threshold", codes: []code{async, synchro}, searches: true, measure: searchThreshold},
	{name: stream, title: "occ stream", codes: []code{rangeCoded}, measure: onePass(streamKind)},
}

func onePass(k kind) func(context.Context, *runner, *cell) (*result, error) {
	return func(ctx context.Context, r *runner, c *cell) (*result, error) {
		return r.result(ctx, c, pass{kind: k, alpha: c.alpha})
	}
}

// Schemes returns the names of all schemes.
func Schemes() (names []string) {
	for _, s := range schemes {
		names = append(names, s.name)
	}
	return names
}

func checkSchemes(names []string) error {
	known := Schemes()
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("no scheme is called %q; choose from %s", name, strings.Join(known, ", "))
		}
	}
	return nil
}

func (c *Config) chosen() []*scheme {
	return slices.DeleteFunc(slices.Clone(schemes), func(s *scheme) bool { return !slices.Contains(c.Schemes, s.name) })
}
