package uplink

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/datagram"
)

// midway returns a link that has stopped with gaps, and the messages that it is to carry.
func midway(t testing.TB) (*sim, [][]byte) {
	s := newSim(t, 1, 11, Config{Memory: 256 << 10})
	s.up.loss = 0.2
	messages := readings(1, 30)
	s.stream(messages[:10], 2, nil)
	s.finish()
	s.stream(messages[10:], 20, nil)
	s.up.loss = 0
	return s, messages
}

// requireRecovery checks that a further message arrives, whatever happened to the earlier ones.
func requireRecovery(t *testing.T, s *sim, message []byte) {
	var last []byte
	s.onMessage = func(m Message) { last = m.Data }
	s.finish()
	s.send(message)
	s.finish()
	require.Equal(t, message, last, "the link recovers")
}

// FuzzReceive gives a receiver any bytes: as they are, and inside datagrams whose checks pass.
func FuzzReceive(f *testing.F) {
	s, _ := midway(f)
	life := s.sender.state.Life
	for _, d := range s.sender.state.Datagrams {
		whole := life.Encode(&d.Data, true)
		fragment, _ := datagram.Fragment(whole, 0, MinSize)
		f.Add(whole, byte(0))
		f.Add(fragment, byte(0))
		f.Add(d.Payload, byte(d.Number))
	}
	f.Add(life.EncodeProbe(datagram.Probe{Sent: 9}), byte(0))
	f.Add([]byte{0x20, 5, 0x10, 0, 1, 2, 3}, byte(3))
	f.Fuzz(func(t *testing.T, data []byte, form byte) {
		s, messages := midway(t)
		s.onMessage = func(Message) {}
		d := datagram.Data{Number: s.receiver.state.Next + int64(form>>3), Payload: data, Continues: form&4 != 0}
		switch form & 3 {
		case 1:
			data = life.Encode(&d, false)
		case 2:
			d.Opening = &datagram.Opening{Anchor: form&8 != 0, First: s.receiver.state.Decoded, Header: s.sender.coder.encoded}
			data = life.Encode(&d, false)
		case 3: // the bytes are the epoch's settings too
			d.Opening = &datagram.Opening{Anchor: true}
			data = life.Encode(&d, false)
		}
		if reply, _ := s.receiver.Receive(data, s.deliver); reply != nil {
			require.LessOrEqual(t, len(reply), MinSize)
			s.down.queue = append(s.down.queue, reply)
		}
		s.killReceiver() // what it saved must load
		requireRecovery(t, s, messages[0])
	})
}

// FuzzHandleReply gives a sender any bytes, and any reply whose check passes.
func FuzzHandleReply(f *testing.F) {
	s, _ := midway(f)
	life := s.sender.state.Life
	f.Add(life.EncodeReply(datagram.Reply{Next: 3, Runs: []int64{1, 2}}), uint16(0), byte(0), byte(0))
	f.Add(datagram.Unknown(life.Encode(&s.sender.state.At(s.sender.state.End-1).Data, false)), uint16(0), byte(0), byte(0))
	for mode := range byte(3) {
		f.Add([]byte{1, 2, 200}, uint16(5), mode+1, byte(7))
	}
	f.Fuzz(func(t *testing.T, data []byte, next uint16, form, chain byte) {
		s, messages := midway(t)
		if form%4 > 0 {
			r := datagram.Reply{Mode: datagram.Mode(form%4 - 1), Next: int64(next), Chain: uint32(chain), Nonce: life.Nonce(s.sender.state.Confirmed), Offset: int64(form / 4)}
			for _, run := range data {
				r.Runs = append(r.Runs, 1+int64(run)*int64(run))
			}
			data = life.EncodeReply(r)
		}
		if err := s.sender.HandleReply(data); err != nil {
			require.ErrorIs(t, err, occ.ErrDamaged)
		}
		s.onMessage = func(Message) {}
		s.exchange()
		s.killSender()
		requireRecovery(t, s, messages[0])
	})
}

// FuzzState starts each end from any bytes. A Store should notice damage, but one that does not must not cause a panic.
func FuzzState(f *testing.F) {
	s, messages := midway(f)
	s.send(messages[0])
	f.Add(s.senderDisk.contents())
	f.Add(s.receiverDisk.contents())
	sound := s.due()
	f.Fuzz(func(_ *testing.T, state []byte) {
		if sender, err := NewSender(Config{Store: storeOf("sender/", state), Memory: 256 << 10, Budget: &Budget{Bytes: 100}}); err == nil {
			_ = sender.Send(epoch0, messages...)
			sender.Ask()
			_, _ = sender.NextBatch(epoch0, 20, 100)
			_ = sender.restart(sender.state.Life)
			_ = sender.Stats()
		}
		if receiver, err := NewReceiver(Config{Store: storeOf("receiver/", state)}); err == nil {
			for _, d := range sound {
				_, _ = receiver.Receive(d, func([]Message) error { return nil })
			}
			_ = receiver.Stats()
		}
	})
}

func TestAStateThatMakesNoSenseIsAnError(t *testing.T) {
	s, _ := midway(t)
	sender, receiver := s.senderDisk.contents(), s.receiverDisk.contents()
	newer := bytes.Clone(sender)
	newer[4]++
	for want, states := range map[error][][]byte{
		occ.ErrDamaged: {[]byte("junk"), sender[:len(sender)-1], append(bytes.Clone(sender), 'M'), receiver},
		occ.ErrVersion: {newer},
	} {
		for _, state := range states {
			store := storeOf("sender/", state)
			for range 2 { // the first attempt neither replaces the state nor keeps it locked
				_, err := NewSender(Config{Store: store})
				require.ErrorIs(t, err, want)
			}
		}
	}
	_, err := NewReceiver(Config{Store: storeOf("receiver/", receiver[:len(receiver)-1])})
	require.ErrorIs(t, err, occ.ErrDamaged)
}
