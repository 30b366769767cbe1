package weights

import (
	"math"
	"sync"

	"github.com/occ/occ/internal/portable"
)

const (
	// ExpSteps is the number of entries of ExpTable for each unit of its
	// argument. The weights of the queries already hold this factor.
	ExpSteps = 256
	// ExpLast is the last index of ExpTable, and the first whose entry is 0.
	ExpLast = 2662

	// GateSteps is the number of entries of GELUTable and SiLUTable for each unit of its argument.
	GateSteps = 1024
	// GateZero is the index in those tables of the argument 0, and half its last index.
	GateZero = 8 * GateSteps

	// SiLUScale is the factor by which the argument of SiLUTable is smaller than
	// that of SiLU, which nears its limits too slowly for a table that ends at 8.
	SiLUScale = 2
)

// A GateTable holds f(x)/x for an activation function f, at x = (i-GateZero)/GateSteps.
// Its first entry is exactly 0 and its last exactly 1.
type GateTable = [2*GateZero + 1]float32

// ExpTable returns the integers nearest to ShareMax·e^(-i/ExpSteps), for GPT-2's attention.
var ExpTable = sync.OnceValue(func() *[ExpLast + 1]float32 {
	var table [ExpLast + 1]float32
	for i := range table {
		table[i] = float32(math.RoundToEven(ShareMax * portable.Exp(-float64(i)/ExpSteps)))
	}
	return &table
})

// GELUTable returns the table of GELU, in its tanh form.
var GELUTable = sync.OnceValue(func() *GateTable {
	const twiceRootOfTwoOverPi = 1.5957691216057308
	var table GateTable
	for i := 1; i < len(table); i++ {
		x := float64(float64(i-GateZero) / GateSteps)
		u := float64(twiceRootOfTwoOverPi * (x + float64(0.044715*float64(x*x*x))))
		table[i] = float32(1 / (1 + portable.Exp(-u)))
	}
	return &table
})

// SiLUTable returns the table of SiLU(SiLUScale·x)/SiLUScale.
var SiLUTable = sync.OnceValue(func() *GateTable {
	table := GateTable{2 * GateZero: 1}
	for i := 1; i < len(table)-1; i++ {
		table[i] = float32(1 / (1 + portable.Exp(float64(SiLUScale*(GateZero-i))/GateSteps)))
	}
	return &table
})
