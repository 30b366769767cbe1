package datagram

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/wire"
)

// blendHeader is the settings of an epoch with the default model.
var blendHeader = []byte{0, 5}

func randomBytes(rng *rand.Rand, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	return data
}

// The values are those of the CRC catalogue for "123456789", with no initial value and no final XOR.
func TestCRC(t *testing.T) {
	require.EqualValues(t, 0x3e<<24, crc(1, []byte("123456789")), "CRC-8/OPENSAFETY")
	require.EqualValues(t, 0x31c3<<16, crc(2, []byte("123456789")), "CRC-16/XMODEM")
	require.EqualValues(t, uint32(0xcde703<<8), crc(3, []byte("123456789")), "CRC-24/LTE-A")
	require.EqualValues(t, ^uint32(0x765e7680), crc(4, []byte("123456789")), "CRC-32/CKSUM")
}

func TestDataIsRecognisedAnywhereInTheWindow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		life := Life{ID: rng.Uint32(), Check: 1 + rng.IntN(MaxCheck)}
		next := modulus + rng.Int64N(1<<40)
		offset := []int64{Window - modulus, -1, 0, Window - 1}[rng.IntN(4)]
		d := &Data{Number: next + offset, Payload: randomBytes(rng, 1+rng.IntN(20)), Continues: rng.IntN(3) == 0}
		ask := rng.IntN(2) == 0
		raw := life.Encode(d, ask)
		kind, err := KindOf(raw)
		require.NoError(t, err)
		require.Equal(t, KindData, kind)
		require.Len(t, raw, len(d.Payload)+life.Overhead())
		require.Equal(t, d, life.ParseData(raw, next))
		require.Equal(t, ask && !d.Continues, Asks(raw))

		raw[headerSize+rng.IntN(len(raw)-headerSize)] ^= byte(1 + rng.IntN(255))
		require.Nil(t, life.ParseData(raw, next), "damage to one byte after the header is always noticed")
	}
}

func TestHowOftenAForeignDatagramPasses(t *testing.T) {
	const count = 100_000
	rng, passed := rand.New(rand.NewPCG(2, 2)), 0
	ours, theirs := Life{ID: 1, Check: 1}, Life{ID: 2, Check: 1}
	for number := range int64(count) {
		if ours.ParseData(theirs.Encode(&Data{Number: number, Payload: randomBytes(rng, 8)}, false), number) != nil {
			passed++
		}
	}
	require.InDelta(t, count/256, passed, 80)
}

func TestOpening(t *testing.T) {
	life := Life{ID: 0xfedcba98, Check: 3, OneWay: true}
	d := &Data{Number: 1 << 33, Opening: &Opening{Anchor: true, First: 70000, Skip: 5, Header: blendHeader}, Payload: []byte("run")}
	raw := life.Encode(d, true)
	gotLife, got, err := ParseOpening(raw)
	require.NoError(t, err)
	require.Equal(t, life, gotLife)
	require.Equal(t, d, got)
	require.True(t, Asks(raw))

	body := bytes.Clone(raw[:len(raw)-life.Check])
	body[1] |= 0x80
	_, _, err = ParseOpening(key{purpose: forOpening}.seal(life.Check, body))
	require.ErrorIs(t, err, wire.ErrVersion)
}

func TestAReplyKeepsAsManyRunsAsFit(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 5000 {
		life := Life{ID: rng.Uint32(), Check: 1}
		r := Reply{Mode: Mode(rng.IntN(2)), Next: rng.Int64N(1 << 40), Chain: rng.Uint32N(256), Offset: rng.Int64N(1 << rng.IntN(14))}
		if r.Mode == Answer {
			r.Nonce = byte(rng.Uint32())
		}
		for range 1 + rng.IntN(12) {
			r.Runs = append(r.Runs, 1+rng.Int64N(1<<rng.IntN(14)))
		}
		raw := life.EncodeReply(r)
		require.LessOrEqual(t, len(raw), MinSize)
		got, err := life.ParseReply(raw, r.Next+rng.Int64N(modulus))
		require.NoError(t, err)

		last := len(got.Runs) - 1
		require.Equal(t, r.Runs[:last], got.Runs[:last])
		require.LessOrEqual(t, got.Runs[last], r.Runs[last], "a shortened run is still true")
		r.Runs = got.Runs
		require.Equal(t, r, got)
	}
}

