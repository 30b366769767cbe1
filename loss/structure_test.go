package loss_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
)

// marked builds an example from a text in which «old→new» marks each change.
func marked(name, limits, text, note string) example {
	c := example{name: name, limits: limits, note: note}
	for more := true; more; {
		var plain, change string
		plain, text, more = strings.Cut(text, "«")
		change, text, _ = strings.Cut(text, "»")
		old, rounded, _ := strings.Cut(change, "→")
		c.text += plain + old
		c.want += strings.NewReplacer("¦", "", "‖", "").Replace(plain) + rounded
	}
	return c
}

const toa5 = `"TOA5","Hut","CR1000","1234"
"TIMESTAMP","RECORD","AirTC","Rn_Avg"
"TS","RN","Deg C","W/m^2"
"","","Smp","Avg"
"2026-03-01 00:00:00",101,21.37,«412.6→410.0»
`

func TestHeaders(t *testing.T) {
	checkExamples(t, []example{
		marked("a second header in a comment", "temp=0.5", "# time,temp,rh\n1700000000,«21.37→21.0»,55.27\n# time,volts,amps\n1700000060,3.29,0.42\n", ""),
		marked("a title that starts with a digit", "temp=0.5", "time,temp,rh\n1,«21.37→21.0»,55.27\ntime,10m_wind,temp\n2,3.29,«21.42→21.0»\n", ""),
		marked("titles that are numbers", "temp=0.5", "time,temp,400\n1,«21.37→21.0»,55.27\ntime,500,temp\n2,3.29,«21.42→21.0»\n", "header or a row"),
		marked("an empty title", "temp=0.5", "time,temp,rh,v\n1,«21.37→21.0»,55.27,3.29\ntime,volts,,temp\n2,3.29,,«21.42→21.0»\n", ""),
		marked("a wider header", "temp=0.5", "time,temp\n1,«21.37→21.0»\ntime,volts,temp\n2,3.29\n3,3.29,«21.42→21.0»\n", "as many cells"),
		marked("a header of unknown words", "temp=0.5", "time,temp\n1,«21.37→21.0»\nfoo,bar\n2,21.37\n", "no title that is named"),
		marked("unknown words between blanks", "temp=0.5", "time temp\n1 «21.37→21.00»\nfoo bar\n2 3.297\n", "may be a new header"),
		marked("unknown words and other values", "temp=0.5", "ort,temp,rh\nhut,«21.37→21.0»,55.27\nstelle,tiefe,fluss\nhut,13.29,21.37\n", "may be a new header"),
		marked("titles that are words of prose", "low=0.5", "open high low close\n1.26 2.26 «3.26→3.00» 4.26\n", ""),
		marked("a header that is cut", "temp=0.5", "time,temp,rh\n1,«21.37→21.0»,5\ntime,te\n2,«21.37→21.0»,5\ntemp,rh\n3,2\n4,«21.37→21.0»,5\n", "as many cells"),
		marked("a new header that is cut", "temp=0.5", "time,temp,rh\n1,«21.37→21.0»,5\ntime,vol\n2,21.37,5\n3,21.37,5\n4,21.37,5\n5,21.37,5\n", "as many cells"),
		marked("a title in a comment", "temp=0.5", "# outdoor temp log\ntime volts temp\n1 3.29 «21.37→21.00»\n", ""),
		marked("a title of prose", "temp=0.5", "outdoor temp summary\ntime volts amps\n1 3.29 21.37\n", ""),
		marked("prose above rows", "temp=0.5", "outdoor temp log\n1 3.29 21.37\n", ""),
		marked("a title with numbers", "temp=0.5", "Station 7,exported 2026-03-01,12\n,,\ntime,volts,temp\n1,3.29,«21.37→21.0»\n", ""),
		marked("a preamble", "wert=0.5", "Ort,Nord\nBreite,52.13\nzeit,wert,foo\n1,«21.37→21.0»,3.29\n", ""),
		marked("groups above titles", "temp=0.5", "a,outside,outside\ntime,volts,temp\n1,3.29,«21.37→21.0»\n", ""),
		marked("units", "Rn*=5", toa5+`"2026-03-01 00:01:00",102,"NAN",-7999`, ""),
		marked("a status line", "temp=5", "millis temp rh\n1001 «21.37→20.00» 55.27\ntemp sensor reset\n2003 «22.81→20.00» 56.71\n", ""),
		marked("a status line of unknown words", "temp=5", "millis temp rh\n1001 «21.37→20.00» 55.27\ntemp sonde getauscht\n2003 «22.81→20.00» 56.71\n", "not taken for a new header"),
		marked("a status line below the header", "temp=5", "millis temp rh\ntemp sonde getauscht\n2003 «22.81→20.00» 56.71\n", ""),
		marked("a row of text", "temp=0.5", "station,temp\nhut,«21.37→21.0»\nmast,offline\nroof,«22.81→23.0»\n", ""),
	})
}

