package flags

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/occ/occ/uplink"
)

// Budget is the flags that limit the bytes that a sender spends.
type Budget struct {
	given *uplink.Budget
	burst ByteSize
}

// Register adds the flags to a command.
func (f *Budget) Register(cmd *cobra.Command) {
	cmd.Flags().Func("budget", "spend at most `SIZE/TIME`, such as 1M/720h, or SIZE/message, such as 0.4/message;\n"+
		"--within is then the most that may be lost, and is used only as far as needed", func(text string) (err error) {
		f.given, err = parseBudget(text)
		return err
	})
	cmd.Flags().Var(&f.burst, "budget-burst", "let the sender run `SIZE` bytes ahead of its budget (default: one datagram)")
}

// Get returns the budget, or nil if none was given.
func (f *Budget) Get() (*uplink.Budget, error) {
	switch {
	case f.given == nil && f.burst > 0:
		return nil, errors.New("--budget-burst needs --budget")
	case f.given == nil:
		return nil, nil
	}
	b := *f.given
	b.Burst = f.burst.Int()
	return &b, nil
}

var (
	budgetSize = regexp.MustCompile(`^(\d+\.?\d*|\.\d+) ?([kmg]i?)?b?$`)
	budgetDays = regexp.MustCompile(`^(\d+\.?\d*) ?(d|days?|weeks?|months?)$`)
	daysIn     = map[byte]float64{'d': 1, 'w': 7, 'm': 30}
	// Data plans count in powers of ten, so here a megabyte is the smaller one.
	budgetUnits = map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30}
)

func parseBudget(text string) (*uplink.Budget, error) {
	size, period, ok := strings.Cut(strings.ToLower(text), "/")
	parts := budgetSize.FindStringSubmatch(strings.TrimSpace(size))
	if period = strings.TrimSpace(period); !ok || parts == nil || period == "" {
		return nil, errors.New("want a size above 0 and a time, such as 1M/720h, 2k/1d or 0.4/message")
	}
	number, err := strconv.ParseFloat(parts[1], 64)
	b := &uplink.Budget{Bytes: number * budgetUnits[parts[2]]}
	if err != nil || b.Bytes == 0 {
		return nil, errors.New("the size must be a number above 0")
	}
	if period == "message" {
		return b, nil
	}
	if period[0] >= 'a' && period != "m" { // as in 1k/h; a lone m could be a minute, a month or a message
		period = "1" + period
	}
	if days := budgetDays.FindStringSubmatch(period); days != nil {
		count, _ := strconv.ParseFloat(days[1], 64) // if it is too large, so is the duration
		period = strconv.FormatFloat(24*count*daysIn[days[2][0]], 'f', -1, 64) + "h"
	}
	if b.Per, err = time.ParseDuration(period); err != nil || b.Per <= 0 {
		return nil, errors.New("after the / want a time above 0, such as 720h or 30d, or the word message")
	}
	return b, nil
}
