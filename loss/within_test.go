package loss_test

import (
	"bytes"
	"fmt"
	"io"
	"math/big"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// send returns what a reader gets. In text, ¦ stands for a Flush, and what
// stands between two ‖ goes through WriteExact.
func send(t testing.TB, text string, opts ...occ.Option) string {
	var link bytes.Buffer
	w := must(occ.NewWriter(&link, opts...))
	for i, part := range strings.Split(text, "‖") {
		for j, piece := range strings.Split(part, "¦") {
			if j > 0 {
				require.NoError(t, w.Flush())
			}
			must([]func([]byte) (int, error){w.Write, w.WriteExact}[i%2]([]byte(piece)))
		}
	}
	require.NoError(t, w.Close())
	return string(must(io.ReadAll(must(occ.NewReader(&link)))))
}

// An example is a text, what the reader gets of it under some limits, and a part
// of the note that the rule must make. With an empty note it must make none.
type example struct{ name, limits, text, want, note string }

// same stands for a text that arrives unchanged.
const same = ""

func checkExamples(t *testing.T, examples []example, opts ...occ.Option) {
	for _, c := range examples {
		t.Run(c.name, func(t *testing.T) {
			rule := must(loss.Within(strings.Fields(c.limits)...))
			if c.want == same {
				c.want = strings.NewReplacer("¦", "", "‖", "").Replace(c.text)
			}
			assert.Equal(t, c.want, send(t, c.text, append(opts, occ.WithLoss(rule))...))
			if notes := rule.Report().Notes; c.note == "" {
				assert.Empty(t, notes)
			} else {
				assert.Contains(t, strings.Join(notes, "\n"), c.note)
			}
		})
	}
}

func TestWithin(t *testing.T) {
	checkExamples(t, []example{
		{"CSV", "temp=0.05", "t,temp,hum\n1,20.437,55.55\n2,-0.02,1.11\n3,NA,2.22\n4,,3\n5,NaN,4", "t,temp,hum\n1,20.4,55.55\n2,0.0,1.11\n3,NA,2.22\n4,,3\n5,NaN,4", ""},
		{"column number", "2=0.5", "1.26,20.6,3.33\n", "1.26,21.0,3.33\n", ""},
		{"integers", "a=2.5 b=0.4", "a,b\n13,13\n-2,7\n", "a,b\n15,13\n0,7\n", ""},
		{"percent", "b=1%", "b=123456 b=0.98765 b=0\n", "b=124000 b=0.99 b=0\n", ""},
		{"least tolerance", "g*=5 gx=0.05", "gx,gy\n12.34,12.34\n", "gx,gy\n12.3,10.0\n", ""},
		{"title in another case", "TEMP=0.5", "x,Temp\n1,2.6\n", "x,Temp\n1,3.0\n", ""},
		{"case that tells apart", "t=0.5", "T,t\n2.6,2.6\n", "T,t\n2.6,3.0\n", ""},
		{"saved by a spreadsheet", "temp=0.05", "\ufeff\"temp\";\"x\"\r\n20,437;1,55\r\n\"3,26\";2\r\n", "\ufeff\"temp\";\"x\"\r\n20,4;1,55\r\n\"3,3\";2\r\n", ""},
		{"title and comments", "v=0.5", "Station 7, north\n# v=1.26\n\nk,v\n1,1.26\n# again\n2,2.26\n", "Station 7, north\n# v=1.26\n\nk,v\n1,1.0\n# again\n2,2.0\n", ""},
		{"tabs", "v=0.5", "k\tv\n\t1.26\n", "k\tv\n\t1.0\n", ""},
		{"one column", "v=0.05", "v\n1,26\n2.26\n", "v\n1,3\n2.3\n", ""},
		{"units under titles", "P=0.5", "#Y     P  Q\n#yr  hPa  m\n18  9.96 11\n18 10.46 MM\n18 -0.26  1\n", "#Y     P  Q\n#yr  hPa  m\n18 10.00 11\n18 10.00 MM\n18  0.00  1\n", ""},
		{"no room to grow", "b=0.5", "a b\n1 9.96\n2 8.96\n", "a b\n1 9.96\n2 9.00\n", ""},
		{"left aligned", "a=0.5", "a      b\n10.46  1\n9.96   2\n-0.2   3\n", "a      b\n10.00  1\n10.00  2\n0.0    3\n", ""},
		{"zero padded", "a=0.5", "k,a\n1,06.11\n2,028\n", "k,a\n1,06.0\n2,028\n", ""},
		{"exponents", "a=0.005 b=500", "a,b\n-4.5E-05,1.23456e+06\n1.2345e-1,1e999\n", "a,b\n0.00,1.235e+06\n1.2e-1,1e999\n", ""},
		{"long numbers", "a=0.05", "a\n1.249999999999999999999999\n123456789012345678901234\n", "a\n1.2\n123456789012345678901234\n", ""},
		{"a second table", "v=0.5", "k,v\n1,1.26\nk,price\n1,1.26\nv,k\n1.26,1.26\n", "k,v\n1,1.0\nk,price\n1,1.26\nv,k\n1.0,1.26\n", ""},
		{"a row of gaps", "v=0.5", "k,v\n1,1.26\nx,NA\n1,1.26\n", "k,v\n1,1.0\nx,NA\n1,1.0\n", ""},
		{"other delimiters in a cell", "2=0.5", "1,1.26,a\n2,1.26,b\n3,1.26,c;7.26\n4,1.26,d|e\n5,1.26,f\tg\n", "1,1.0,a\n2,1.0,b\n3,1.0,c;7.26\n4,1.0,d|e\n5,1.0,f\tg\n", ""},
		{"a comma in a cell between blanks", "2=0.5", "1 1.26 0\n22 1.26 b\n3 1.26 c,7.26\n", "1 1.00 0\n22 1.0 b\n3 1.0 c,7.26\n", ""},
		{"delimiters in a log of pairs", "t=0.5", "1 a, t=1.26\n2 b; c, t=1.26\n", "1 a, t=1.0\n2 b; c, t=1.0\n", ""},
		{"another delimiter after one row", "2=0.5", "1,1.26,a\n2,1.26,b;7.26\n", "1,1.0,a\n2,1.26,b;7.26\n", "which delimiter"},
		{"a title with a number", "2=0.5", "Station, 7\na;1,26\nb;1,26\n", "Station, 7\na;1,26\nb;1,0\n", "which delimiter"},
		{"a second table with no header", "2=0.5", "1,1.26\n2,1.26\n3;1.26\n", "1,1.0\n2,1.0\n3;1.0\n", ""},
		{"JSON", "t=0.5", `{"t": -0.26,"T":1.26,"s":"t=1.26 \"t\":1.26","o":{"t":[1.26,[2.26],{"u":3.26}],"u":4.26},"t":"5.26"}`, `{"t": 0.0,"T":1.26,"s":"t=1.26 \"t\":1.26","o":{"t":[1.0,[2.0],{"u":3.26}],"u":4.26},"t":"5.0"}`, ""},
		{"JSON over lines", "t=0.5", "{\n  \"t\": [\n    1.26,\n    2.26\n  ],\n  \"u\": 3.26\n}\n", "{\n  \"t\": [\n    1.0,\n    2.0\n  ],\n  \"u\": 3.26\n}\n", ""},
		{"line protocol", "t=0.5 n=5", "m,h=a t=1.26,n=17i,at=1.26 1700000001\n", "m,h=a t=1.0,n=20i,at=1.26 1700000001\n", ""},
		{"logfmt", "t=0.5", "[a] t=1.26ms t=v1.26 t=1.2.6 msg=\"t=1.26\" t = 1.26 t= x=1.26\n", "[a] t=1.26ms t=v1.26 t=1.2.6 msg=\"t=1.26\" t = 1.0 t= x=1.26\n", ""},
		{"NMEA", "2=0.5", "$IIVPW,4.71,N,,*03\r\n$IIVPW,4.71,N,,*04\r\n", "$IIVPW,5.0,N,,*34\r\n$IIVPW,5.0,N,,*33\r\n", ""},
		{"NMEA with a semicolon", "2=0.5", "!AIVDM,1.26,j;7.26*00\n", "!AIVDM,1.0,j;7.26*34\n", ""},
		{"NMEA with an exact checksum", "2=0.5", "$IIVPW,4.71,N,,‖*03‖\n", same, ""},
		{"WriteExact", "t=0.5", "t=1.‖2‖6 t=1.26\n", "t=1.26 t=1.0\n", ""},
		{"prose", "3=5", "I have 23 cats\n", same, ""},
		{"thousands", "v=0.05", "k\tv\n1\t1,234\n2\t1,26\n3\t1,234\n", "k\tv\n1\t1,234\n2\t1,3\n3\t1,2\n", "1,234"},
		{"decimal commas with no quotes", "2=5", "k,v\n1,23,4\n2,23,5\n", same, "not as many cells"},
		{"decimal commas and blanks", "1=5", "13,5 2,5\n", same, "1,5 2,5"},
		{"decimal comma in a pair", "t=5", "x t=23,4 u=1\n", same, "one number or two"},
		{"a column and a key alike", "*=0.5", `a {"t":[1,13.26,1]}`, `a {"t":[1,13.0,1]}`, ""},
		{"JSON has no columns", "t=5 2=0.05", `a {"t":[1,13.26,1]}`, `a {"t":[0,10.0,0]}`, ""},
		{"a column beside a key", "t=0.5 v=0.5", "k,v\na,1.26\nt=1.26,1.26\n", "k,v\na,1.0\nt=1.0,1.0\n", ""},
		{"quoted text", "v=0.5", "k,v\n\"a,1.26\n7,1.26\nv=1.26\",1.26\n\"b,\"\"c\",1.26\n", "k,v\n\"a,1.26\n7,1.26\nv=1.26\",1.0\n\"b,\"\"c\",1.0\n", "open quote"},
		{"NMEA cut by a flush", "2=0.5", "$IIVPW,4.71,N¦,,*03\n$IIV¦PW,4.71,N,,*03\n", "$IIVPW,4.71,N,,*03\n$IIVPW,5.0,N,,*34\n", "flush"},
		{"flushes", "b=0.5 t=0.5", "a,¦b,c\n1,2.26,3\n1,2.¦26,3\n1,¦2.26,3\n1,2.26¦,3\nx t¦=¦1.26 t=1¦.26 t=1.26¦\n", "a,b,c\n1,2.0,3\n1,2.26,3\n1,2.0,3\n1,2.26,3\nx t=1.0 t=1.26 t=1.26\n", "flush"},
		{"CR alone", "3=5", "1,2\r13,14\r15,16\r", same, "CR alone"},
		{"UTF-16", "t=5", must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("t=23\nt=24\n")), same, "UTF-16"},
	})
}