func TestRows(t *testing.T) {
	checkExamples(t, []example{
		marked("an extra cell before an empty one", "temp=0.5", "place,volts,temp,note\nRoof,3.31,«22.81→23.0»,\nHut, north,3.29,21.37,\n", "as many cells"),
		marked("an extra cell in the first row", "temp=0.5", "place,volts,temp,note\nHut, north,3.29,21.37,\nRoof,3.31,«22.81→23.0»,\n", "as many cells"),
		marked("a delimiter after each row", "temp=0.5", "time,temp\n1,21.37,\n2,«21.37→21.0»,\n3,«21.37→21.0»,\n", "as many cells"),
		marked("a blank cell of fixed width", "temp=0.5", "station    volts   temp     rh\nNew York    3.29  21.37       \nBoston      3.31  «22.81→23.00»   55.2\n", "text where"),
		marked("a status line cut by a flush", "temp=0.5", "time,temp\n1,«21.37→21.0»\nWARN retry,¦4.44\n2,«21.37→21.0»\n", "text where"),
		marked("a status line among names", "temp=0.5", "place,temp\nhut,«21.37→21.0»\nWARN retry,4.44\n", "text where"),
		marked("a column of levels", "temp=0.5", "level,temp\nWARN,«21.37→21.0»\n", ""),
		marked("a word for a reading", "rh=0.5", "time,temp,rh\n1,21.37,«55.27→55.0»\n2,offline,«55.27→55.0»\n", ""),
		marked("an odd cell in the first row", "rh=0.5", "time,temp,rh\n1,about 21,«55.27→55.0»\n2,21.37,«55.27→55.0»\n3,#DIV/0!,«55.27→55.0»\n", ""),
		marked("a number in brackets", "rh=0.5", "time,rh\n1,«55.27→55.0»\n2,(4.63)\n", "brackets"),
		marked("a row cut in a quote", "Rn*=5", toa5+"\"2026-03-01 00:0\n\"2026-03-01 00:02:00\",103,22.81,«398.2→400.0»\n", ""),
		marked("a quote that never closes", "temp=0.5", "id,note,temp\n1,\"a\n"+strings.Repeat("2,b,21.37\n", 10)+"3,c,«21.37→21.0»\n", "open quote"),
		marked("a cell of two lines", "temp=0.5", "id,name,temp\n1,\"a\nb\",«21.37→21.0»\n2,c,«22.81→23.0»\n", ""),
		marked("a pair in a note", "temp=0.5", "id,temp,note\n1,«21.37→21.0»,operator set temp=20.25 by hand\n2,21.37,then, he set temp=20.25 too\n", "also a column's"),
		marked("a pair in a message", "temp=0.5", "time,message\n1,read temp=«20.25→20.0»\n", ""),
		marked("JSON in a cell", "temp=0.5 volts=0.5", "volts;data\n«3.29→3.0»;{\"temp\":«20.25→20.0»,\"a\":1}\n", ""),
		marked("a missing cell with no header", "2=0.5", "1,«1.26→1.0»,3.29\n2,«1.26→1.0»,3.29\n3,3.29\n4,«1.26→1.0»,3.29\n", "no header"),
		marked("a full stop for thousands", "power=0.5", "zeit\tpower\n10:00\t«987,4→987,0»\n10:01\t1.234\n", "1.234"),
		marked("a comma for thousands", "power=0.5", "time;power\n10:00;«987.4→987.0»\n10:01;1,234\n", "1,234"),
		marked("thousands by another column", "power=0.5", "volts\tpower\n3,29\t1.234\n", "1.234"),
		marked("thousands and decimals", "power=0.5", "time\tpower\n1\t1.234,5\n2\t1.234\n", "thousands separators"),
	})
}

