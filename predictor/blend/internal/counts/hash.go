package counts

// The multipliers of the hashes. Any odd numbers with well-mixed bits would
// work, but they decide which contexts collide, so they are part of the format.
const (
	// Golden is close to 2^32 divided by the golden ratio. Multiplying by it
	// spreads consecutive numbers evenly over the high bits (Fibonacci hashing).
	Golden = 0x9e3779b1

	valueMultiplier   = 0x2c1b3c6d
	contextMultiplier = 0x632be5ab
	partialMultiplier = 0x7feb352d
	finalMultiplier   = 0x85ebca6b
)

// Hash extends the hash h with a value.
func Hash(h, value uint32) uint32 {
	h = (h*valueMultiplier + value + 1) * Golden
	return h ^ h>>13
}

// Combine is a cheaper and weaker Hash, for a result that goes straight to Key.
func Combine(h, value uint32) uint32 { return h + value*valueMultiplier }

// Key turns the hash of a context into its key in a Table. Each kind of context
// passes its own number, so that all kinds can share one table. Partial holds
// the bytes of an unfinished UTF-8 character, or 0.
func Key(h, kind, partial uint32) uint32 {
	h = ((h ^ h>>16) + partial*partialMultiplier + kind*contextMultiplier) * finalMultiplier
	return h ^ h>>15
}
