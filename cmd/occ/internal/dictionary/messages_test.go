package dictionary

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestChooseMessages(t *testing.T) {
	var messages [][]byte
	for i := range 5000 {
		messages = append(messages, []byte{byte(i >> 8), byte(i), 7})
	}
	rare := append(messages[1234], 1, 2, 3)
	messages[1234] = rare
	whole := len(Spell(messages))
	require.Equal(t, messages, ChooseMessages(messages, whole))

	chosen := ChooseMessages(messages, 3000)
	require.InDelta(t, 2997, len(Spell(chosen)), 3)
	require.True(t, slices.IsSortedFunc(chosen, bytes.Compare))
	require.Contains(t, chosen, rare)
	require.Equal(t, messages[:runLength], chosen[:runLength])
	require.Equal(t, messages[4800:], chosen[len(chosen)-200:])
	require.Empty(t, ChooseMessages(messages, 6))
}
