package blend

import "fmt"

// Observe implements predictor.Predictor.
func (m *mixer) Observe(symbol int, guessed bool) error {
	if symbol < 0 || symbol > 255 {
		return fmt.Errorf("blend: symbol %d is no byte", symbol)
	}
	l, raw := &m.lines, byte(symbol)
	if l.afterCR {
		l.lf.learn(raw == '\n')
		if l.afterCR = false; raw == '\n' {
			if !l.crlf {
				m.remember('\n', false)
				m.advance('\n')
			}
			l.crlf, m.coded = true, -1
			return nil
		}
	}
	b := l.swap(raw)
	if !guessed && m.coded != int(l.fold(b)) {
		m.code(replay{}, l.fold(b))
	}
	coded := byte(m.coded)
	if l.afterCR = raw == '\r'; raw == '\n' {
		b, l.crlf = '\n', false
	}
	if m.remember(b, guessed); !guessed {
		if m.place == inProse {
			m.lookAhead() // the memory has the time of learning to answer
		}
		m.learn(coded)
	}
	m.advance(b)
	return nil
}

const strangeRate = 0.12

// learn takes the byte to which code has just found the way. One that was all
// but certain has nothing to teach.
func (m *mixer) learn(b byte) {
	if m.sure != nil {
		if m.sure.learn(m.decisions[0].yes); m.decisions[0].yes {
			return
		}
	}
	if d := &m.decisions[0]; m.sure == nil && d.yes && d.p > 0.995 && m.place != inProse {
		return
	}
	for i := bit(m.sure != nil); i < m.decided; i++ {
		m.decisions[i].learn()
	}
	if m.mixed && m.digits.base == 0 {
		m.mixture.learn(b)
	}
	m.strange += float32(strangeRate*(float32(bit(m.panel.unknown))-m.strange)) + 1e-6
	m.count(b)
}

// remember adds a byte to the contexts of text.
func (m *mixer) remember(b byte, guessed bool) {
	m.panel.keyed = false
	switch {
	case guessed:
		m.recent.add(gap)
	case m.lines.last == '\n' || m.lines.column < m.lines.width-16:
		m.recent.push(b)
	default:
		m.recent.push(m.lines.fold(b))
	}
}

// advance ends the step of a byte that is remembered.
func (m *mixer) advance(b byte) {
	m.parser.Push(b)
	m.lines.follow(b, !m.parser.Active())
	m.stage, m.coded = nothing, -1
}

// A replay is a channel that sends nothing.
type replay struct{}

func (replay) Yes(_ uint32, value bool) bool            { return value }
func (replay) Pick(_ []uint32, _ uint64, value int) int { return value }
