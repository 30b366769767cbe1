package eval

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/occ/occ/internal/atomicfile"
)

// WriteTable writes the measurements for people to read.
func (r *Report) WriteTable(dst io.Writer) error {
	w := tabwriter.NewWriter(dst, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%s\n\n", r.caption())
	fmt.Fprintln(w, "scheme\talpha\tbits/symbol\tdistortion\toutages\tagainst dropout")
	for _, row := range r.Rows {
		against := "-"
		if change, ok := r.againstDropout(row); ok {
			against = fmt.Sprintf("%+.1f%%", 100*change)
		}
		fmt.Fprintf(w, "%s\t%v\t%.3f\t%.4f\t%.4f\t%s\n", r.label(row), row.Alpha, row.Rate, row.Distortion, row.Outages, against)
	}
	if len(r.Tracks) > 0 {
		first := r.Tracks[0]
		fmt.Fprintf(w, "\nThe source changes after %d symbols; alpha is %v.\n\n", first.result.Symbols/2, first.alpha)
		fmt.Fprintln(w, "scheme\toutages before\tafter\toverall\tbits/symbol, async\tsync")
	}
	for _, t := range r.Tracks {
		n := t.result.Symbols
		fmt.Fprintf(w, "%s\t%.4f\t%.4f\t%.4f\t%.3f\t%.3f\n", t.scheme.title,
			t.outageRate(0, n/2), t.outageRate(n/2, n), t.outageRate(0, n),
			float64(t.result.Bits[async])/float64(n), float64(t.result.Bits[synchro])/float64(n))
	}
	return w.Flush()
}

func (r *Report) caption() string {
	return fmt.Sprintf("%s, %d × %d symbols", r.Plain, r.Segments, r.Length)
}

// label also names the stream's model, where that is not the others'.
func (r *Report) label(row Row) string {
	if row.scheme.name == stream && r.Stream != r.Plain {
		return row.label() + " (" + r.Stream + ")"
	}
	return row.label()
}

// Save writes rate.csv, rate.svg and rate.png in dir, and likewise outage.* if
// there was a second text. If not, it removes those of an earlier run, which
// would pass for this one's.
func (r *Report) Save(dir string) error {
	rate, err := r.rateFigure()
	if err != nil {
		return err
	}
	if err := save(filepath.Join(dir, "rate"), r.rateRecords(), rate); err != nil {
		return err
	}
	base := filepath.Join(dir, "outage")
	if len(r.Tracks) == 0 {
		for _, suffix := range []string{".csv", ".svg", ".png"} {
			if err := os.Remove(base + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		return nil
	}
	outage, err := r.outageFigure()
	if err != nil {
		return err
	}
	return save(base, r.outageRecords(), outage)
}

func save(base string, records [][]string, f *figure) error {
	var table bytes.Buffer
	if err := csv.NewWriter(&table).WriteAll(records); err != nil {
		return err
	}
	svg, err := f.svg()
	if err != nil {
		return err
	}
	png, err := f.png()
	if err != nil {
		return err
	}
	return errors.Join(
		atomicfile.WriteFile(base+".csv", table.Bytes(), 0o666),
		atomicfile.WriteFile(base+".svg", svg, 0o666),
		atomicfile.WriteFile(base+".png", png, 0o666),
	)
}

func (r *Report) rateRecords() [][]string {
	records := [][]string{strings.Fields("scheme code model alpha bits_per_symbol lowest highest distortion outage_rate settings")}
	for _, row := range r.Rows {
		model := r.Plain
		if row.scheme.name == stream {
			model = r.Stream
		}
		var settings []string
		for _, setting := range row.Settings {
			settings = append(settings, fmt.Sprintf("%.4g", setting))
		}
		records = append(records, []string{
			row.scheme.name, string(row.code), model, fmt.Sprint(row.Alpha), decimal(row.Rate), decimal(row.Low), decimal(row.High),
			decimal(row.Distortion), decimal(row.Outages), strings.Join(settings, " "),
		})
	}
	return records
}

func (r *Report) outageRecords() [][]string {
	records := [][]string{strings.Fields("scheme alpha symbols outage_rate_in_window outage_rate_so_far")}
	for _, t := range r.Tracks {
		for _, end := range t.times() {
			records = append(records, []string{
				t.scheme.name, fmt.Sprint(t.alpha), fmt.Sprint(end),
				decimal(t.outageRate(end-t.window(), end)), decimal(t.outageRate(0, end)),
			})
		}
	}
	return records
}

func decimal(x float64) string { return fmt.Sprintf("%.5f", x) }