func TestKeepWinsOverARule(t *testing.T) {
	got := send(t, "t=1.26 alarm t=1.26\n", occ.WithLoss(must(loss.Within("t=0.5"))), occ.WithKeep(regexp.MustCompile(`alarm.*`)))
	assert.Equal(t, "t=1.0 alarm t=1.26\n", got)
}

func TestBadLimits(t *testing.T) {
	for limit, want := range map[string]string{
		"t": "NAME=TOLERANCE", "=1": "NAME=TOLERANCE", "t=": "no number", "t=NaN": "no number", "t=Inf": "no number",
		"t=1mm": "no number", "t=-1": "negative", "t=-1%": "negative", "t=1,000": "decimal comma",
		"t=1:5": "LOW..HIGH", "t=1:..": "LOW..HIGH", "t=1:0...5": "LOW..HIGH", "t=1:a..5": `"a", which is no number`, "t=1:5..-5": "ends below its start",
	} {
		_, err := loss.Within(limit)
		assert.ErrorContains(t, err, want, limit)
	}
}

func TestReport(t *testing.T) {
	rule := must(loss.Within("temp=0.5", "tmep=1", "name=1"))
	var readings []loss.Reading
	rule.OnReading = func(r loss.Reading) { readings = append(readings, r) }
	send(t, "name;temp;hum\na;1,26;5\nb;2;6\n", occ.WithLoss(rule))
	assert.Equal(t, loss.Report{Fields: []string{"temp", "hum"}, Unmatched: []string{"tmep", "name"}}, rule.Report())
	assert.Equal(t, []loss.Reading{{Field: "temp", Sent: "1.26", Received: "1.0"}, {Field: "temp", Sent: "2", Received: "2"}}, readings)
}

