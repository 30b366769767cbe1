// Package flags has the groups of flags that several commands share.
package flags

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// A share is a flag's number from 0 to 1.
type share float64

func (s *share) Set(text string) error {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(x) || x < 0 || x > 1 {
		return errors.New("want a share from 0 to 1, such as 0.1")
	}
	*s = share(x)
	return nil
}

func (s *share) String() string { return strconv.FormatFloat(float64(*s), 'g', -1, 64) }
func (s *share) Type() string   { return "share" }

// A ByteSize is a flag's count of bytes, such as 500, 64k or 2GB.
type ByteSize int64

// Set implements pflag.Value.
func (s *ByteSize) Set(text string) error {
	digits := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text), "IB"), "B")
	shift := 0
	for i, unit := range []string{"K", "M", "G", "T"} {
		if rest, ok := strings.CutSuffix(digits, unit); ok {
			digits, shift = rest, 10*(i+1)
			break
		}
	}
	n, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || n <= 0 || n > math.MaxInt64>>shift {
		return errors.New("want a number of bytes above 0, such as 500, 64k or 2G")
	}
	*s = ByteSize(n << shift)
	return nil
}

func (s *ByteSize) String() string { return strconv.FormatInt(int64(*s), 10) }

// Type implements pflag.Value.
func (s *ByteSize) Type() string { return "size" }
