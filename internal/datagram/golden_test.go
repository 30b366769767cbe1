package datagram

import (
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/require"
)

// These bytes are format 3, and are never changed. Package uplink has golden datagrams of data.
func TestGoldenRepliesAndProbes(t *testing.T) {
	life := Life{ID: 0x9e3779b9, Check: 1}
	for want, r := range map[string]Reply{
		"1d405aebce":           {Next: 7, Chain: 0x5a},
		"871b0096c628012156":   {Next: 50000, Chain: 1, Offset: 300, Runs: []int64{1, 12, 2, 1}},
		"1d29808007ffc0ffaa76": {Mode: Answer, Next: 20479, Chain: 0xff, Nonce: 0x80, Runs: []int64{8191}},
		"7d2d010203041d07":     {Mode: Broken, Next: 1 << 33, Chain: 0x01020304},
	} {
		raw := life.EncodeReply(r)
		require.Equal(t, want, hex.EncodeToString(raw))
		got, err := life.ParseReply(raw, r.Next+Window)
		require.NoError(t, err)
		require.Equal(t, r, got)
	}

	probe := Probe{Sent: 50000, Nonce: life.Nonce(49000), Again: true}
	raw := life.EncodeProbe(probe)
	require.Equal(t, "f8871c8f8f1e771a", hex.EncodeToString(raw))
	got, ok := life.ParseProbe(raw, 49000)
	require.True(t, ok)
	require.Equal(t, probe, got)
	require.Equal(t, "f0871c86debdd5", hex.EncodeToString(Unknown(raw)))
	require.EqualValues(t, probe.Sent, life.UnknownNumber(Unknown(raw), 50001))
}
