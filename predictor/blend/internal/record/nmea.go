package record

// A checksum predicts the two hexadecimal digits that end an NMEA sentence. They
// are the exclusive or of the bytes between its $ or ! and its *.
type checksum struct {
	sum    byte
	open   bool // a sentence has begun, and its * has not come
	digits int  // how many digits of the checksum are still to come
	run    Run  // of digits that were predicted correctly
}

// next returns the next digit. There must be one to come.
func (c *checksum) next() byte { return "0123456789ABCDEF"[c.sum>>(4*(c.digits-1))&15] }

// follow takes the next byte of the text. Now is the position in the history.
func (c *checksum) follow(b byte, now uint32) {
	switch {
	case c.digits > 0:
		c.run.add(b == c.next(), now)
		c.digits--
	case b == '\n':
		c.open = false
	case !c.open:
		c.sum, c.open = 0, b == '$' || b == '!'
	case b == '*':
		c.open, c.digits = false, 2
	default:
		c.sum ^= b
	}
}
