package conformal

import (
	"fmt"
	"math"
)

// guessCost is one guess in units of credit. Credit is counted in integers,
// with α rounded down, so no rounding can add a guess.
const guessCost = 1 << 32

// A Budget earns α of credit for each symbol and pays 1 for each guess. If
// guesses are made only when it allows them, there are at most α·t among the
// first t symbols, and at most α·n + burst in any run of n symbols.
type Budget struct {
	income, credit, limit uint64
}

// NewBudget returns a budget with no credit, which saves up at most burst guesses.
func NewBudget(alpha float64, burst int) (*Budget, error) {
	if !isShare(alpha) {
		return nil, fmt.Errorf("conformal: alpha is %v, must be from 0 to 1", alpha)
	}
	if burst < 1 || burst > math.MaxInt32 {
		return nil, fmt.Errorf("conformal: burst is %d, must be from 1 to %d", burst, math.MaxInt32)
	}
	return &Budget{income: uint64(alpha * guessCost), limit: uint64(burst) * guessCost}, nil
}

// Allows reports whether the next symbol may be a guess.
func (b *Budget) Allows() bool { return b.credit+b.income >= guessCost }

// Full reports whether the budget has saved all that it may.
func (b *Budget) Full() bool { return b.credit == b.limit }

// Count records one symbol. It panics on a guess that the budget did not allow.
func (b *Budget) Count(guessed bool) {
	if guessed && !b.Allows() {
		panic("conformal: a guess beyond the budget")
	}
	b.credit += b.income
	if guessed {
		b.credit -= guessCost
	}
	b.credit = min(b.credit, b.limit)
}
