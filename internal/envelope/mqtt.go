package envelope

import "encoding/binary"

// The first bytes of MQTT's packets, and the bits of that of PUBLISH.
const (
	mqttConnect  = 0x10
	mqttConnAck  = 0x20
	mqttPublish  = 0x30
	mqttTypeBits = 0xf0
	mqttQoSBits  = 0x06
	// mqttLengthBytes is the most that a variable-length integer takes.
	mqttLengthBytes = 4
)

// mqttVersion returns the version of the protocol if head starts with a client's
// CONNECT or a broker's CONNACK.
func mqttVersion(head []byte) (version byte, ok bool) {
	if len(head) < 2 {
		return 0, false
	}
	length, n := binary.Uvarint(head[1:min(len(head), 1+mqttLengthBytes)])
	if n <= 0 {
		return 0, false
	}
	body := head[1+n:]
	for _, name := range []string{"\x00\x04MQTT", "\x00\x06MQIsdp"} {
		if head[0] == mqttConnect && hasPrefix(body, name) && len(body) > len(name) {
			return body[len(name)] & 0x7f, true // a bridge sets the top bit
		}
	}
	// A CONNACK has a flag and the code for success, and from version 5 on its properties.
	if head[0] != mqttConnAck || length < 2 || !hasPrefix(body, "\x00\x00", "\x01\x00") {
		return 0, false
	}
	if length == 2 {
		return 4, true
	}
	return 5, true
}

// An mqttParser takes the messages of PUBLISH packets for payloads.
type mqttParser struct {
	hasProperties bool
	header        []byte // of the current packet, up to the length of its properties
	topic         string
	skip, payload int64 // the bytes left of the envelope, and of the payload after it
}

func (m *mqttParser) Topic() string { return m.topic }

func (m *mqttParser) Next(p []byte) Part {
	switch {
	case m.skip > 0:
		return take(Envelope, p, &m.skip)
	case m.payload > 0:
		return take(Payload, p, &m.payload)
	}
	for i, b := range p {
		m.header = append(m.header, b)
		done, ok := m.parseHeader()
		if !ok {
			return Part{}
		}
		if done {
			m.header = m.header[:0]
			return Part{Kind: Envelope, Size: i + 1}
		}
	}
	return Part{Kind: Envelope, Size: len(p)}
}

// parseHeader reports whether the header is complete, and if so sets the lengths of what follows.
func (m *mqttParser) parseHeader() (done, ok bool) {
	first := m.header[0]
	length, n := binary.Uvarint(m.header[1:])
	if n == 0 {
		return false, first&mqttTypeBits != 0 && len(m.header) <= mqttLengthBytes
	}
	if first&mqttTypeBits != mqttPublish {
		m.skip = int64(length)
		return true, true
	}
	body := m.header[1+n:]
	hasRoom := uint64(len(body)) < length
	if len(body) < 2 {
		return false, hasRoom
	}
	topicEnd := 2 + int(binary.BigEndian.Uint16(body))
	size := topicEnd
	if first&mqttQoSBits != 0 {
		size += 2 // the packet's identifier
	}
	if len(body) < size {
		return false, hasRoom
	}
	var properties uint64
	if m.hasProperties {
		if properties, n = binary.Uvarint(body[size:]); n == 0 {
			return false, hasRoom && len(body)-size < mqttLengthBytes
		}
	}
	m.topic, m.skip = string(body[2:topicEnd]), int64(properties)
	m.payload = int64(length) - int64(len(body)) - m.skip
	return true, m.payload >= 0
}
