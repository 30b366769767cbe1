package decimal_test

import (
	"math/big"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/decimal"
)

var numbers = []string{
	"0", "-0.0", "+1", "1.00", "007.50", "-7.5", "0.1", "100", "1e2", "99.9999", "-1E-300", "1e300", "2.5e-3", "123456789012345678", "-123456789012345678",
}

func parse(t *testing.T, text string) *decimal.Decimal {
	d, ok := decimal.Parse([]byte(text))
	require.True(t, ok, text)
	return &d
}

func TestCompareAgreesWithExactFractions(t *testing.T) {
	for _, a := range append(numbers, "100.00000000000000000000001") {
		for _, b := range numbers {
			x, _ := new(big.Rat).SetString(a)
			y, _ := new(big.Rat).SetString(b)
			assert.Equal(t, x.Cmp(y), parse(t, a).Compare(parse(t, b)), "%s and %s", a, b)
		}
	}
}

func TestANumberIsWrittenAsItWasRead(t *testing.T) {
	for _, text := range append(numbers, "20,40", ".5") {
		d := parse(t, text)
		assert.Equal(t, text[:d.MantissaEnd], string(d.AppendMantissa(nil, d.Whole, d.Decimals)))
	}
}

func TestOtherTextIsNoNumber(t *testing.T) {
	for _, text := range []string{"", "-", ".", "1.", "1.2.3", "1e", "1e999", "0x1F", "NaN", "20.4C", " 1", "1234567890123456789"} {
		_, ok := decimal.Parse([]byte(text))
		assert.False(t, ok, text)
	}
}
