package fields

import (
	"bytes"
	"regexp"
	"strings"
)

// The lists in this file are evidence of what a line or a field is. None has to
// be complete: a line that they do not settle is judged by the rows around it,
// or is reported as a doubt.

type wordSet map[string]bool

func newWordSet(words string) wordSet {
	set := wordSet{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// has reports whether the set has a word, in any letter case.
func (s wordSet) has(word []byte) bool {
	var lower [24]byte
	if len(word) > len(lower) {
		return false
	}
	for i, b := range word {
		if lower[i] = b; isUpper(b) {
			lower[i] += 'a' - 'A'
		}
	}
	return s[string(lower[:len(word)])]
}

var (
	// missingWords stand in a cell for no reading.
	missingWords = newWordSet(`na n/a n.a. #n/a nan -nan null none nil inf +inf -inf infinity -infinity mm err error true false undefined missing
		n.d. nd bdl <lod <loq ovl ovf`)

	// alarmWords start or fill status lines, and are rarely the name of a thing.
	alarmWords = newWordSet(`warn warning error err info debug notice fatal panic alert alarm critical fault fail failed failure
		retry reset reboot restart timeout offline overflow invalid`)

	// proseWords are frequent in sentences and status lines, and rare as titles.
	proseWords = newWordSet(`the an is are was were be has have had not no of to for from with and or but at on off by this that it will too now
		please see again ok okay done ready boot init sync check log report test online stuck dead unknown unavailable stale spike wait wake
		fine mismatch stable unstable weak complete success successful attempt issue problem glitch outage
		restarted restarting rebooted rebooting booted booting reconnected reconnecting disconnected recalibrated replaced swapped resumed
		der die das ist nicht und le la les est pas el los fehler erreur`)

	// twoFacedWords are frequent in status lines, and are titles too, as participles are.
	twoFacedWords = newWordSet(`low high bad good lost found new old up down out back start stop begin busy full empty open
		drift sleep normal nominal hot cold`)

	// subjectWords are the parts of a device about which its status lines speak.
	subjectWords = newWordSet(`sensor probe device logger system board module modem radio wifi link watchdog card firmware counter power battery`)

	// keyTitles stand above the names in a list of settings, as in key,value.
	keyTitles = newWordSet(`key parameter param setting property attribute option variable field item metric statistic`)

	// timeWords name a time or a part of a date.
	timeWords = newWordSet(`time timestamp ts date datetime epoch millis micros uptime elapsed year month day hour minute second seconds week
		yy yyyy yr mo dd dy hh hr mn utc gmt tow itow unix clock created updated mtime bt zeit datum fecha hora heure
		stunde sekunden uhrzeit zeitstempel tiempo tempo ora czas tid tijd`)

	// countWords name counters, identifiers, codes and money, which must be exact.
	countWords = newWordSet(`id uid pid uuid seq sequence packets requests errors index idx record rec row step iteration count counter cnt fcnt total sum number num nr serial
		station node device channel port addr address mac ip mmsi prn svid gnssid pgn version ver rev major minor code status state mode type kind
		flag flags crc checksum hash zip phone price cost amount balance name label place site city location note comment message event`)

	// measureWords name quantities that are measured.
	measureWords = newWordSet(`temp temperature temperatur tmp celsius humidity humid hum rh pressure press pres baro dew dewp dewpoint
		wind gust wspd wdir speed velocity heading course bearing direction rain precip depth height altitude alt elevation distance
		volt volts voltage vbat batt battery current amps power watts frequency freq load cpu rssi snr linkquality signal lux light
		illuminance radiation co pm voc ph flow moisture weight mass force torque rpm accel acceleration accelerometer gyro gyroscope
		magnetometer pitch roll yaw angle lat latitude lon lng longitude noise latency feuchte druck`)

	valueWords = newWordSet(`value val reading`)

	// unitWords fill the line of units below a header.
	unitWords = newWordSet(`s ms us ns sec min h hr d yr mo dy mn m mm cm km ft mi nmi kt kts kn mph c f k degc degf degt deg rad
		v mv kv a ma w mw kw wh kwh j hz khz pa hpa kpa mbar mb bar psi g mg kg l ml ppm ppb db dbm lx lux rpm ohm pct percent
		volts amps meters metres seconds degrees celsius kelvin unitless utc ts rn smp avg max tot std wvc`)
)

func isMissing(text []byte) bool {
	isSpreadsheetError := byteAt(text, 0) == '#' && strings.IndexByte("!?", text[len(text)-1]) >= 0 // such as #DIV/0!
	return len(bytes.Trim(text, "-?*./_")) == 0 || missingWords.has(text) || isSpreadsheetError
}

// A Kind is what the name of a field suggests that it holds.
type Kind uint8

// The kinds.
const (
	Unknown Kind = iota
	Value        // the name says only that it is a reading
	Measure
	Count // a counter, an identifier, a code or money
	Time
)

// KindOf judges a name by its words, which underscores, capitals or any other
// marks may separate. The last known word decides, as in node_load and temp_count.
func KindOf(name string) (kind Kind) {
	for start, end := 0, 0; start < len(name); start = max(end, start+1) {
		end = start
		for end < len(name) && isLetter(name[end]) && (end == start || !isUpper(name[end]) || !isLower(name[end-1])) {
			end++
		}
		switch word := []byte(name[start:end]); {
		case timeWords.has(word):
			kind = Time
		case countWords.has(word):
			kind = Count
		case measureWords.has(word):
			kind = Measure
		case valueWords.has(word) && kind == Unknown:
			kind = Value
		}
	}
	return kind
}

// hasWord reports whether one of the words of a text, without its punctuation, passes a test.
func hasWord(text []byte, test func([]byte) bool) bool {
	for word := range bytes.FieldsSeq(text) {
		if test(bytes.Trim(word, ".,:;!?[]()<>*")) {
			return true
		}
	}
	return false
}

// isProse reports whether a cell could be a part of a sentence or a status line.
func isProse(text []byte) bool {
	return isOnlyProse(text) || hasWord(text, func(word []byte) bool { return twoFacedWords.has(word) || isParticiple(word) })
}

// isOnlyProse reports whether a cell has a word that is hardly ever a title, or ends as a clause does.
func isOnlyProse(text []byte) bool {
	endsClause := bytes.HasSuffix(text, []byte("..")) || strings.IndexByte(":!?", byteAt(text, len(text)-1)) >= 0
	return endsClause || notTitle.Match(text) || hasWord(text, func(word []byte) bool { return alarmWords.has(word) || proseWords.has(word) })
}

// notTitle matches a setting with its value, as in mode=run and len:4, and a decoration such as ***.
var notTitle = regexp.MustCompile(`^(?:\w+=\w+$|[\w ]+:\d|[*=<>#~]{3})`)

func isParticiple(word []byte) bool {
	if len(word) < len("moved") || bytes.ContainsAny(word, "_.") {
		return false
	}
	hasEnding := bytes.EqualFold(word[len(word)-2:], []byte("ed")) || bytes.EqualFold(word[len(word)-3:], []byte("ing"))
	return hasEnding && KindOf(string(word)) == Unknown
}

// isUnit reports whether a cell looks like degC, m/s, %, [V], or the dash that stands for no unit.
func isUnit(text []byte) bool {
	const longest = len("umol/m^2/s")
	first := byteAt(text, 0)
	return string(text) == "-" || first == '[' || first == '(' || unitWords.has(bytes.ReplaceAll(text, []byte(" "), nil)) ||
		len(text) <= longest && bytes.ContainsAny(text, "/%°^µ") && !bytes.ContainsAny(text, "([") || spelledUnit.Match(text)
}

// spelledUnit matches units as the CF conventions write them: degrees_north, degree_C, m s-1.
var spelledUnit = regexp.MustCompile(`^(?:(?i:deg(?:rees?)?)[_ ]\w+|(?:[a-zA-Z]{1,4}(?:-\d)? )+[a-z]{1,3}-\d)$`)

// isIdentifier reports whether a word is spelled as titles are and prose is not: x, co2, wind_dir, AirTC.
func isIdentifier(text []byte) bool {
	for i := 1; i < len(text); i++ {
		if isUpper(text[i]) && isLower(text[i-1]) {
			return true
		}
	}
	return len(text) <= 2 || bytes.ContainsAny(text, "0123456789_([")
}
