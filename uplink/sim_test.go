package uplink

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
)

var epoch0 = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// seeded returns a repeatable source for Config.Rand.
func seeded(seed uint64) *rand.ChaCha8 {
	return rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)})
}

// readings returns the lines of a made-up log.
func readings(seed uint64, count int) [][]byte {
	rng, temp := rand.New(rand.NewPCG(seed, 1)), 20.0
	lines := make([][]byte, count)
	for i := range lines {
		temp += rng.NormFloat64() / 4
		lines[i] = fmt.Appendf(nil, "%d,%.2f,%d\n", 1000+10*i, temp, 40+rng.IntN(8))
	}
	return lines
}

// oddMessages mixes readings with messages that are empty, binary, long or of several lines.
func oddMessages(seed uint64, count int) [][]byte {
	rng, messages := rand.New(rand.NewPCG(seed, 2)), readings(seed, count)
	for i, m := range messages {
		switch rng.IntN(60) {
		case 0:
			messages[i] = []byte{}
		case 1:
			messages[i] = make([]byte, rng.IntN(600))
			_, _ = seeded(rng.Uint64()).Read(messages[i])
		case 2:
			messages[i] = bytes.Repeat(m, 5)
		case 3:
			messages[i] = m[:len(m)-1]
		case 4:
			messages[i] = append(m[:len(m)-1], "\r\n"...)
		}
	}
	return messages
}

// A path is one direction of a link.
type path struct {
	loss, repeat, delay float64
	burst               float64 // the chance that a loss is followed by another
	lostLast            bool
	queue               [][]byte
	bytes               int
}

func (p *path) put(rng *rand.Rand, d []byte) {
	p.bytes += len(d)
	if p.lostLast = rng.Float64() < p.loss || p.lostLast && rng.Float64() < p.burst; p.lostLast {
		return
	}
	if p.queue = append(p.queue, d); rng.Float64() < p.repeat {
		p.queue = append(p.queue, d)
	}
}

// take returns what arrives now. The rest is overtaken by later datagrams.
func (p *path) take(rng *rand.Rand) (arrived [][]byte) {
	var delayed [][]byte
	for _, d := range p.queue {
		if rng.Float64() < p.delay {
			delayed = append(delayed, d)
		} else {
			arrived = append(arrived, d)
		}
	}
	p.queue = delayed
	return arrived
}

var errCrash = errors.New("the power is cut")

// A crashStore fails at a chosen write, which either happens or not.
type crashStore struct {
	Store
	writes  int
	crashAt func(write int) (crash, written bool)
	name    string // that was opened last
}

type crashState struct {
	State
	store *crashStore
}

func (s *crashStore) Open(name string) (State, error) {
	state, err := s.Store.Open(name)
	s.name = name
	return crashState{state, s}, err
}

func (s crashState) write(do func([]byte) error, data []byte) error {
	crash, written := false, true
	if s.store.writes++; s.store.crashAt != nil {
		crash, written = s.store.crashAt(s.store.writes)
	}
	if !crash || written {
		if err := do(data); err != nil {
			return err
		}
	}
	if crash {
		return errCrash
	}
	return nil
}

func (s crashState) Append(data []byte) error { return s.write(s.State.Append, data) }

func (s crashState) Replace(data []byte) error { return s.write(s.State.Replace, data) }

func (s *crashStore) contents() []byte { return s.Store.(*memoryStore).data[s.name] }

func (s *crashStore) size() int { return len(s.contents()) }

// copy returns a backup of the store.
func (s *crashStore) copy() Store { return storeOf(s.name, s.contents()) }

func storeOf(name string, state []byte) Store {
	store := NewMemoryStore()
	store.(*memoryStore).data[name] = bytes.Clone(state)
	return store
}

// A sim is a sender and a receiver on a link, with a clock.
type sim struct {
	t        testing.TB
	rng      *rand.Rand
	now      time.Time
	size     func() int
	up, down path

	config                   Config
	senderDisk, receiverDisk *crashStore
	sender                   *Sender
	receiver                 *Receiver

	got       []Message
	onMessage func(Message) // if set, it takes the messages in place of got
	repeats   int
	mayRepeat bool // the receiver has crashed or lost its state
	refused   int
	abandoned int
}

func newSim(t testing.TB, seed uint64, size int, c Config) *sim {
	c.Rand = seeded(seed)
	s := &sim{t: t, rng: rand.New(rand.NewPCG(seed, 3)), now: epoch0, size: func() int { return size }, config: c}
	s.senderDisk, s.receiverDisk = &crashStore{Store: NewMemoryStore()}, &crashStore{Store: NewMemoryStore()}
	s.killSender()
	s.killReceiver()
	return s
}

