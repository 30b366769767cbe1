package step

// Counts are the figures that show whether the guesses stayed within the share α.
type Counts struct {
	Symbols, Guesses int64
	MaxExcess        float64 // the largest value of guesses − α·t after any symbol t
}

func (c *Counts) count(guessed bool, alpha float64) {
	c.Symbols++
	if guessed {
		c.Guesses++
	}
	if excess := float64(c.Guesses) - float64(alpha*float64(c.Symbols)); excess > c.MaxExcess || c.Symbols == 1 {
		c.MaxExcess = excess
	}
}

// Plus joins the counts of two texts.
func (c Counts) Plus(next Counts) Counts {
	if next.Symbols > 0 && (c.Symbols == 0 || next.MaxExcess > c.MaxExcess) {
		c.MaxExcess = next.MaxExcess
	}
	c.Symbols += next.Symbols
	c.Guesses += next.Guesses
	return c
}
