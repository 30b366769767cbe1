package flags

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/uplink"
)

func TestParseBudget(t *testing.T) {
	for text, want := range map[string]uplink.Budget{
		"1M/720h":     {Bytes: 1e6, Per: 720 * time.Hour},
		"1MiB/30d":    {Bytes: 1 << 20, Per: 720 * time.Hour},
		"1.5 kB / h":  {Bytes: 1500, Per: time.Hour},
		"1M/month":    {Bytes: 1e6, Per: 720 * time.Hour},
		"300/day":     {Bytes: 300, Per: 24 * time.Hour},
		"50/1m30s":    {Bytes: 50, Per: 90 * time.Second},
		"0.4/message": {Bytes: 0.4},
	} {
		got, err := parseBudget(text)
		require.NoError(t, err, text)
		require.Equal(t, want, *got, text)
	}
	for _, text := range []string{"", "1M", "1M/", "/1h", "0/1h", "0.0/message", "-1/1h", "1/-1h", "1/0s", "1/0", "NaN/1h", "inf/1h", "1x/1h", "1/m", "1/1h/1h", "1/9999999d"} {
		_, err := parseBudget(text)
		require.Error(t, err, text)
	}
}
