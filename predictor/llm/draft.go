package llm

const (
	// longestMatch is the length beyond which a match is not taken for a better one.
	longestMatch = 4
	// maxDraft symbols and the step itself fill a tile.
	maxDraft = tileRows - 1
	// A lone step waits for memory, so a second row adds little to its time, and
	// each further row more. These are their costs, as shares of a step.
	secondRowCost, furtherRowCost = 0.1, 0.25
)

// A drafter gives a decoder a hint of its own: that the text will go on as it
// did after the last match of its end. A drafted symbol that does come has its
// logits ready, which saves a step. Like any hint, it never changes a weight.
type drafter struct {
	// How often a match of each length has been tried, and has gone on.
	tries, hits [longestMatch + 1]float32

	length  int   // of the latest match, or 0 if there is none
	next    int32 // the symbol that followed it
	symbols [maxDraft]int32
}

// draft returns the symbols that are worth running after text, at most limit,
// in a step that has so many other rows.
func (d *drafter) draft(text []int32, limit, others int) []int32 {
	end, length := lastMatch(text)
	if d.length = length; length == 0 {
		return nil
	}
	d.next = text[end]
	symbols, chance, cost := d.symbols[:0], float32(1), float32(secondRowCost)
	if others > 0 {
		cost = furtherRowCost
	}
	for _, symbol := range text[end:min(end+limit, end+max(maxDraft-others, 0), len(text))] {
		if chance *= (d.hits[length] + 1) / (d.tries[length] + 4); chance < cost {
			break
		}
		symbols, length, cost = append(symbols, symbol), min(length+1, longestMatch), furtherRowCost
	}
	return symbols
}

// observe learns from the symbol that came after a draft, even an empty one.
func (d *drafter) observe(symbol int32) {
	if d.length == 0 {
		return
	}
	const memory = 63.0 / 64
	d.tries[d.length] = float32(d.tries[d.length]*memory) + 1
	d.hits[d.length] = float32(d.hits[d.length] * memory)
	if symbol == d.next {
		d.hits[d.length]++
	}
	d.length = 0
}

// lastMatch returns the end and the length of the latest among the longest
// earlier matches of the end of text.
func lastMatch(text []int32) (end, length int) {
	for i := len(text) - 1; i > 0 && length < longestMatch; i-- {
		n := 0
		for n < min(i, longestMatch) && text[i-1-n] == text[len(text)-1-n] {
			n++
		}
		if n > length {
			end, length = i, n
		}
	}
	return end, length
}
