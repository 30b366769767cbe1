package dictionary

import (
	"encoding/hex"
	"slices"
)

const (
	// runLength is how many messages in a row are taken from the older samples.
	// The model learns most from how one message follows another.
	runLength = 24
	// perLength is how many messages of each length are taken in any case. With
	// three, the model can tell a constant from a counter.
	perLength = 3
)

// lineSize returns the size of a message in a dictionary's file.
func lineSize(message []byte) int { return hex.EncodedLen(len(message)) + 1 }

// Spell returns the file of a dictionary of binary messages: one a line, in hexadecimal.
func Spell(messages [][]byte) (text []byte) {
	for _, m := range messages {
		text = append(hex.AppendEncode(text, m), '\n')
	}
	return text
}

// ChooseMessages returns those of some binary messages that best stand for the
// ones to come, in their order. [Spell] makes at most size bytes of them.
func ChooseMessages(messages [][]byte, size int) (chosen [][]byte) {
	taken, used, total := make([]bool, len(messages)), 0, 0
	take := func(i, limit int) {
		if n := lineSize(messages[i]); !taken[i] && used+n <= limit {
			taken[i], used = true, used+n
		}
	}
	// A quarter may go to having every length, however rare, since each is another kind of message.
	ofLength := map[int]int{}
	for i, m := range slices.Backward(messages) {
		total += lineSize(m)
		if ofLength[len(m)]++; ofLength[len(m)] <= perLength {
			take(i, size/4)
		}
	}
	// Runs spread over all the samples fill it up to a half, and show the range of each field.
	runs := (len(messages) + runLength - 1) / runLength
	every := total/max(size/2-used, 1) + 1
	for run := 0; run < runs; run += every {
		for i := run * runLength; i < min((run+1)*runLength, len(messages)); i++ {
			take(i, size/2)
		}
	}
	// The rest is the latest messages, which are most like the next ones.
	for i := range slices.Backward(messages) {
		take(i, size)
	}
	for i, m := range messages {
		if taken[i] {
			chosen = append(chosen, m)
		}
	}
	return chosen
}