func TestJSONAndPairs(t *testing.T) {
	checkExamples(t, []example{
		marked("an array that is cut", "temp=5", "1700000002 {\"temp\":[«21.37→20.0»,2\n1700000003 {\"temp\":[«21.37→20.0»,\n1700000004 {\"rh\":55.27}\n", "breaks off"),
		marked("a row after a cut array", "temp=5", "{\"temp\":[«21.37→20.0»,\n1003,13,17\n", "breaks off"),
		marked("a record after a cut one", "cpu.temp=5", "{\"cpu\":\n{\"temp\":21.37}\n{\"cpu\":{\"temp\":«21.37→20.0»}}\n", ""),
		marked("a record that has lost its start", "temp=5", `h":55.27,"temp":«21.37→20.0»}`, ""),
		marked("zeros before a string's number", "temp=0.15", "{\"temp\":\"«05.20→05.1»\"}\n{\"temp\":«10.02→9.9»}\n", ""),
		marked("pairs of time and value", "temp=1%", `{"temp":[[1700000001,«21.37→21.4»],[1061,«22.81→22.8»]],"temp":[«21.37→21.4»,1700000001123]}`, "may be a time"),
		marked("a link", "temp=0.5", `temp=«21.37→21.0» msg='set temp=21.37' url=/set?id=1&temp=21.37&sig=9f temp=«1.26→1.0»`, "link"),
		marked("a column and a key", "v=0.5 2=5", `"v":[«1.26→1.0»,13.26,«1.26→1.0»]`, "name it once"),
		marked("a form", "temp=0.5", `id=1&temp=«21.37→21.0»&rh=5`, ""),
		marked("an array in a pair", "temp=0.5", `temp=[«21.37→21.0», «1.26→1.0»] rh=1.26`, ""),
		marked("a long string", "temp=0.5", `{"a":"`+strings.Repeat(`\"temp\":1.26,`, 9000)+`","temp":«21.37→21.0»}`, ""),
		marked("a key in another case", "temp=0.5", `{"Temp":«21.37→21.0»}`, ""),
		marked("keys that differ in case", "temp=0.5", "{\"Temp\":21.37,\"temp\":«21.37→21.0»}\n{\"Temp\":21.37}\n", ""),
	})
}

func TestNames(t *testing.T) {
	const nmea = "$IIMWV,«338→340»,R,13.41,N,A*«2C→23»\n$GPZDA,095559,,,,00,*4D\n$GPGLL,6005.071,N,02332.346,E,095559,A,D*43\n"
	checkExamples(t, []example{
		marked("a path", "cpu.temp=0.5", `{"host":{"cpu":[{"temp":«21.37→21.0»}],"gpu":{"temp":21.37},"xcpu":{"temp":21.37}},"cpu.temp":«1.26→1.0»,"temp":1.26}`, ""),
		marked("a path over lines", "cpu.*=0.5", "{\n \"cpu\": {\n  \"temp\": «21.37→21.0»\n },\n \"temp\": 21.37\n}\n", ""),
		marked("a name with no dot is no path", "cpu*=0.5", `{"cpu":{"temp":21.37},"cpus":«1.26→1.0»}`, ""),
		marked("SenML", "temp=0.5", `[{"bn":"dev:","bt":1.700000001e+09,"n":"temp","t":1.26,"v":«21.37→21.0»},{"v":3.29,"n":"volts"},{"v":«1.26→1.0»,"n":"temp"},{"v":1.26}]`, ""),
		marked("SenML's base name", "dev1:t*=0.5", `[{"bn":"dev1:","n":"temp","v":«21.37→21.0»},{"bn":"dev2:","n":"temp","v":21.37}]`, ""),
		marked("SenML by its key", "v=0.5", `[{"n":"temp","v":«21.37→21.0»},{"n":"volts","v":«3.29→3.0»}]`, ""),
		marked("a name that comes a line late", "temp=0.5", "{\n \"v\": 21.37,\n \"n\": \"temp\"\n}\n", "comes only after"),
		marked("Signal K", "environment.wind.*=0.5 navigation.position.latitude=0.005",
			`{"updates":[{"values":[{"path":"environment.wind.speedApparent","value":«7.26→7.0»},{"path":"navigation.log","value":7.26},`+
				`{"path":"navigation.position","value":{"latitude":«60.0846→60.08»,"longitude":23.5391}}]}]}`, ""),
		marked("Prometheus", "node_load1=0.5 *_celsius=0.5", "# HELP node_load1 1m load average.\n# TYPE node_load1 untyped\nnode_load1 «0.71→1.0»\n"+
			"node_load1{instance=\"a\"} «0.71→1.0» 1700000000123\nnode_load15 0.71\n# TYPE cpu_total untyped\ncpu_total{cpu=\"0\"} 8734.56 1700000000123\n"+
			"temp_celsius{chip=\"a b}\\\"\",s=\"1.26\"} «55.37→55.0»\n", ""),
		marked("Prometheus with no comments", "node_load1=0.5", "up 1.26\nnode_load1 «0.71→1.0»\n", ""),
		marked("Prometheus's labels", "*=0.5", "a_bucket{le=\"0.26\"} «1.26→1.0»\na_bucket{le=\"0.26\",¦b=\"c\"} «1.26→1.0»\n", ""),
		marked("Prometheus by column", "2=0.5", "# TYPE a gauge\na «1.26→1.0»\nb{c=\"d\"} «1.26→1.0»\n", ""),
		marked("a sentence", "MWV.2=2.5", nmea, ""),
		marked("a sentence and its talker", "IIMWV.2=2.5 WIMWV.4=5", nmea, ""),
		marked("a sentence after a time", "MWV.2=2.5", "1700000001,$IIMWV,«338→340»,R,13.41,N,A*«2C→23»\n", ""),
		marked("a column of several sentences", "2=2.5", nmea, `as in "MWV.2"`),
		marked("two sentences run together", "MWV.2=2.5", "$IIMWV,33$IIMWV,338,R*2C\n", "runs into another"),
	})
}