func TestABrokenReplyHasTheWholeChain(t *testing.T) {
	life, want := Life{ID: 1}, Reply{Mode: Broken, Next: 9, Chain: 0x89abcdef}
	got, err := life.ParseReply(life.EncodeReply(want), 9)
	require.NoError(t, err)
	require.Equal(t, want, got)
	require.False(t, got.Matches(0x09abcdef))
}

func fragmentsOf(whole []byte, size int) (fragments [][]byte) {
	for offset := 0; offset < len(whole); {
		var fragment []byte
		fragment, offset = Fragment(whole, offset, size)
		fragments = append(fragments, fragment)
	}
	return fragments
}

func TestFragmentsOfSeveralTransmissionsAndSizesJoin(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for range 100 {
		whole := randomBytes(rng, 12+rng.IntN(1<<rng.IntN(12)))
		var pool Pool
		var joined []byte
		for joined == nil {
			size := MinSize + rng.IntN(30)
			for _, fragment := range fragmentsOf(whole, size) {
				require.LessOrEqual(t, len(fragment), size)
				if joined == nil && rng.IntN(2) == 0 {
					var err error
					joined, err = pool.Add(fragment)
					require.NoError(t, err)
				}
			}
		}
		require.Equal(t, whole, joined)
		require.Zero(t, pool.Len())
	}
}

func TestAFullPoolEvictsTheOldest(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	var pool Pool
	var firsts [][]byte
	for range 1000 {
		first, _ := Fragment(randomBytes(rng, MaxSize), 0, 2000)
		_, err := pool.Add(first)
		require.NoError(t, err)
		firsts = append(firsts, first)
	}
	kept := pool.Fragments()
	require.LessOrEqual(t, len(slices.Concat(kept...)), maxPool)
	require.Equal(t, firsts[len(firsts)-1], kept[len(kept)-1])
	require.NotContains(t, kept, firsts[0])
}

// FuzzParse gives every parser the same bytes, with and without a check that passes.
func FuzzParse(f *testing.F) {
	life := Life{ID: 7, Check: 1}
	whole := life.Encode(&Data{Opening: &Opening{Anchor: true, Skip: 1, Header: blendHeader}, Payload: []byte("run")}, true)
	for _, seed := range append(fragmentsOf(whole, MinSize), whole, Unknown(whole), life.EncodeProbe(Probe{}), life.EncodeReply(Reply{Mode: Answer, Runs: []int64{3, 4}})) {
		f.Add(seed[:len(seed)-1])
		f.Add(seed[:len(seed)-2])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		var pool Pool
		for _, raw := range [][]byte{
			body,
			key{purpose: forOpening}.seal(minOpeningCheck, bytes.Clone(body)),
			key{purpose: forFragment}.seal(fragmentCheck, bytes.Clone(body)),
			key{forReply, life.ID, 0}.seal(replyCheck, bytes.Clone(body)),
		} {
			if r, err := life.ParseReply(raw, 100); err == nil {
				again, err := life.ParseReply(life.EncodeReply(r), 100)
				require.NoError(t, err)
				require.True(t, slices.Equal(r.Runs, again.Runs))
			}
			if _, err := KindOf(raw); err != nil {
				continue
			}
			if l, d, err := ParseOpening(raw); err == nil {
				_, again, err := ParseOpening(l.Encode(d, false))
				require.NoError(t, err)
				require.Equal(t, d, again)
			}
			_, _ = pool.Add(raw)
			life.ParseData(raw, 100)
			life.ParseProbe(raw, 100)
			require.True(t, IsUnknown(Unknown(raw)))
		}
	})
}