// killSender starts a new sender, without letting the old one save anything.
func (s *sim) killSender() {
	if s.sender != nil {
		require.NoError(s.t, s.sender.saver.close())
	}
	c := s.config
	c.Store = s.senderDisk
	var err error
	s.sender, err = NewSender(c)
	require.NoError(s.t, err)
}

func (s *sim) killReceiver() {
	if s.receiver != nil {
		require.NoError(s.t, s.receiver.saver.close())
	}
	c := s.config
	c.Store = s.receiverDisk
	var err error
	s.receiver, err = NewReceiver(c)
	require.NoError(s.t, err)
}

func (s *sim) wipeReceiver() {
	s.receiverDisk.Store, s.mayRepeat = NewMemoryStore(), true
	s.killReceiver()
}

// senderSurvives restarts the sender if err is a crash, and requires that it is no other error.
func (s *sim) senderSurvives(err error) bool {
	if errors.Is(err, errCrash) {
		s.killSender()
		return false
	}
	require.NoError(s.t, err)
	return true
}

// send goes on until the messages are accepted, as a program does that reads Stats.Accepted at its start.
func (s *sim) send(messages ...[]byte) {
	want := s.sender.Stats().Accepted + int64(len(messages))
	for s.sender.Stats().Accepted < want {
		s.senderSurvives(s.sender.Send(s.now, messages...))
	}
}

func (s *sim) deliver(messages []Message) error {
	for _, m := range messages {
		if s.onMessage != nil {
			s.onMessage(m)
			continue
		}
		if last := len(s.got) - 1; last >= 0 && m.Number <= s.got[last].Number {
			require.True(s.t, s.mayRepeat, "message %d is repeated", m.Number)
			if s.config.OneWay == 0 {
				require.Equal(s.t, s.got[m.Number-1].Data, m.Data)
			}
			s.repeats++
			continue
		}
		s.got = append(s.got, m)
	}
	return nil
}

// emit puts all that is due on the link.
func (s *sim) emit() {
	for {
		size := s.size()
		d, err := s.sender.Next(s.now, size)
		if s.senderSurvives(err) && d == nil {
			return
		}
		if d != nil {
			require.LessOrEqual(s.t, len(d), size)
			s.up.put(s.rng, d)
		}
	}
}

func (s *sim) receive(d []byte) {
	reply, err := s.receiver.Receive(d, s.deliver)
	switch {
	case errors.Is(err, errCrash):
		s.mayRepeat = true
		s.killReceiver()
	case errors.Is(err, ErrAbandoned):
		s.abandoned++
	case err != nil:
		require.ErrorIs(s.t, err, occ.ErrDamaged)
		s.refused++
	}
	if reply != nil {
		require.LessOrEqual(s.t, len(reply), MinSize)
		s.down.put(s.rng, reply)
	}
}

// exchange moves datagrams and then replies, once.
func (s *sim) exchange() {
	s.emit()
	for _, d := range s.up.take(s.rng) {
		s.receive(d)
	}
	for _, reply := range s.down.take(s.rng) {
		if err := s.sender.HandleReply(reply); errors.Is(err, occ.ErrDamaged) {
			s.refused++
		} else {
			s.senderSurvives(err)
		}
	}
}

// stream sends messages a few at a time, and calls between after each exchange.
func (s *sim) stream(messages [][]byte, atOnce int, between func()) {
	for chunk := range slices.Chunk(messages, atOnce) {
		s.now = s.now.Add(time.Second)
		s.send(chunk...)
		if s.exchange(); between != nil {
			between()
		}
	}
}

// finish asks until all is confirmed, and returns how many rounds that took.
func (s *sim) finish() (rounds int) {
	for ; s.sender.Stats().Unconfirmed > 0; rounds++ {
		require.Less(s.t, rounds, 20000, "the link makes no progress: %+v", s.sender.Stats())
		s.sender.Flush()
		s.sender.Ask()
		s.exchange()
	}
	return rounds
}

func (s *sim) texts() [][]byte {
	texts := make([][]byte, len(s.got))
	for i, m := range s.got {
		texts[i] = m.Data
	}
	return texts
}

// requireWhole finishes, and requires that exactly these messages have arrived.
func (s *sim) requireWhole(messages [][]byte) {
	s.t.Helper()
	s.finish()
	require.Len(s.t, s.got, len(messages))
	for i, m := range s.got {
		if m.Number != int64(i+1) || m.Missing != 0 || !bytes.Equal(m.Data, messages[i]) {
			require.Failf(s.t, "wrong message", "message %d is %+v, want %q", i+1, m, messages[i])
		}
	}
	require.Zero(s.t, s.sender.Stats().Backlog)
}
