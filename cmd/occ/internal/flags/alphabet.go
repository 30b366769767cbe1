package flags

import (
	"bytes"
	"encoding/ascii85"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
)

// An Alphabet spells packets and datagrams in printable characters.
type Alphabet struct {
	Encode func(packet []byte) []byte
	Decode func(text []byte) ([]byte, error)
}

// AlphabetNamed returns the alphabet of a value of --alphabet.
func AlphabetNamed(name string) (Alphabet, error) {
	switch name {
	case "base64":
		return Alphabet{encodeBase64, decodeBase64}, nil
	case "hex":
		return Alphabet{encodeHex, decodeHex}, nil
	case "ascii85":
		return Alphabet{encodeASCII85, decodeASCII85}, nil
	}
	return Alphabet{}, fmt.Errorf("unknown alphabet %q; choose base64, hex or ascii85", name)
}

func encodeBase64(packet []byte) []byte {
	return base64.RawURLEncoding.AppendEncode(nil, packet)
}

func decodeBase64(text []byte) ([]byte, error) {
	// Other programs may have put the padding back, or used the standard alphabet.
	packet, err := parseBase64(bytes.TrimRight(text, "="))
	if err != nil {
		return nil, errors.New("not a packet in URL-safe Base64")
	}
	return packet, nil
}

func encodeHex(packet []byte) []byte { return hex.AppendEncode(nil, packet) }

func decodeHex(text []byte) ([]byte, error) {
	packet, err := (&Messages{spellHex}).Parse(text)
	if err != nil {
		return nil, errors.New("not a packet in hexadecimal")
	}
	return packet, nil
}

func encodeASCII85(packet []byte) []byte {
	text := make([]byte, ascii85.MaxEncodedLen(len(packet)))
	return text[:ascii85.Encode(text, packet)]
}

func decodeASCII85(text []byte) ([]byte, error) {
	packet := make([]byte, 4*len(text)) // "z" stands for four bytes
	n, _, err := ascii85.Decode(packet, text, true)
	// Decode lets a group overflow, so only spelling it again shows that it was valid.
	if err != nil || !bytes.Equal(encodeASCII85(packet[:n]), text) {
		return nil, errors.New("not a packet in Ascii85")
	}
	return packet[:n], nil
}
