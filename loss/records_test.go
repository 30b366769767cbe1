package loss_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/loss"
)

func TestSettingsBelowATable(t *testing.T) {
	const settings = "gain,1.26\noffset,21.37\ninterval,60.26\nslope,2.26\nvref,3.29\nscale,21.41\n"
	checkExamples(t, []example{
		marked("below times", "temp=0.5", "time,temp\n1,«21.37→21.0»\n\n"+settings+"2,«21.37→21.0»\n", "text where"),
		marked("below dates", "temp=0.5", "date,temp\n2026-03-01,«21.37→21.0»\n"+settings, "text where"),
		marked("below a counter", "temp=0.5", "id,temp\n1,«21.37→21.0»\n2,«21.37→21.0»\n3,«21.37→21.0»\n"+settings, "text where"),
		marked("below an unknown title", "temp=0.5", "aika,temp\n2026-03-01,«21.37→21.0»\n"+settings, "text where"),
		marked("with no header at all", "2=0.5", "1,«21.37→21.0»\n2,«21.37→21.0»\n3,«21.37→21.0»\n"+settings, "text where"),
		marked("below readings", "temp=0.5", "depth,temp\n1,«21.37→21.0»\n"+settings, "text where"),
		marked("with a header, below names", "temp=0.5", "place,temp\nhut,«21.37→21.0»\nkey,value\nlimit,21.41\n"+settings, ""),
	})
}

func TestRoundingGoesOnAfterAStatusLine(t *testing.T) {
	const again = "header before that line holds"
	const back = "1,85.00,0.00\n2,21.37,55.27\n3,21.37,55.27\n4,«21.37→21.0»,55.27\n5,«41.37→41.0»,55.27\n"
	checkExamples(t, []example{
		marked("a reset and a jump", "temp=0.5", csvStart+"sensor,restarted,now\n1,«41.37→41.0»,15.27\n", ""),
		marked("a word of prose and a jump", "temp=0.5", csvStart+"sonde,neu,ok\n1,«41.37→41.0»,15.27\n", "taken for a status line"),
		marked("a part of the device", "temp=0.5", csvStart+"probe,moved,outdoors\n1,«41.37→41.0»,15.27\n", "not taken for a new header"),
		marked("a first row of another form", "temp=0.5", csvStart+"sonde,neu,ok\n0,0,0\n"+back, again),
		marked("unknown words", "temp=0.5", csvStart+"sonde,neu,gestartet\n"+back, again),
		marked("unknown words between blanks", "temp=0.5",
			blankStart+"sonde neu gestartet\n1 85.00 10.00\n2 21.37 55.27\n3 21.37 55.27\n4 «21.37→21.00» 55.27\n", again),
		marked("a name above a reset clock", "temp=5", "millis,temp\n1001,«21.37→20.0»\ntemp,overrange\n13,«21.37→20.0»\n", "not taken for a new header"),
		marked("a header with other readings", "temp=0.5", csvStart+"aika,paine,virta\n"+strings.Repeat("2,3.29,0.42\n3,21.37,55.27\n", 4), "no title that is named"),
		marked("a header that names a time", "temp=0.5", blankStart+"date high low\n1 3.29 0.42\n"+strings.Repeat("2 21.37 55.27\n", 4), "may be a new header"),
	})
}

func TestOtherKindsOfRecord(t *testing.T) {
	const other, env = "another kind of record", "ENV,«21.37→21.0»,55.27\n"
	checkExamples(t, []example{
		marked("positions", "temp=0.5", "type,temp,rh\nGPS,48.12,11.56\n"+env+"GPS,21.12,55.56\n"+env, other),
		marked("an unknown tag", "temp=0.5", "type,temp,rh\n"+env+strings.Repeat("XYZ,3.29,0.42\n", 5)+"ENV,«41.37→41.0»,5.27\n", other),
		marked("a tag after the time", "temp=0.5", "time,id,temp\n1,ENV,«21.37→21.0»\n2,BAT,3.29\n", other),
		marked("no header", "2=0.5", env+env+"GPS,48.12,11.56\n"+env, other),
		marked("a table of positions", "lat=0.5", "type,lat,lon\nGPS,«48.12→48.0»,11.56\n"+"ENV,21.37,55.27\n", other),
		marked("names of sensors", "temp=0.5", "sensor,temp\nCPU,«61.37→61.0»\nBAT,«21.37→21.0»\nGPS,«31.37→31.0»\n", ""),
		marked("a title for every kind", "value=0.5", "type,value\nENV,«21.37→21.0»\nBAT,«3.29→3.0»\n", ""),
	})
}

func TestKindsOfRecordAreSaved(t *testing.T) {
	rule := must(loss.Within("temp=0.5"))
	rewrite, _, err := rule.Resume(stateAfter(t, rule, "type,temp", "ENV,21.37", "BAT,3.29"))
	require.NoError(t, err)
	for _, line := range []string{"BAT,3.29", "XYZ,3.29"} {
		assert.Equal(t, line, rewriteLine(rewrite, line, 0, false))
	}
	assert.Equal(t, "ENV,41.0", rewriteLine(rewrite, "ENV,41.37", 0, false))
}

func TestLinesThatOnlyLookLikeReadings(t *testing.T) {
	const cut = "{\"temp\":[«21.37→20.0»,\n"
	checkExamples(t, []example{
		marked("a status row", "temp=0.5", csvStart+"1004,3.29,low\n1005,3.29,error\n1006,«21.37→21.0»,low\n", "text where"),
		marked("many status rows", "temp=0.5", csvStart+strings.Repeat("1004,3.29,vbat\n", 6)+"1005,«41.37→41.0»,55.27\n", "text where"),
		marked("a padded row after a cut array", "temp=5", cut+"  1003,  13,  17\n", "breaks off"),
		marked("a row that ends in a comma", "temp=5", cut+"1003,13,17,\n", "breaks off"),
		marked("a wrapped array", "temp=5", cut+"  «13→10», «17→20»,\n  «13→10»]}\n", ""),
		marked("tags of InfluxDB", "temp=0.5", `my\ room,temp=20.25,a=b temp=«21.37→21.0»,s="a b" 1700000001`+"\nm,temp=20.25 rh=5\n", "tag of InfluxDB"),
		marked("a tag before a flush", "temp=0.5", "m,temp=20.25,a=b¦ temp=«21.37→21.0»\n", "flush"),
		marked("pairs that are no tags", "temp=0.5", "node,temp=«21.37→21.0»,rh=5\nnode,temp=«21.37→21.0» is fine\n", ""),
	})
}

func TestHeadersOfNumbersOrUnits(t *testing.T) {
	const doubt, goesOn = "may be a new header", "not taken for a new header"
	checkExamples(t, []example{
		marked("numbers", "temp=0.5", csvStart+"depth,10,20\n1,3.29,0.42\n2,21.37,55.27\n", doubt),
		marked("numbers above the old readings", "temp=0.5", csvStart+"depth,10,20\n1002,«21.37→21.0»,55.27\n", goesOn),
		marked("a number and a name", "temp=0.5", csvStart+"depth,10,temp\n1,3.29,«21.37→21.0»\n", "header or a row"),
		marked("one unit twice", "temp=0.5", csvStart+"s,V,V\n1002,3.29,0.42\n", doubt),
		marked("units with a gap", "temp=0.5", csvStart+"-,V,A\n1002,3.29,0.42\n", doubt),
		marked("units above the old readings", "temp=0.5", csvStart+"s,degC,%\n1002,«21.37→21.0»,55.27\n", goesOn),
	})
}