var numberPattern = regexp.MustCompile(`[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?`)

// checkBound holds a pair of numbers to the promise, in arithmetic of its own.
func checkBound(t testing.TB, sent, got, tolerance string) {
	rat := func(text string) *big.Rat {
		r, ok := new(big.Rat).SetString(text)
		require.True(t, ok, "%q is no number", text)
		return r
	}
	share, relative := strings.CutSuffix(tolerance, "%")
	bound, miss := rat(share), new(big.Rat).Sub(rat(sent), rat(got))
	if relative {
		bound.Mul(bound, new(big.Rat).Abs(rat(sent))).Quo(bound, big.NewRat(100, 1))
	}
	require.LessOrEqual(t, miss.Abs(miss).Cmp(bound), 0, "%s came as %s, with the tolerance %s", sent, got, tolerance)
	require.Equal(t, strings.Contains(sent, "."), strings.Contains(got, "."), "%s came as %s", sent, got)
	if got != sent {
		require.False(t, got[0] == '-' && rat(got).Sign() == 0, "%s came as %s", sent, got)
	}
}

func randomNumber(rng *rand.Rand) string {
	x := rng.NormFloat64() * []float64{1e-7, 0.01, 1, 30, 1e4, 1e15}[rng.IntN(6)]
	return fmt.Sprintf([]string{"%.0f", "%.1f", "%.2f", "%.3f", "%.8f", "%.25f", "%.3e", "%.18E", "%v", "%+.2f"}[rng.IntN(10)], x)
}

