// Package psk secures the uplink on a socket with DTLS 1.2 and pre-shared keys.
//
// The sender's name is the identity of its key, so a sender can only write under
// a name whose key it has. The name is sent in the clear, once in each handshake.
// Connection IDs (RFC 9146) let a sender change its address with no new handshake,
// and a sender handshakes again by itself when the collector has restarted.
//
// The cipher suite is TLS_PSK_WITH_CHACHA20_POLY1305_SHA256. It has no forward
// secrecy: whoever learns a key can read the traffic that was recorded under it.
// A key must be random, and never a password.
package psk

import (
	"bytes"
	"fmt"

	"github.com/pion/dtls/v3"
	"github.com/pion/logging"

	"github.com/occ/occ/internal/transport"
	"github.com/occ/occ/uplink"
)

// minKey is the least that resists a search, which one recorded handshake allows.
const minKey = 16

// Key returns the Security of a sender with that key, or of a collector whose
// senders all share it. A key is at least 16 random bytes.
func Key(key []byte) uplink.Security {
	return security{keyOf: constant(bytes.Clone(key)), shared: true}
}

// Keys returns the Security of a collector that holds a key for each name. keyOf
// returns nil for a name that may not send. It is called concurrently, once in
// each handshake, so a sender whose key is withdrawn keeps the session that it has.
func Keys(keyOf func(name string) []byte) uplink.Security { return security{keyOf: keyOf} }

func constant(key []byte) func(string) []byte { return func(string) []byte { return key } }

type security struct {
	keyOf  func(name string) []byte
	shared bool // keyOf ignores the name
}

// key returns the key of a name, having checked both.
func (s security) key(name string) ([]byte, error) {
	if err := transport.CheckName(name); err != nil {
		return nil, err
	}
	key := s.keyOf(name)
	if key == nil && !s.shared {
		return nil, fmt.Errorf("occ: there is no key for the name %s", name)
	}
	return key, checkKey(key)
}

func checkKey(key []byte) error {
	if len(key) < minKey {
		return fmt.Errorf("occ: the key has %d bytes, and needs at least %d", len(key), minKey)
	}
	return nil
}

// The settings of both ends.
var (
	// This suite adds 16 bytes to a record, as few as AES-CCM-8, but has a whole tag.
	cipherSuite  = dtls.WithCipherSuites(dtls.TLS_PSK_WITH_CHACHA20_POLY1305_SHA256)
	masterSecret = dtls.WithExtendedMasterSecret(dtls.RequireExtendedMasterSecret)
	// A library must not print. The zero factory logs nothing.
	silent = dtls.WithLoggerFactory(&logging.DefaultLoggerFactory{})
)
