package occ_test

import (
	"io"
	"math"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/gpt2"
	"github.com/occ/occ/predictor/ngram"
)

func TestBadOptions(t *testing.T) {
	for want, opt := range map[string]occ.Option{
		"alpha is -0.1":  occ.WithAlpha(-0.1),
		"alpha is 1.5":   occ.WithAlpha(1.5),
		"alpha is NaN":   occ.WithAlpha(math.NaN()),
		"burst is 0":     occ.WithBurst(0),
		"33 bits":        occ.WithCheck(33),
		"model is nil":   occ.WithModel(nil),
		"nil or zero *n": occ.WithModel((*ngram.Model)(nil)),
		"zero *ngram":    occ.WithModel(new(ngram.Model)),
		"nil or zero":    occ.WithModel(new(gpt2.Model)),
		"gap function":   occ.WithGapFunc(nil),
		"delay is -1s":   occ.WithDelay(-time.Second),
		"linger time":    occ.WithLinger(-1),
		"pinned":         occ.WithPinned(nil),
		"keep":           occ.WithKeep(nil),
		"limit is -1":    occ.WithMaxOutput(-1),
		"option is nil":  nil,
		"only for":       occ.WithPaperRules(),
	} {
		if _, err := occ.NewWriter(io.Discard, opt); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("NewWriter: got %v, want an error with %q", err, want)
		}
	}
	for want, opts := range map[string][]occ.Option{
		"no mode 7":        {occ.WithMode(7)},
		"beta":             {occ.WithStep(0.1, 1)},
		"level is 2":       {occ.WithLevel(2)},
		"symbol 2":         {occ.WithPinnedSymbols(2)},
		"pin no symbols":   {occ.WithPinnedSymbols(0), occ.WithPaperRules()},
		"WithCheck is not": {occ.WithCheck(8)},
	} {
		if _, err := occ.NewEncoder(fixed(1, 1), opts...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("NewEncoder: got %v, want an error with %q", err, want)
		}
	}
	if _, err := occ.NewEncoder(fixed()); err == nil {
		t.Error("an empty alphabet was accepted")
	}
}

func TestModelsThatWereNeverBuiltAreErrors(t *testing.T) {
	for _, m := range []*ngram.Model{nil, {}} {
		choose := occ.WithModelFunc(func(occ.Header) (predictor.Model, error) { return m, nil })
		assert.ErrorIs(t, second(decompress(compress(t, story), choose)), occ.ErrModel)
		assert.ErrorContains(t, second(occ.NewPacketCodec(occ.WithModel(m))), "nil or zero")
		assert.ErrorContains(t, second(ngram.New(ngram.WithBase(m))), "nil or zero")
		assert.ErrorContains(t, second(m.NewPredictor()), "nil or zero")
	}
}

func TestRootPackageIsLight(t *testing.T) {
	deps := string(must(exec.Command("go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{else}}std/{{.ImportPath}}{{end}}").Output()))
	for dep := range strings.FieldsSeq(deps) {
		ours := strings.HasPrefix(dep, "github.com/occ/occ") && !strings.Contains(dep, "llm")
		if dep == "std/net/http" || !ours && !strings.HasPrefix(dep, "std/") && !strings.HasPrefix(dep, "golang.org/x/") {
			t.Errorf("package occ imports %s", dep)
		}
	}
}
