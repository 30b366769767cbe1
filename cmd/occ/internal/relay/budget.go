package relay

import (
	"fmt"

	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/uplink"
)

// A BudgetTeller tells the user how a sender fares with its budget.
type BudgetTeller struct {
	Verbose       bool
	HasTolerances bool

	warned, told bool
	divisor      int
}

// Tolerance says in words which tolerances a divisor stands for.
func Tolerance(divisor int) string {
	switch divisor {
	case 0:
		return "exact"
	case 1:
		return "as given"
	}
	return fmt.Sprintf("1/%d of the given", divisor)
}

// Tell warns once that messages wait for credit, and if verbose, notes each change of the tolerance.
func (t *BudgetTeller) Tell(stats uplink.SenderStats) {
	if stats.Starved && !t.warned && stats.Waiting > 0 {
		t.warned = true
		terminal.Warn("warning: the budget does not pay for the messages yet, so they wait in the backlog")
	}
	if t.Verbose && t.HasTolerances && stats.Symbols > 0 && (!t.told || stats.Divisor != t.divisor) {
		t.told, t.divisor = true, stats.Divisor
		terminal.Note("tolerance: %s", Tolerance(stats.Divisor))
	}
}

// End says what is left of the budget, and what still waits for it.
func (t *BudgetTeller) End(stats uplink.SenderStats) {
	t.Tell(stats)
	switch {
	case stats.Excess > 0:
		terminal.Note("warning: the budget was exceeded by %d bytes, so that no message is lost; with --state they would wait for a later run", stats.Excess)
	case stats.Starved && stats.Waiting > 0:
		terminal.Warn("%d messages wait in the backlog for the budget", stats.Waiting)
	case stats.Starved:
		terminal.Warn("%d messages are unconfirmed, and the budget does not pay for asking or retransmitting yet", stats.Unconfirmed)
	}
	if t.Verbose {
		terminal.Note("budget: %.0f bytes of credit", stats.Credit)
	}
}
