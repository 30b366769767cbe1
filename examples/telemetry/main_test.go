package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
)

func TestReadingsArriveWithinTheirTolerance(t *testing.T) {
	readings := measure(500)
	rule, err := loss.Within("temp=0.05")
	require.NoError(t, err)
	got, size, err := transmit(readings, occ.WithLoss(rule))
	require.NoError(t, err)
	require.Len(t, got, len(readings))
	for i, r := range got {
		assert.InDelta(t, readings[i].Temp, r.Temp, 0.05+1e-9)
		assert.Equal(t, readings[i].Pressure, r.Pressure)
	}
	_, rival, err := rivalSizes(readings)
	require.NoError(t, err)
	assert.Less(t, size, rival/4)
}

func TestRunPrintsEachSize(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))
	assert.Equal(t, 4, strings.Count(out.String(), "bytes a reading"))
}
