package loss_test

import (
	"testing"

	"github.com/occ/occ/loss"
)

// BenchmarkLine gives the time that the rule takes for a line of each kind, and to save its state.
func BenchmarkLine(b *testing.B) {
	for name, lines := range map[string][2]string{
		"table": {"time,station,temp,rh,volts\n", "2026-03-01T00:00:00Z,hut,21.37,55.27,3.29\n"},
		"JSON":  {"", `{"time":"2026-03-01T00:00:00Z","env":{"temp":21.37,"rh":55.27},"volts":3.29}` + "\n"},
		"pairs": {"", "weather,station=hut temp=21.37,rh=55.27,volts=3.29 1700000000\n"},
		"NMEA":  {"", "$IIMWV,338,R,13.41,N,A*2C\n"},
	} {
		rewrite, save, _ := must(loss.Within("temp=0.5", "MWV.2=2.5")).Resume(nil)
		rewriteLine(rewrite, lines[0], 0, false)
		piece := loss.Piece{Text: []byte(lines[1]), Exact: make([]bool, len(lines[1])), Starts: true, Ends: true}
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(piece.Text)))
			for b.Loop() {
				rewrite(piece)
			}
		})
		b.Run(name+"/save", func(b *testing.B) {
			for b.Loop() {
				save()
			}
		})
	}
}
