package eval

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/predictor/ngram"
	"github.com/occ/occ/tokenizer"
)

func testConfig(t *testing.T) Config {
	return Config{
		Plain: ngram.Default(), Stream: ngram.Default(), Segments: 2, Length: 200, Schemes: Schemes(),
		Alphas: []float64{0.3, 0}, BlockPasses: 3, ChangeAlpha: 0.2, Jobs: 3, Cache: t.TempDir(),
	}
}

func measure(ctx context.Context, c Config) (*Report, error) {
	return Run(ctx, c, strings.NewReader(prose), strings.NewReader(chat))
}

func TestRun(t *testing.T) {
	c := testConfig(t)
	var done, total int64
	c.Progress = func(d, n int64) {
		if d < done {
			t.Errorf("the progress fell from %d to %d", done, d)
		}
		done, total = d, n
	}
	r := must(measure(t.Context(), c))
	if done != total || total == 0 {
		t.Errorf("the progress ended at %d of %d", done, total)
	}
	require.Len(t, r.Rows, 1+2*9)
	require.Len(t, r.Tracks, 3)
	require.Equal(t, 2*len(chat), r.Tracks[0].result.Symbols)
	for _, row := range r.Rows {
		bounded := row.scheme.searches || row.scheme.name == stream
		assert.LessOrEqual(t, row.Distortion, row.Outages, "%+v", row)
		if bounded {
			assert.LessOrEqual(t, row.Outages, row.Alpha, "%+v", row)
		}
		assert.Equal(t, row.Alpha > 0, row.Distortion > 0, "%+v", row)
		assert.Positive(t, row.Low, "%+v", row)
		assert.IsNonDecreasing(t, []float64{row.Low, row.Rate, row.High}, "%+v", row)
	}
}

func TestPassesAreShared(t *testing.T) {
	c := testConfig(t)
	c.BlockAlphas = []float64{0}
	// Of each segment: lossless, dropout, OCC, and the stream at both alphas.
	if r := must(Run(t.Context(), c, strings.NewReader(prose), nil)); r.Ran != 2*5 {
		t.Errorf("ran %d passes", r.Ran)
	}
}

func TestResume(t *testing.T) {
	c := testConfig(t)
	c.Jobs = 1
	whole := must(measure(t.Context(), c))

	c = testConfig(t)
	ctx, cancel := context.WithCancel(t.Context())
	finished := 0
	c.Pass = func(string) {
		if finished++; finished == 7 {
			cancel()
		}
	}
	if _, err := measure(ctx, c); !errors.Is(err, context.Canceled) {
		t.Fatalf("a cancelled run gave %v", err)
	}
	c.Pass = nil
	if err := os.Truncate(must(filepath.Glob(filepath.Join(c.Cache, "*.json")))[0], 20); err != nil {
		t.Fatal(err)
	}
	r := must(measure(t.Context(), c))
	if r.Reused != finished-1 || r.Ran+r.Reused != whole.Ran {
		t.Errorf("after %d of %d passes, one of them damaged: ran %d and reused %d", finished, whole.Ran, r.Ran, r.Reused)
	}
	if !reflect.DeepEqual(r.rateRecords(), whole.rateRecords()) || !reflect.DeepEqual(r.outageRecords(), whole.outageRecords()) {
		t.Error("the resumed run has other results")
	}
}

func TestOnlyWhatChangedIsRunAgain(t *testing.T) {
	base := testConfig(t)
	base.Schemes = []string{dropout, online, stream}
	other := must(ngram.New(ngram.WithDictionary([]byte(chat))))
	for _, step := range []struct {
		name   string
		change func(*Config)
		text   string
		ran    int
	}{
		{"first run", func(*Config) {}, prose, 10},
		{"nothing", func(*Config) {}, prose, 0},
		{"the stream's model", func(c *Config) { c.Stream = other }, prose, 4},
		{"the plain model", func(c *Config) { c.Plain = other }, prose, 6},
		{"the seed", func(c *Config) { c.Seed++ }, prose, 2},
		{"alpha", func(c *Config) { c.Alphas = []float64{0.31} }, prose, 6},
		{"one segment", func(*Config) {}, "t" + prose[1:], 5},
	} {
		c := base
		step.change(&c)
		if r := must(Run(t.Context(), c, strings.NewReader(step.text), nil)); r.Ran != step.ran {
			t.Errorf("%s: ran %d passes, want %d", step.name, r.Ran, step.ran)
		}
	}
}

