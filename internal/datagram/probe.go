package datagram

// A Probe asks for a reply, and holds no messages.
type Probe struct {
	Sent  int64 // the datagrams before this one have been sent
	Nonce byte  // for the answer to echo
	// Again asks that all the gaps be reported again, with the replies to later
	// datagrams. One answer has room for only a few.
	Again bool
}

// probeSize is that of a type, a header with Sent and Again, the nonce and a check.
const probeSize = 1 + headerSize + 1 + MaxCheck

// Nonce returns the nonce of a sender that has had the datagrams before confirmed
// confirmed. A reply that echoes it was made after those confirmations.
func (l Life) Nonce(confirmed int64) byte { return byte(key{forNonce, l.ID, confirmed}.mask(0)) }

// EncodeProbe returns a probe as it is sent.
func (l Life) EncodeProbe(p Probe) []byte {
	body := l.appendHeader([]byte{typeProbe}, p.Sent, int(flagIf(p.Again, modeAsk)))
	return key{forProbe, l.ID, 0}.seal(MaxCheck, append(body, p.Nonce))
}

// ParseProbe parses a datagram of KindProbe for a receiver that needs the number
// next. It reports whether the probe is of this life.
func (l Life) ParseProbe(datagram []byte, next int64) (Probe, bool) {
	body, ok := key{forProbe, l.ID, 0}.open(MaxCheck, datagram)
	if !ok || !IsProbe(datagram) {
		return Probe{}, false
	}
	sent, mode := l.parseHeader(body[1:], next+Window+1-modulus)
	return Probe{Sent: sent, Nonce: body[1+headerSize], Again: mode == modeAsk}, true
}

// IsProbe reports whether a datagram has the form of some life's probe.
func IsProbe(datagram []byte) bool { return len(datagram) == probeSize && datagram[0] == typeProbe }