func TestEveryReadingIsWithinItsTolerance(t *testing.T) {
	rng, changed := rand.New(rand.NewPCG(12, 12)), 0
	layouts := []struct{ header, row string }{
		{"u,v,w\n", "%s,%s,%s\n"},
		{"u\tv\tw\r\n", "\"%s\"\t\"%s\"\t%s\r\n"},
		{"u v w\n", "%45s %45s %45s\n"},
		{"", `{"u":%s,"v":%s,"w":%s}` + "\n"},
		{"", "m u=%s,v=%s w=%s\n"},
	}
	for range 150 {
		layout := layouts[rng.IntN(len(layouts))]
		tolerance := []string{"0", "0.05", "0.5", "0.123", "3", "7.5", "1e-9", "2e20", "1%", "0.003%", "33.3%", "250%"}[rng.IntN(12)]
		text, cut := layout.header, layout.header
		for range 20 {
			row := fmt.Sprintf(layout.row, randomNumber(rng), randomNumber(rng), randomNumber(rng))
			if text += row; rng.IntN(4) == 0 {
				at := rng.IntN(len(row))
				row = row[:at] + "¦" + row[at:]
			}
			cut += row
		}
		got := send(t, cut, occ.WithLoss(must(loss.Within("v="+tolerance))))
		if strings.Contains(layout.row, "45") {
			require.Equal(t, len(text), len(got), "the columns have moved")
		}
		skeleton := func(text string) []string { return strings.Fields(numberPattern.ReplaceAllString(text, "0")) }
		require.Equal(t, skeleton(text), skeleton(got))
		received := numberPattern.FindAllString(got, -1)
		for i, sent := range numberPattern.FindAllString(text, -1) {
			if i%3 != 1 {
				require.Equal(t, sent, received[i], "a field that is not named")
			} else if checkBound(t, sent, received[i], tolerance); sent != received[i] {
				changed++
			}
		}
	}
	assert.Greater(t, changed, 1000, "too few readings were rounded to test the promise")
}

// FuzzFields gives the rule pieces of any text, and checks each edit.
func FuzzFields(f *testing.F) {
	for _, seed := range []string{
		"t,v\n1,20.437\n\"a\nb\",1e-5\n", "#Y  v\n 1 9.96\n", `{"v":[1.26,"2.5"],"w":1}`, "m v=1.26i,w=2,5\r\n", "$GP,4.71,N*4B\n", "\ufeffv;w\n1,234;1.234\n",
		"# TYPE v gauge\nv{a=\"b\"} 1.26 17\nv 2.26\n", `[{"v":1.26,"n":"v1"},{"bn":"v","value":{"a":[[1.26,2.26]]}}]`, "{\n \"v\": [\n  1.26,\n2.26]}\n\x00v='1.26'",
		`"2":[0,",0"`, `a:{"v":[1.26,"2.5","w""v}`, "v=[9.96  9.96  1]\n1 9.96  9.96  1\n",
	} {
		f.Add([]byte(seed), uint8(200))
		f.Add([]byte(seed), uint8(5))
	}
	f.Fuzz(func(t *testing.T, text []byte, size uint8) {
		rule := must(loss.Within("v*=0.5", "2=0.5", "3=0.05", "*.2=0.5:-5..21.1"))
		rule.OnReading = func(r loss.Reading) { checkBound(t, r.Sent, r.Received, "0.5") }
		rewrite, save, _ := rule.Resume(nil)
		keepLength := size%2 == 1
		for line := range bytes.Lines(text) {
			if size%3 == 0 {
				var err error
				rewrite, save, err = rule.Resume(save())
				require.NoError(t, err)
			}
			for at := 0; at < len(line); at += int(size) + 1 {
				piece := line[at:min(at+int(size)+1, len(line))]
				done := 0
				for _, e := range rewrite(loss.Piece{Text: piece, Exact: make([]bool, len(piece)), Starts: at == 0, Ends: at+len(piece) == len(line), KeepLength: keepLength}) {
					require.False(t, keepLength && len(e.Choices[0]) != e.End-e.Start)
					require.IsNonDecreasing(t, []int{done, e.Start, e.End, len(piece)})
					if done = e.End; e.Start == 0 || piece[e.Start-1] != '*' {
						plain := strings.NewReplacer(",", ".", " ", "").Replace
						checkBound(t, plain(string(piece[e.Start:e.End])), plain(e.Choices[0]), "0.5")
					}
				}
			}
		}
	})
}
