package coder

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

type choice struct{ start, size, total uint64 }

func randomChoices(rng *rand.Rand) (choices []choice, idealBits float64) {
	for range 1 + rng.IntN(40) {
		total := 1 + rng.Uint64N(1<<rng.IntN(45))
		size := 1 + rng.Uint64N(total)>>rng.IntN(20)
		// The ends of the range are where carries and long runs of 0xff arise.
		start := []uint64{0, total - size, rng.Uint64N(total - size + 1)}[rng.IntN(3)]
		choices = append(choices, choice{start, size, total})
		idealBits += math.Log2(float64(total) / float64(size))
	}
	return choices, idealBits
}

func decodeChoices(t *testing.T, d *RangeDecoder, choices []choice) {
	t.Helper()
	for i, c := range choices {
		var right bool
		err := d.Decode(c.total, func(point uint64) (uint64, uint64) {
			right = point >= c.start && point < c.start+c.size
			switch {
			case right:
				return c.start, c.size
			case point < c.start:
				return 0, c.start
			}
			return c.start + c.size, c.total - c.start - c.size
		})
		if err != nil || !right {
			t.Fatalf("choice %d of %v: right = %v, error %v", i, choices, right, err)
		}
	}
}

func TestFlushIsShortAndDecodesWhateverFollows(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	var e RangeEncoder
	for range 5000 {
		choices, ideal := randomChoices(rng)
		for _, c := range choices {
			e.Encode(c.start, c.size, c.total)
		}
		out := e.Flush()
		if float64(len(out)) > math.Ceil((ideal+1.01)/8) {
			t.Fatalf("%d bytes for %.2f bits", len(out), ideal)
		}
		for _, rest := range []string{"", "\x00\x00\x00", "\xff\xff\xff"} {
			src := bytes.NewReader(append(bytes.Clone(out), rest...))
			d := NewRangeDecoder(src)
			decodeChoices(t, &d, choices)
			if src.Len() != len(rest) {
				t.Fatalf("the decoder left %d bytes, want %d", src.Len(), len(rest))
			}
		}
	}
}

func TestFlushPadded(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	var e RangeEncoder
	for range 5000 {
		choices, ideal := randomChoices(rng)
		for _, c := range choices {
			e.Encode(c.start, c.size, c.total)
		}
		out := e.FlushPadded()
		d := NewRangeDecoder(bytes.NewReader(append(bytes.Clone(out), make([]byte, 8)...)))
		decodeChoices(t, &d, choices)
		require.LessOrEqual(t, float64(len(out)), math.Ceil((ideal+0.01)/8))
		require.True(t, d.CanEndAt(len(out)))
		require.False(t, d.CanEndAt(len(out)+2))
	}
}

func TestFlushCheckedCarriesACheckAtNoCost(t *testing.T) {
	const runs = 5000
	rng, noticed := rand.New(rand.NewPCG(4, 4)), 0
	for range runs {
		var checked, padded RangeEncoder
		choices, _ := randomChoices(rng)
		for _, c := range choices {
			checked.Encode(c.start, c.size, c.total)
			padded.Encode(c.start, c.size, c.total)
		}
		check := rng.Uint32()
		out := checked.FlushChecked(check)
		require.Len(t, out, len(padded.FlushPadded()))
		d := NewRangeDecoder(bytes.NewReader(append(bytes.Clone(out), make([]byte, 8)...)))
		decodeChoices(t, &d, choices)
		require.True(t, d.EndsChecked(len(out), check))
		if !d.EndsChecked(len(out), rng.Uint32()) {
			noticed++
		}
	}
	require.Greater(t, noticed, runs/2, "most wrong checks are noticed")
}

func TestPointBeyondTheTotal(t *testing.T) {
	d := NewRangeDecoder(bytes.NewReader(bytes.Repeat([]byte{0xff}, 8)))
	if err := d.Decode(1000, func(point uint64) (uint64, uint64) { return point, 1 }); !errors.Is(err, ErrInvalid) {
		t.Errorf("got %v, want ErrInvalid", err)
	}
}
