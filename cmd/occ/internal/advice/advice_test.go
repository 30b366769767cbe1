package advice_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/advice"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor/blend"
)

const lines = 300

// records returns lines in which only temp and x7 are measurements.
func records(header, format string) []byte {
	rng, text, clock, odometer := rand.New(rand.NewPCG(6, 6)), []byte(header), 0.0, 0
	for i := range lines {
		clock, odometer = clock+rng.Float64(), odometer+rng.IntN(100)
		text = fmt.Appendf(text, format, rng.IntN(9000), 1+i/25, clock, 1.7e9+clock, odometer, rng.Float64()*90,
			20+5*math.Sin(float64(i)/20)+rng.Float64()/10, math.Sin(float64(i)/9)+rng.Float64()/100, rng.Uint32())
	}
	return text
}

func TestSurvey(t *testing.T) {
	for prefix, text := range map[string][]byte{
		"":   records("id,month,t,at,odo,price,temp,x7,tag\n", "%d,%d,%.3f,%.3f,%d,%.2f,%.4f,%.5f,k%08x\n"),
		"a.": records("", `{"a":{"id":%d,"month":%d,"t":%.3f,"at":%.3f,"odo":%d,"price":%.2f,"temp":%.4f,"x7":%.5f,"tag":"k%08x"}}`+"\n"),
	} {
		s, err := advice.NewSurvey(text, blend.Default())
		require.NoError(t, err)
		share, err := s.Suggest(t.Context())
		require.NoError(t, err)
		exact, err := advice.Size(text)
		require.NoError(t, err)

		total, costs, suggested := s.Rest, map[string]float64{}, []string{}
		for _, f := range s.Fields {
			name := strings.TrimPrefix(f.Name, prefix)
			total, costs[name] = total+f.Cost, f.Cost
			if f.Within == "" {
				continue
			}
			suggested = append(suggested, name)
			rule, err := loss.Within(f.Within)
			require.NoError(t, err)
			size, err := advice.Size(text, occ.WithLoss(rule))
			require.NoError(t, err)
			assert.InDelta(t, float64(exact-size), f.Saving*float64(s.Lines), 0.5, f.Within)
		}
		assert.Equal(t, []string{"temp", "x7"}, suggested)
		assert.Greater(t, share, 0.05)
		assert.InEpsilon(t, exact, total*float64(s.Lines), 0.02, "the costs do not add up to the size")
		assert.InDelta(t, 4.3, costs["tag"], 0.35, "32 random bits")
		assert.Less(t, costs["month"], 0.3)
	}
}

func TestProseHasNoFields(t *testing.T) {
	s, err := advice.NewSurvey([]byte(strings.Repeat("well, see you\nno, not now\n", 20)), blend.Default())
	require.NoError(t, err)
	assert.Empty(t, s.Fields)
}
