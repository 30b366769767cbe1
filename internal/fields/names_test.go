package fields_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/occ/occ/internal/fields"
)

// The scanner is tested through the rule that uses it, in package loss.

func TestKindOf(t *testing.T) {
	for name, want := range map[string]fields.Kind{
		"temp": fields.Measure, "node_load1": fields.Measure, "Gyroscope X (deg/s)": fields.Measure, "windSpeed": fields.Measure,
		"temp_count": fields.Count, "deviceId": fields.Count, "price_value": fields.Count, "cpu_seconds_total": fields.Count,
		"Time (s)": fields.Time, "current_time": fields.Time, "value": fields.Value, "tempest": fields.Unknown, "": fields.Unknown,
	} {
		assert.Equal(t, want, fields.KindOf(name), name)
	}
}
