package loss_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/loss"
)

// stateAfter returns the state of a rule's rewriter after some lines.
func stateAfter(t *testing.T, rule loss.Resumer, lines ...string) []byte {
	rewrite, save, err := rule.Resume(nil)
	require.NoError(t, err)
	for _, line := range lines {
		rewriteLine(rewrite, line, 0, false)
	}
	return save()
}

func TestStateStaysTheSameWhileTheStructureDoes(t *testing.T) {
	rule := must(loss.Within("temp=0.5", "2=0.5"))
	for _, format := range []string{"%d,%.2f", "%d %.2f", `{"n":%d,"temp":%.2f}`, "n=%d temp=%.2f", "$IIMTW,%d,%.2f", `temp{n="%d"} %.2f`} {
		for _, lines := range [][]string{nil, {"time,temp"}} {
			for i := range 200 {
				lines = append(lines, fmt.Sprintf(format, i*i, float64(i)*1.37))
			}
			assert.Equal(t, stateAfter(t, rule, lines[:6]...), stateAfter(t, rule, lines...), format)
		}
	}
}

func TestStateIsBounded(t *testing.T) {
	wide := strings.Repeat("temp,", 3000)
	lines := slices.Repeat([]string{wide, strings.Repeat("x", 1<<17), strings.Repeat(`{"a":`, 1000)}, 20)
	assert.Less(t, len(stateAfter(t, must(loss.Within("temp=1")), lines...)), 256<<10)
}

func TestResumeInsideJSONAndUnderOtherLimits(t *testing.T) {
	state := stateAfter(t, must(loss.Within("other=1")), "zeit;Grö\xdfe;temp", "1;2;3", `{"cpu": {`)
	rewrite, _, err := must(loss.Within("cpu.load=0.5", "Grö\xdfe=0.5")).Resume(state)
	require.NoError(t, err)
	assert.Equal(t, ` "load": 1.0}}`, rewriteLine(rewrite, ` "load": 1.26}}`, 0, false))
	assert.Equal(t, "2;1,0;1,26", rewriteLine(rewrite, "2;1,26;1,26", 0, false))
}

// This state must open in every later release.
func TestResumeFromVersion1(t *testing.T) {
	const state = "\x01{\"Header\":\"dGltZSx2b2x0cyx0ZW1w\",\"Delimiter\":44,\"Width\":3,\"Columns\":\"AQABAAEBAwABAQMA\",\"OwnCase\":[\"temp\"]}\xa7\x8dm\xc5"
	rewrite, _, err := must(loss.Within("temp=0.5")).Resume([]byte(state))
	require.NoError(t, err)
	assert.Equal(t, "2,3.29,21.0", rewriteLine(rewrite, "2,3.29,21.37", 0, false))
}

func TestDamagedStateIsAnError(t *testing.T) {
	rule := must(loss.Within("temp=0.5"))
	state := stateAfter(t, rule, "time,temp", "1,21.37")
	for i := range state {
		_, _, err := rule.Resume(state[:i])
		require.ErrorContains(t, err, "damaged")
		changed := slices.Clone(state)
		changed[i] ^= 1
		_, _, err = rule.Resume(changed)
		require.ErrorContains(t, err, "damaged")
	}
}

func TestFiner(t *testing.T) {
	rule := must(loss.Within("temp=5:..80", "rh=10%", "unseen=1"))
	for divisor, want := range map[int]string{0: "temp=21.37 rh=55.27", 1: "temp=20.0 rh=60.0", 10: "temp=21.0 rh=55.0", 100: "temp=21.4 rh=55.3"} {
		rewrite := rule.Finer(divisor).Start()
		assert.Equal(t, want+" temp=81.37 temp=2,5", rewriteLine(rewrite, "temp=21.37 rh=55.27 temp=81.37 temp=2,5", 0, false))
	}
	report := rule.Finer(2).Report()
	assert.Equal(t, rule.Report(), report)
	assert.Equal(t, []string{"unseen"}, report.Unmatched)
	assert.EqualValues(t, 4, report.DoubtfulLines)
	assert.Len(t, report.Notes, 1)
}
