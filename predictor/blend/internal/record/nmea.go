package record

// A checksum follows the exclusive or of an NMEA sentence.
type checksum struct {
	sum    byte
	open   bool
	digits int // that are still to come
	run    Run
}

func (c *checksum) next() byte { return "0123456789ABCDEF"[c.sum>>(4*(c.digits-1))&15] }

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
