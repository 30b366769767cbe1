package octets

// The model does not know where fields start or end. Instead it reads each byte
// as part of a number in several ways. A reading is 32 bits that wrap around.
type reading uint8

const (
	alone      reading = iota // the byte by itself
	littleHigh                // the top of a little-endian number, above the three bytes before it
	bigHigh                   // the top of a big-endian number, above the three bytes after it
	bigLow                    // the bottom of a big-endian number, below the byte before it
	varint                    // like littleHigh, with seven bits in each byte
	numReadings
)

// units holds, for each reading, how much the byte changes when the reading does by 1.
var units = [numReadings]float32{alone: 0x1p-24, littleHigh: 0x1p-24, bigHigh: 0x1p-24, bigLow: 0x1p-16, varint: 0x1p-25}

// A window is the bytes around one, which is at index windowReach.
type window [2*windowReach + 1]byte

const windowReach = 3

func (w *window) little() uint32 { return uint32(w[2])<<16 | uint32(w[1])<<8 | uint32(w[0]) }

func (w *window) sevens() uint32 {
	return uint32(w[2]&0x7f)<<18 | uint32(w[1]&0x7f)<<11 | uint32(w[0]&0x7f)<<4
}

// readings returns the value of each. Where nothing is below the byte, it stands in the middle of its unit.
func (w *window) readings() [numReadings]uint32 {
	b := uint32(w[3])
	return [numReadings]uint32{
		alone:      b<<24 | 1<<23,
		littleHigh: b<<24 | w.little(),
		bigHigh:    b<<24 | uint32(w[4])<<16 | uint32(w[5])<<8 | uint32(w[6]),
		bigLow:     uint32(w[2])<<24 | b<<16 | 1<<15,
		varint:     b<<25 | w.sevens(),
	}
}

// A projection turns a forecast of a reading into a place on the scale of the byte.
type projection struct {
	add   uint32
	shift uint8
	then  int32
}

// project returns the projection of a reading, given the bytes before this one.
// More is the flag that a varint goes on, as it was in the slot's last byte.
func (w *window) project(r reading, more byte) projection {
	// Each subtracts half of the byte's range before a signed shift, and adds it back after.
	switch r {
	case littleHigh:
		return projection{1<<31 + 1<<23 - w.little(), 8, 128 << 16}
	case bigLow:
		return projection{-(uint32(w[2])<<24 + 1<<23), 0, 128 << 16}
	case varint:
		return projection{1<<31 + 1<<24 - w.sevens(), 9, (64 + int32(more)) << 16}
	}
	return projection{1 << 31, 8, 128 << 16}
}

// centre returns where a forecast puts the byte, in units of 2^-16. Only for bigLow
// can that be outside the byte's range.
func (p projection) centre(forecast uint32) int32 {
	return int32(forecast+p.add)>>(p.shift&31) + p.then
}

func byteAt(centre int32) byte { return byte(min(max(centre>>16, 0), 0xff)) }

// The forecasts of each reading. Those before firstTrend expect it to stay where it is.
const (
	lastValue = iota
	meanOfTwo
	quickMean
	slowMean
	linear
	quadratic
	meanSlope
	smoothedTrend
	numForecasts

	firstTrend = linear
)

// A track follows one reading.
type track struct {
	forecasts [numForecasts]uint32
	trend     int32
	// scores holds each forecast's running mean of log₂(1 + 2·error), in units of 2^-12.
	scores [numForecasts]uint16
}

// How many values the slow mean and the mean slope average.
const slowMemory, slopeMemory = 30, 11

// follow takes the next value, after seen others.
func (t *track) follow(value uint32, seen uint8) {
	f := &t.forecasts
	last := f[lastValue]
	step, lastStep, slope := int32(value-last), int32(f[linear]-last), int32(f[meanSlope]-last)
	// Holt's smoothing: the level takes 5/8 of the error, and the trend 1/8.
	miss := int32(value - f[smoothedTrend])
	level := f[smoothedTrend] + uint32(miss>>1+miss>>3)
	t.trend += miss >> 3
	if seen == 0 {
		lastStep, slope, level, t.trend = step, step, value, step
	}
	f[lastValue] = value
	f[meanOfTwo] = value - uint32(step>>1)
	f[quickMean] += uint32(int32(value-f[quickMean]) >> 2)
	f[slowMean] += uint32(share(int32(value-f[slowMean]), min(seen, slowMemory)+1))
	f[linear] = value + uint32(step)
	f[quadratic] = value + uint32(2*step-lastStep)
	f[meanSlope] = value + uint32(slope+share(step-slope, min(seen, slopeMemory)))
	f[smoothedTrend] = level + uint32(t.trend)
}

// share returns the part of a difference that a mean of n values takes.
func share(difference int32, n uint8) int32 { return int32(int64(difference) * int64(steps[n]) >> 16) }
