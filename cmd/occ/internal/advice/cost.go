// Package advice measures what the fields of a text cost, and what rules of loss would save.
package advice

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/fields"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
)

// SampleSize is how much of a text is measured. It is compressed once for each
// rule that is tried, in about a quarter of a second.
const SampleSize = 256 << 10

// A Survey is what the fields of a sample cost.
type Survey struct {
	Lines int `json:"lines"`
	// Fields are those that hold a value in at least 2% of the lines, in the order of their first.
	Fields []*Field `json:"fields"`
	// Rest is the cost of all else, such as keys and delimiters, in bytes a line.
	Rest float64 `json:"rest_bytes_a_line"`

	text  []byte
	model predictor.Model
}

// A Field is a column, a key or a metric, with the bytes a line that its values cost.
type Field struct {
	Name string  `json:"name"`
	Cost float64 `json:"bytes_a_line"`
	// Within is the limit that is suggested for it, if any, and Saving the bytes a line that this saves.
	Within string  `json:"within,omitempty"`
	Saving float64 `json:"saving_a_line,omitempty"`

	count      int
	values     []float64
	decimals   int // the most that a value has
	isTime     bool
	isPosition bool // in degrees and minutes
}

// HasNumbers reports whether --within could name the field.
func (f *Field) HasNumbers() bool { return len(f.values) > 0 }

// Sample returns the whole lines among the first SampleSize bytes of a text.
func Sample(text []byte) []byte {
	if len(text) <= SampleSize {
		return text
	}
	return text[:cmp.Or(bytes.LastIndexByte(text[:SampleSize], '\n')+1, SampleSize)]
}

// NewSurvey charges the bits of each byte of a sample to its field. It uses the
// model if that is blend, with or without a dictionary, and else the default blend.
func NewSurvey(text []byte, model predictor.Model) (*Survey, error) {
	s := &Survey{text: Sample(text), model: model}
	if predictor.Describe(model).Name != predictor.Describe(blend.Default()).Name {
		s.model = blend.Default()
	}
	p, err := s.model.NewPredictor()
	if err != nil {
		return nil, err
	}
	defer predictor.Close(p) //nolint:errcheck // blend holds only memory
	costs := meter{predictor: p.(direct.Predictor)}

	scanner, byName := fields.NewScanner([]string{"*"}), map[string]*Field{}
	scanner.FindsText = true
	for line := range bytes.Lines(s.text) {
		if err := costs.measure(line); err != nil {
			return nil, err
		}
		charge := func(name string, start, end int) *Field {
			if byName[name] == nil {
				byName[name] = &Field{Name: name}
				s.Fields = append(s.Fields, byName[name])
			}
			f := byName[name]
			f.count++
			f.Cost += costs.between(start, end+1) // the next byte tells where the value ends
			return f
		}
		found := scanner.Scan(bytes.TrimRight(line, "\r\n"), true, true)
		for _, n := range found.Numbers {
			charge(n.Field.FullName, n.Start, n.End).add(&n, line)
		}
		for _, t := range found.Texts {
			charge(t.Field.FullName, t.Start, t.End)
		}
		s.Lines++
		s.Rest += costs.between(0, len(line))
	}
	s.finish()
	return s, nil
}

func (f *Field) add(n *fields.Number, line []byte) {
	f.isTime, f.isPosition = f.isTime || n.Field.IsTime || fields.IsUnixTime(&n.Value), f.isPosition || n.Minutes
	f.decimals = max(f.decimals, -n.Value.Scale())
	if value, err := strconv.ParseFloat(strings.Replace(string(line[n.Start:n.End]), ",", ".", 1), 64); err == nil {
		f.values = append(f.values, value)
	}
}

// finish drops the rare fields, and turns the sums into bytes a line.
func (s *Survey) finish() {
	s.Fields = slices.DeleteFunc(s.Fields, func(f *Field) bool { return f.count <= s.Lines/50 })
	if !slices.ContainsFunc(s.Fields, (*Field).HasNumbers) { // prose with commas is no table
		s.Fields = nil
	}
	lines := float64(max(s.Lines, 1))
	s.Rest /= lines
	for _, f := range s.Fields {
		f.Cost /= lines
		s.Rest = max(s.Rest-f.Cost, 0)
	}
}

// A meter stands in for the range coder, and adds up what each byte would cost.
type meter struct {
	predictor direct.Predictor
	bits      float64
	sums      []float64 // the bits before each byte of the last line, and after all
}

func (m *meter) measure(line []byte) error {
	m.bits, m.sums = 0, append(m.sums[:0], 0)
	for _, b := range line {
		m.predictor.Code(m, b)
		if err := m.predictor.Observe(int(b), false); err != nil {
			return err
		}
		m.sums = append(m.sums, m.bits)
	}
	return nil
}

// between returns the cost in bytes of a part of the last line.
func (m *meter) between(start, end int) float64 {
	return float64((m.sums[min(end, len(m.sums)-1)] - m.sums[start]) / 8)
}

func (m *meter) Yes(chance uint32, value bool) bool {
	p := float64(float64(chance) / (1 << 16))
	if !value {
		p = 1 - p
	}
	m.bits -= math.Log2(p)
	return value
}

func (m *meter) Pick(weights []uint32, total uint64, value int) int {
	m.bits -= math.Log2(float64(weights[value]) / float64(total))
	return value
}
