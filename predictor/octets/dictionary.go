package octets

import "sync"

// A start is what a predictor's first state depends on, besides its model.
type start struct {
	memory int
	alone  bool // the text is a single message
}

// A warmState is the state that a dictionary leaves.
type warmState struct {
	once  sync.Once
	state state
}

// warmState returns the state after the dictionary, which must not be changed.
func (m *model) warmState(s start) *state {
	entry, _ := m.warm.LoadOrStore(s, new(warmState))
	w := entry.(*warmState)
	w.once.Do(func() {
		f := defaultModel().newFramer()
		f.Limit(s.memory)
		for _, message := range m.dictionary {
			f.study(message)
		}
		w.state = f.state
	})
	return &w.state
}

// study learns a message without coding it.
func (f *framer) study(message []byte) {
	f.Begin(len(message))
	for _, b := range message {
		f.learn(b)
	}
}
