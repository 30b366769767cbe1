package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSend(t *testing.T) {
	reports := weather(5000)
	for _, m := range modes {
		t.Run(m.name, func(t *testing.T) {
			lossless, err := send(reports, m.mode, 0)
			require.NoError(t, err)
			assert.Zero(t, lossless.wrong)
			assert.Less(t, lossless.bits, 3*len(reports))
			lossy, err := send(reports, m.mode, 0.1)
			require.NoError(t, err)
			assert.LessOrEqual(t, lossy.wrong, len(reports)/10)
			assert.Zero(t, lossy.missedStorms)
			assert.Less(t, lossy.bits, lossless.bits)
		})
	}
}