func TestPlausibleValues(t *testing.T) {
	checkExamples(t, []example{
		marked("marks for a missing value", "v=5", "v=-999.9 v=99.0 v=-9999 v=32767 v=65535 v=-99.99 v=-127.00 v=9999.9 v=-1 v=327.67 v=-999.25 v=9.96921e36 v=«993→990»", ""),
		marked("no reading becomes a mark", "v=0.5", "v=«98.71→99.0» v=«-998.71→-998.9» v=99.0 v=«98.71→98.9» v=«99.32→99.1» v=98.96 v=«-1.26→-1.0»", ""),
		marked("a percentage", "v=4", "v=100 v=«100.00→100.0» v=«99.7→96.0» v=«101→104» v=«3→0»", ""),
		marked("crossing a bound", "v=3.5", "v=«89.2→90.0» v=«-89.2→-90.0» v=«179→180» v=«-179.9→-180.0» v=«101→100» v=«255.2→255.0»", ""),
		marked("a direction", "v=8", "v=360 v=«359→352» v=«361→368»", ""),
		marked("a byte", "v=5", "v=255 v=«256→260»", ""),
		marked("a share", "v=0.3", "v=«0.97→1.0»", ""),
		marked("a bound with an exponent", "v=3.5", "v=«8.92e1→9.0e1»", ""),
		marked("minutes", "2=0.05", "$GPGLL,5959.987,N\n$GPGLL,«5959.917→5959.9»,N\n", ""),
		marked("degrees", "GLL.2=15", "$GPGLL,6059.5,N\n$GPGLL,5801.5,N\n$GPGLL,«6031.5→6030.0»,N\n", ""),
		marked("a range", "v=2:-41..85.5", "v=«85.3→84.0» v=85.6 v=«-40.9→-40.0» v=-41.1", ""),
		marked("rounding stops at a range", "v=4:-21.5..85.25", "v=«84.1→85.2» v=«85.11→85.25» v=«-21.2→-21.5» v=«-21→-21»", ""),
		marked("an open range", "v=5:3..", "v=«4.2→3.0» v=2.9 v=«1234.5→1230.0»", ""),
	})
}

func TestDoubtfulLinesAreCounted(t *testing.T) {
	rule := must(loss.Within("temp=0.5"))
	send(t, "time,temp\n1,2,3\n1,21.37\n1,2,3\n1,2¦1.¦37\n", occ.WithLoss(rule))
	assert.EqualValues(t, 3, rule.Report().DoubtfulLines)
}
