package fields

import (
	"bytes"
	"regexp"
	"slices"
)

// The methods in this file judge a line by the evidence of its words alone.

func (h *header) isUnits() bool { return 2*h.units > h.filled && !h.hasTitle }

// readsAsTitles reports whether all of the line's prose can be titles, and its
// first cell says that it is, as in date,high,low.
func (h *header) readsAsTitles() bool { return h.timeFirst && h.prose == h.twoFaced }

// isStatus reports whether the line starts with an alarm, is mostly words that
// are hardly ever titles, or has one unknown word in place of every reading.
func (h *header) isStatus() bool {
	isRepeated := len(h.titles) > 2 && h.known == 0 && !h.isUnits() && len(slices.Compact(slices.Clone(h.titles[1:]))) == 1
	return (h.startsWithAlarm() || 2*(h.prose-h.twoFaced) > h.filled || isRepeated) && h.inPlace == 0 && !h.timeFirst
}

func (h *header) startsWithAlarm() bool {
	first := h.cells[0].text(h.line)
	return alarmWords.has(bytes.Trim(first, "[]:")) && !isLower(byteAt(first, 1))
}

// mayBeHeader reports whether no word shows the line to be something else.
func (h *header) mayBeHeader() bool {
	return !h.isUnits() && (h.prose == 0 || h.timeFirst || h.delimiter != blanks && h.prose == h.twoFaced)
}

// isSentence reports whether the line is words of which only the first has a capital, and few are known titles.
func (h *header) isSentence() bool {
	return h.delimiter == blanks && !h.timeFirst && 2*(h.known+h.identifiers) < h.filled && !isPadded(h.cells) && sentenceCase.Match(h.line)
}

var sentenceCase = regexp.MustCompile(`^[A-Z][a-z]+(?: [a-z]+){2,}\.?$`)

// score is the share of the cells that look like titles, less that of prose.
func (h *header) score() float64 {
	return float64(2*h.known+h.identifiers-2*h.prose) / float64(len(h.titles))
}

// isCertain reports whether the line is a header beyond reasonable doubt, even
// between the rows of a table. Blanks need more evidence than a delimiter, since
// every sentence has them.
func (h *header) isCertain(rowsHaveText bool) bool {
	titleLike := h.known + h.identifiers
	switch {
	case h.isUnits():
		return false
	case h.prose > 0 && h.delimiter != blanks && (h.known > 2*h.prose || h.readsAsTitles() && !rowsHaveText):
		return true
	case h.prose > 0:
		return h.sameFirst && h.known > h.prose && (h.delimiter != blanks || 2*h.known > h.filled)
	case h.delimiter == blanks:
		return h.known == h.filled || h.inPlace > 0 && 2*titleLike > h.filled || titleLike == h.filled && h.known > 1
	}
	return h.inPlace > 0 || 2*h.known > h.filled || 2*titleLike > h.filled && (h.known > 0 || !rowsHaveText)
}

func (h *header) isWideAndCertain() bool { return len(h.titles) > 1 && h.isCertain(false) }

// isPlausible reports whether the line may be the first header of a text.
func (h *header) isPlausible() bool {
	titleLike := h.known + h.identifiers
	switch {
	case h.titles[0] == "TOA5": // the line above the titles in the files of Campbell's loggers
		return false
	case len(h.cells) == 1:
		return h.known == 1
	case h.startsWithAlarm():
		return false
	case h.namesProse && h.numbers == 0:
		return true
	case h.isSentence():
		return false
	case h.prose > 0 && h.prose == h.twoFaced && h.numbers == 0 && (h.timeFirst || h.isNamed() && (h.delimiter != blanks || h.known > 1)):
		return true
	case h.delimiter != blanks:
		return h.prose <= titleLike || h.isNamed() && 2*h.prose < h.filled
	case h.prose > 0 || h.numbers > 0:
		return titleLike > h.prose && 3*titleLike >= 2*(h.filled-h.numbers) && h.known > 1
	}
	return !h.isComment || 2*titleLike >= h.filled || isPadded(h.cells)
}

// preferable reports whether h is more likely to hold the titles than a line
// above it, when the next row fits both.
func (h *header) preferable(above *header) bool {
	switch {
	case above.misses > h.misses && h.isCertain(false):
		return true
	case h.isUnits() != above.isUnits():
		return above.isUnits() && (!above.isNamed() || h.isNamed() || h.known > 0)
	case h.isUnits():
		return false
	case h.units > 0 && !h.isNamed() && above.isNamed() && above.isCertain(false) && h.titles[0] != above.titles[0] && h.known < h.filled:
		return false // units, of which some are not known
	case h.isComment && !above.isComment:
		return h.score() > above.score() && !above.isCertain(false) && !above.isNamed()
	case h.isCertain(false) || h.delimiter != blanks && h.titles[0] == above.titles[0]:
		return true
	case h.delimiter != blanks && h.isNamed() != above.isNamed():
		return h.isNamed()
	}
	return h.score() > above.score() || h.score() == above.score() && above.isComment
}
