package journal

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/wire"
)

var life = datagram.Life{ID: 0xfedcba98, Check: 2}

func opening(number, first int64) datagram.Data {
	return datagram.Data{Number: number, Opening: &datagram.Opening{Anchor: number == 0, First: first, Skip: 1, Header: []byte{0, 5}}, Payload: []byte("run")}
}

func TestChangesBringASenderUpToDate(t *testing.T) {
	s := &Sender{Progress: Progress{Life: life}, Waiting: []Message{{Data: []byte("a"), Accepted: -5}}}
	state := s.Snapshot()

	var c Changes
	c.Message(Message{Data: []byte("b")})
	c.Message(Message{Data: []byte("21.37"), Exact: true})
	c.Progress(s.Progress)
	want := &Sender{
		Progress:  Progress{Life: life, MidLine: true, Confirmed: 1, Sent: 2, End: 2, ConfirmedMessages: 1, SealedMessages: 2},
		Datagrams: []Sealed{{Data: opening(1, 1), Messages: 2, Symbols: 7, Chain: 0xffffffff}},
		Waiting:   []Message{{Data: []byte("21.4"), Accepted: 1 << 62, Edited: true}},
		Rules:     [][]byte{[]byte("header")},
		Account:   Account{Credit: -1.5, Spent: 2, Uptime: 3, Messages: 4, Earned: 5, Rung: 6, InBlock: 7, Used: 8, Cost: 9, Blocks: 10},
	}
	c.Sealed(Sealed{Data: opening(0, 0), Messages: 1}) // its epoch is confirmed, so it is dropped
	c.Sealed(want.Datagrams[0])
	c.Edit(2, want.Waiting[0])
	c.Rules(want.Rules)
	c.Account(want.Account)
	c.Progress(want.Progress)

	for _, state := range [][]byte{append(state, c.Take()...), want.Snapshot()} {
		got, err := LoadSender(state)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func TestChangesBringAReceiverUpToDate(t *testing.T) {
	first, second, fourth := opening(4, 9), datagram.Data{Number: 5, Payload: []byte("x"), Continues: true}, datagram.Data{Number: 7, Payload: []byte("y")}
	r := NewReceiver()
	r.Position, r.Epoch, r.Held[5] = Position{Life: life, Next: 5}, []*datagram.Data{&first}, &second
	r.Earlier = []Position{{Life: datagram.Life{ID: 1, Check: 1, OneWay: true}, Next: 3, Delivered: 8, Broken: true, Knocks: 2}}
	r.Anchors = []Anchor{{Number: 4, Digest: 0xfedcba98}}
	state := r.Snapshot()

	fragment, _ := datagram.Fragment(make([]byte, 40), 0, datagram.MinSize)
	_, err := r.Pool.Add(fragment)
	require.NoError(t, err)
	r.Position = Position{Life: life, Next: 6, Chain: 1, RunChain: 2, Reported: 3, Decoded: 10, Delivered: 11}
	r.Epoch, r.Held, r.Strays = append(r.Epoch, &second), map[int64]*datagram.Data{7: &fourth}, [][]byte{[]byte("stray")}
	var c Changes
	c.Accepted(&second)
	c.Held(&fourth)
	c.Fragment(fragment)
	c.Stray(r.Strays[0])
	c.Position(r.Position)

	for _, state := range [][]byte{append(state, c.Take()...), r.Snapshot()} {
		got, err := LoadReceiver(state)
		require.NoError(t, err)
		require.Equal(t, r, got)
	}
}

func TestCountersThatDisagreeWithTheDatagramsAreDamage(t *testing.T) {
	sound := Sender{Progress: Progress{Life: life, Sent: 1, End: 1, SealedMessages: 1}, Datagrams: []Sealed{{Data: opening(0, 0), Messages: 1}}}
	_, err := LoadSender(sound.Snapshot())
	require.NoError(t, err)
	for _, spoil := range []func(*Sender){
		func(s *Sender) { s.End++ },
		func(s *Sender) { s.Sent++ },
		func(s *Sender) { s.Anchor++ },
		func(s *Sender) { s.SealedMessages++ },
		func(s *Sender) { s.ConfirmedMessages = 2 },
		func(s *Sender) { s.Life.Check = 0 },
		func(s *Sender) { s.Life.Check = 5 },
		func(s *Sender) { s.Datagrams = nil },
	} {
		s := sound
		spoil(&s)
		_, err := LoadSender(s.Snapshot())
		require.ErrorIs(t, err, wire.ErrDamaged, "%+v", s)
	}
}
