package send

import (
	"errors"
	"math"
	"slices"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

// A judge estimates the bits that text would take after before. It may include
// the cost of before, which is the same for all the choices that are compared.
type judge func(before, text []byte) (float64, error)

// A choice is judged with this much of the text around it.
const (
	judgeBefore = 48
	judgeAfter  = 3
)

// cheapest returns the choice that costs least between before and after, the
// first among equals. Ends says whether the line ends with after.
func cheapest(j judge, before []byte, choices []string, after []byte, ends bool) (string, error) {
	if len(choices) == 1 {
		return choices[0], nil
	}
	before = before[max(0, len(before)-judgeBefore):]
	if len(after) == 0 && ends {
		after = []byte{'\n'}
	}
	after = after[:min(len(after), judgeAfter)]
	var best string
	var text []byte
	least := math.Inf(1)
	for _, choice := range choices {
		text = append(append(text[:0], choice...), after...)
		bits, err := j(before, text)
		if err != nil {
			return "", err
		}
		if bits < least {
			best, least = choice, bits
		}
	}
	return best, nil
}

// directJudge uses a predictor that can price text without learning it.
func directJudge(p direct.Predictor) judge {
	return func(before, text []byte) (float64, error) { return float64(p.Cost(before, text)), nil }
}

// freshJudge runs a new predictor of the model over each text.
func freshJudge(m predictor.Model) judge {
	return func(before, text []byte) (bits float64, err error) {
		if _, ok := m.Tokenizer().(tokenizer.Bytes); ok { // counts look back only a few bytes
			before = before[max(0, len(before)-8):]
		}
		symbols, _ := m.Tokenizer().Encode(nil, slices.Concat(before, text), true)
		p, err := m.NewPredictor()
		if err != nil {
			return 0, step.PredictorError(err)
		}
		defer func() { err = step.PredictorError(errors.Join(err, predictor.Close(p))) }()
		predictor.Expect(p, symbols)
		for _, symbol := range symbols {
			weights, err := p.Predict()
			if err != nil {
				return 0, err
			}
			if symbol < 0 || symbol >= len(weights) {
				return 0, errors.New("the tokenizer gave a symbol that has no weight")
			}
			sum := uint64(len(weights))
			for _, w := range weights {
				sum += uint64(w)
			}
			bits += portable.Log2(float64(sum) / (float64(weights[symbol]) + 1))
			if err := p.Observe(symbol, false); err != nil {
				return 0, err
			}
		}
		return bits, nil
	}
}
