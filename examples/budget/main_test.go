package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOnlyTheBudgetHolds(t *testing.T) {
	var out strings.Builder
	picture := filepath.Join(t.TempDir(), "budget.svg")
	require.NoError(t, run(&out, picture))
	require.FileExists(t, picture)

	var bytes [3]int
	for i, line := range strings.SplitN(out.String(), "\n", len(bytes)) {
		_, figure, _ := strings.Cut(line, ":")
		_, err := fmt.Sscan(figure, &bytes[i])
		require.NoError(t, err)
	}
	budget, fixed, moving := bytes[0], bytes[1], bytes[2]
	require.Greater(t, fixed, budget*11/10)
	require.LessOrEqual(t, moving, budget+size)
	require.Greater(t, moving, budget*95/100)
}
