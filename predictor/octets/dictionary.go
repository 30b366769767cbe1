package octets

import (
	"slices"
	"sync"
)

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
		messages := m.dictionary
		if s.alone {
			messages = shuffled(messages)
		}
		for _, message := range messages {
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

// shuffled returns the messages in a fixed random order. A packet does not follow
// the dictionary's last message, so the model must not learn to rely on that.
func shuffled(messages [][]byte) [][]byte {
	messages = slices.Clone(messages)
	for i := 1; i < len(messages); i++ {
		j := index(hash(0, uint32(i)), i+1)
		messages[i], messages[j] = messages[j], messages[i]
	}
	return messages
}
