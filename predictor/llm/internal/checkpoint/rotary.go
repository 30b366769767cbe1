package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// rotary is what config.json says about rotary positions.
type rotary struct {
	Theta       float64 `json:"rope_theta"`
	Share       float64 `json:"partial_rotary_factor"`
	Interleaved bool    `json:"rope_interleaved"`
	// Version 4 of transformers writes the first of these, and version 5 the second.
	Scaling    rotaryParameters `json:"rope_scaling"`
	Parameters rotaryParameters `json:"rope_parameters"`
}

type rotaryParameters struct {
	Type    string  `json:"rope_type"`
	OldType string  `json:"type"`
	Factor  float64 `json:"factor"`
	Theta   float64 `json:"rope_theta"`
	Share   float64 `json:"partial_rotary_factor"`
}

func (p rotaryParameters) check(name string) error {
	switch kind := cmp.Or(p.Type, p.OldType); {
	case kind == "" && cmp.Or(p.Factor, 1) != 1:
		return fmt.Errorf("%s has the factor %g, but scaled rotary positions are not supported", name, p.Factor)
	case kind != "" && kind != "default":
		return fmt.Errorf("%s is of the type %q, but scaled rotary positions are not supported", name, kind)
	}
	return nil
}

func (r rotary) theta() float64 { return cmp.Or(r.Scaling.Theta, r.Parameters.Theta, r.Theta) }

func (r rotary) check() error {
	switch share := cmp.Or(r.Scaling.Share, r.Parameters.Share, r.Share, 1); {
	case share != 1:
		return fmt.Errorf("partial_rotary_factor is %g, but only 1 is supported", share)
	case r.Interleaved:
		return errors.New("rope_interleaved is not supported")
	case r.theta() < 1 || r.theta() > 1e12:
		return fmt.Errorf("rope_theta is %g, but must be from 1 to 1e12", r.theta())
	}
	return cmp.Or(r.Scaling.check("rope_scaling"), r.Parameters.check("rope_parameters"))
}

// fillAngles fills w.Positions. Pair i of a head turns by theta^(-i/pairs) radians a position.
func (r rotary) fillAngles(w *weights.Weights) {
	pairs := w.HeadSize / 2
	for i := range pairs {
		turns := float64(portable.Exp2(float64(-portable.Log2(r.theta())*float64(i))/float64(pairs)) / (2 * math.Pi))
		for position := range w.Window {
			cos, sin := cosSin(float64(turns * float64(position)))
			w.Position(position)[i], w.Position(position)[pairs+i] = flush(cos), flush(sin)
		}
	}
}

// cosSin returns the cosine and the sine of an angle in whole turns, to about
// 15 digits. Unlike those of package math, its bits are the same on every CPU.
func cosSin(turns float64) (cos, sin float64) {
	x := float64((turns - math.Floor(turns+0.5)) * (2 * math.Pi))
	square := float64(x * x)
	cos, sin = 1, 1
	for k := 28.0; k > 0; k -= 2 { // Taylor's series, by Horner's rule
		cos = 1 - float64(cos*square)/float64(k*(k-1))
		sin = 1 - float64(sin*square)/float64(k*(k+1))
	}
	return cos, float64(sin * x)
}
