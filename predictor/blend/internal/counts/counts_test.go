package counts

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func entries(t *Table, key uint32) []Entry {
	switch s := t.Find(key); s.Variety() {
	case 0:
		return nil
	case 1:
		return []Entry{s.Lone()}
	default:
		return t.List(s)
	}
}

func keyOf(i int) uint32 { return uint32(i+1) * 0x9e3779b1 }

func TestCountsAreExactWhileThereIsRoom(t *testing.T) {
	var table Table
	table.Reset(1 << 24)
	rng, want := rand.New(rand.NewPCG(1, 1)), map[uint32]map[uint8]uint8{}
	for i := range 100_000 {
		key, symbol := keyOf(i/20-rng.IntN(min(i/20, 8)+1)), uint8(rng.IntN(20))
		if want[key] == nil {
			want[key] = map[uint8]uint8{}
		}
		require.Equal(t, want[key][symbol] > 0, table.Add(key, symbol, 250))
		require.Equal(t, symbol, entries(&table, key)[0].Symbol, "the latest is not first")
		want[key][symbol]++
	}
	for key, counts := range want {
		got := map[uint8]uint8{}
		for _, e := range entries(&table, key) {
			got[e.Symbol] = e.Count
		}
		require.Equal(t, counts, got)
	}
}

func TestAFullTableKeepsItsCapAndItsSums(t *testing.T) {
	const size = 1 << 15
	var table Table
	table.Reset(size)
	rng := rand.New(rand.NewPCG(2, 2))
	for range 300_000 {
		key := keyOf(rng.IntN(1 << rng.IntN(17)))
		table.Add(key, uint8(rng.IntN(1<<rng.IntN(9))), 100)
		sum := 0
		for _, e := range entries(&table, key) {
			sum += int(e.Count)
		}
		require.Equal(t, table.Find(key).Total(), sum)
	}
	assert.LessOrEqual(t, cap(table.buckets)*bucketBytes+2*cap(table.lists), size*5/4)
}
