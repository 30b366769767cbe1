package loss_test

import "testing"

const (
	csvStart   = "time,temp,rh\n1001,«21.37→21.0»,55.27\n"
	blankStart = "time temp rh\n1001 «21.37→21.00» 55.27\n"
)

func TestRealHeadersAreFollowed(t *testing.T) {
	checkExamples(t, []example{
		marked("titles that are words of prose too", "temp=0.5", csvStart+"date,high,low\n1002,23.29,54.45\n", "no title that is named"),
		marked("the same between blanks", "temp=0.5", blankStart+"date high low\n1002 23.29 14.45\n", "may be a new header"),
		marked("participles", "temp=0.5", blankStart+"epoch charging heating\n1002 3.29 14.45\n", "may be a new header"),
		marked("a title that is an alarm", "temp=0.5", "time,temp\n1,«21.37→21.0»\niter,error\n2,0.3712\n", "may be a new header"),
		marked("titles that are alarms", "temp=0.5", blankStart+"time error retry\n1002 3.29 0.42\n", "may be a new header"),
		marked("titles that are phrases", "temp=0.5", csvStart+"Time of day,Flow to tank,Level in tank\n1002,3.29,0.42\n", "may be a new header"),
		marked("titles that are units", "temp=0.5", csvStart+"s,V,A\n1002,3.29,0.42\n", "may be a new header"),
		marked("a label before the titles", "temp=0.5", "#Fields: time temp\n1 «21.37→21.00»\n# columns: time volts\n2 3.29\n", ""),
		marked("only another column jumps", "temp=0.5", blankStart+"aika paine virta\n1002 23.29 10.42\n", "may be a new header"),
		marked("a first header with such titles", "close=0.5", "date,open,high,low,close\n1,1.26,1.26,1.26,«1.26→1.0»\n", ""),
		marked("a first header with participles", "temp=0.5", "step temp heating cooling\n1 «21.37→21.00» 0.26 0.33\n", ""),
		marked("a header after a cut row", "temp=0.5", csvStart+"1002,21.3time,volts,temp\n1,3.29,«21.37→21.0»\n", "runs into a header"),
		marked("a header after zeros", "temp=0.5", "time,temp\n1,«1.3→1.0»\n\x00\x00time,volts,temp\n1,3.29,«1.3→1.0»\n", ""),
		marked("a cell that is the first title", "temp=0.5", "time,temp,a,b\n1,«1.26→1.0»,x,y\n2,«1.26→1.0»,time,y\n", ""),
		marked("a terminal's time before each line", "temp=0.5", "10:00:00.123 -> millis,temp\n10:00:01.123 -> 1,«21.37→21.0»\n", ""),
	})
}

func TestOtherTextIsNoHeader(t *testing.T) {
	const goesOn = "not taken for a new header"
	checkExamples(t, []example{
		marked("a name above the time", "temp=5", "millis,temp\n1001,«21.37→20.0»\ntemp,overrange\n2003,«42.81→40.0»\n", goesOn),
		marked("a quantity above the time", "temp=0.5", csvStart+"battery,low,charging\n1002,«21.37→21.0»,95.27\n", goesOn),
		marked("a sentence above rows", "temp=5", "Outdoor temp sensor\n1003 3.29 21.37\n", ""),
		marked("a header with one capital", "temp=0.5", "Depth temp salinity\n1 «21.37→21.00» 35.12\n", ""),
		marked("spelled units", "temp=0.5", "time,lat,temp\nUTC,degrees_north,degree_C\n1,41.23,«21.37→21.0»\n", ""),
		marked("units with powers", "temp=0.5", "time,temp,wind\nUTC,degrees_C,m s-1\n1,«21.37→21.0»,3.29\n", ""),
		marked("an alarm before other decimals", "temp=0.5", csvStart+"ERROR,sensor,x\n1002,«22.8→23.0»,56.71\n", ""),
		marked("settings", "temp=0.5", csvStart+"fw=abc,id=def,mode=run\nclk:0x00,q:0x00,d:0x00\n1002,«32.81→33.0»,56.71\n", ""),
		marked("a decoration", "temp=0.5", blankStart+"<<< marker >>>\n1002 «41.37→41.00» 15.27\n", ""),
		marked("a word for a known name's reading", "temp=0.5", "place,temp\nhut,«21.37→21.0»\nhut,defekt\nroof,«2.81→3.0»\n", ""),
		marked("a name that comes again", "temp=0.5", "place,temp\nhut,«21.37→21.0»\nmast,defekt\nroof,2.81\nmast,«2.81→3.0»\n", "may be a new header"),
		marked("one word for every reading", "temp=0.5", "place,temp,rh\nhut,«21.37→21.0»,5\nmast,frozen,frozen\nroof,«2.81→3.0»,5\n", ""),
	})
}

func TestOddCells(t *testing.T) {
	checkExamples(t, []example{
		marked("names of two classes", "temp=0.5", "sensor,temp\n1,«21.37→21.0»\nvbat,3.29\nA3,«21.41→21.0»\n28-0316a,«21.43→21.0»\n", "text where"),
		marked("a word among codes", "temp=0.5", "time,temp,code\n1,«21.37→21.0»,12\n2,«21.37→21.0»,af\n", ""),
		marked("a word for the time", "temp=0.5", csvStart+"vbat,21.37,55.27\nERR,21.37,55.27\n", "text where"),
		marked("ERR for a reading", "rh=0.5", "temp,rh\nERR,«55.27→55.0»\n", ""),
		marked("an empty cell and a note of two words", "temp=0.5",
			"id  volts   temp    rh  note\n 1   3.31  «22.81→23.00»  55.2  ok\n 2   3.31         55.4  7 x\n 3   3.31  «22.81→23.00»  55.2  ok\n", "text where"),
		marked("a stray line among sentences", "2=0.5", "$IIMTW,«21.37→21.0»,C\nGPS lost, 3.29, retry\n$IIMTW,«21.37→21.0»,C\n", "no header"),
		marked("a first line with words", "3=0.5", "1 ok 21.37\n2 ok «21.37→21.00»\n", "the line above went exact"),
	})
}

func TestMoreFormsOfJSONAndMetrics(t *testing.T) {
	checkExamples(t, []example{
		marked("GeoJSON", "coordinates=0.05", `{"coordinates":[[«13.3777→13.4»,«52.5163→52.5»]]}`, ""),
		marked("pairs of value and time", "temp=5", `{"temp":[[«21.37→20.0»,1700000001]]}`, "may be a time"),
		marked("a time and a record after a cut array", "temp=5", "{\"temp\":[«21.37→20.0»,\n1003, {\"a\":[1]}\n", "breaks off"),
		marked("a path after its object", "navigation.position.lat=0.005",
			`{"values":[{"value":{"lon":23.5391,"lat":«60.0846→60.08»},"path":"navigation.position"}]}`, ""),
		marked("a link with a fragment", "temp=0.5", "url=/map#a&temp=21.37\n", "link"),
		marked("a metric with a hyphen", "*.temp=0.5", "home.room-1.temp «21.37→21.0» 1700000000\n", ""),
		marked("a small timestamp", "load=0.5", "# TYPE load gauge\nload «1.26→1.0» 12345\n", ""),
	})
}