func TestFailureOfTheModel(t *testing.T) {
	c, m := testConfig(t), &spy{Model: ngram.Default(), failAfter: 700}
	c.Plain, c.Stream = m, m
	if _, err := measure(t.Context(), c); !errors.Is(err, errSpy) || m.open.Load() != 0 {
		t.Errorf("got %v, with %d predictors left open", err, m.open.Load())
	}
}

func TestAnyText(t *testing.T) {
	for _, text := range []string{"x", "ab", strings.Repeat("\x00", 300), "\xff\xfe\r\n\x80"} {
		c := testConfig(t)
		c.Alphas = []float64{0, 1e-9, 0.5, 1}
		r := must(Run(t.Context(), c, strings.NewReader(text), strings.NewReader(text)))
		var table bytes.Buffer
		require.NoError(t, r.WriteTable(&table))
		assert.NotRegexp(t, "NaN|Inf", table.String(), text)
		must(must(r.rateFigure()).svg())
		must(must(r.outageFigure()).svg())
	}
}

func TestReadSegments(t *testing.T) {
	for _, c := range []struct {
		text string
		want []string
	}{
		{"abcdefgh", []string{"abc", "def"}},
		{"abcde", []string{"abc"}},
		{"ab", []string{"ab"}},
		{"abcdef" + strings.Repeat("g", 1<<20), []string{"abc", "def"}},
	} {
		src := strings.NewReader(c.text)
		var got []string
		for _, seg := range must(readSegments(src, tokenizer.Bytes{}, 2, 3)) {
			got = append(got, string(seg.text))
		}
		if !slices.Equal(got, c.want) || len(c.text)-src.Len() > 1<<16 {
			t.Errorf("%.10q: got %q, and left %d bytes", c.text, got, src.Len())
		}
	}
	if _, err := readSegments(iotest.ErrReader(io.ErrClosedPipe), tokenizer.Bytes{}, 1, 1); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a failed read gave %v", err)
	}
}

func TestAgainstDropout(t *testing.T) {
	drop, other := schemes[1], schemes[2]
	r := Report{Rows: []Row{{scheme: drop, Rate: 4}, {scheme: drop, Distortion: 0.1, Rate: 6}, {scheme: drop, Distortion: 0.3, Rate: 4}}}
	if change, ok := r.againstDropout(Row{scheme: other, Distortion: 0.2, Rate: 4}); !ok || math.Abs(change+0.2) > 1e-9 {
		t.Errorf("4 against 5 bits: %v, %v", change, ok)
	}
	if change, ok := r.againstDropout(Row{scheme: other, Distortion: 0.4, Rate: 4}); ok {
		t.Errorf("beyond the last measurement: %v", change)
	}
}

func TestTrack(t *testing.T) {
	track := Track{result: &result{Symbols: 10, Outages: []int{0, 4, 5, 6, 9}}}
	if before, after := track.outageRate(0, 5), track.outageRate(5, 10); before != 0.4 || after != 0.6 {
		t.Errorf("the halves have %v and %v", before, after)
	}
}

func TestSave(t *testing.T) {
	r, dir := must(measure(t.Context(), testConfig(t))), t.TempDir()
	if err := r.Save(dir); err != nil {
		t.Fatal(err)
	}
	for name, records := range map[string][][]string{"rate": r.rateRecords(), "outage": r.outageRecords()} {
		read := func(suffix string) []byte { return must(os.ReadFile(filepath.Join(dir, name+suffix))) }
		if got := must(csv.NewReader(bytes.NewReader(read(".csv"))).ReadAll()); !reflect.DeepEqual(got, records) {
			t.Errorf("%s.csv holds %v", name, got)
		}
		if err := xml.Unmarshal(read(".svg"), new(struct{})); err != nil || !bytes.Contains(read(".svg"), []byte("Block threshold")) {
			t.Errorf("%s.svg lacks a scheme, or is no XML: %v", name, err)
		}
		if size := must(png.Decode(bytes.NewReader(read(".png")))).Bounds().Dx(); size != 2*width {
			t.Errorf("%s.png is %d wide", name, size)
		}
	}
	r.Tracks = nil
	if err := r.Save(dir); err != nil || len(must(os.ReadDir(dir))) != 3 {
		t.Errorf("with no second text: %v, %v", must(os.ReadDir(dir)), err)
	}
}
