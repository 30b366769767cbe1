// Package uplink carries messages over links whose datagrams are small and get
// lost, such as Iridium SBD, LoRaWAN, mesh radio and UDP.
//
// One model learns every message at both ends, so a datagram holds many more
// messages than a packet that must decode alone. Every message that a [Sender]
// has accepted arrives at the [Receiver], in order, however datagrams and replies
// are dropped, repeated or reordered, and whichever end is restarted. A message
// is repeated only if the receiver crashed or lost its state just after handing
// it over.
//
// Neither end does I/O or reads a clock: the caller moves datagrams one way and
// replies the other, with any modem. On a network, [Sender.RunUDP] and a
// [Collector] do that. State that must survive a power cut is kept
// in a [Store].
//
// The checks stop accidents, not attackers; package psk adds encryption on UDP.
// The manual is docs/uplink.md and docs/network.md in the repository.
package uplink
