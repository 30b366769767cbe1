package send

import (
	"slices"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/internal/primer"
)

// A linguist chooses the language, and so the primer, that suits a text. Building
// each primer's counts would be slow, so it goes by the script, and within a
// script by the frequencies of letter n-grams.
type linguist struct {
	language int
	started  bool
	// lead is how many bits each other language would have saved recently.
	lead [primer.Languages]float32
}

const (
	// firstLead is the lead, in bits, that justifies another language at the start of a text.
	firstLead = 4
	// laterLead is about the cost in bits of a later change, which ends a frame.
	laterLead = 24
)

// propose takes a line or a part of one. It returns the language whose lead
// exceeds enough, or else the current one.
func (l *linguist) propose(text []byte, enough float32) int {
	costs := languageCosts(text)
	best := l.language
	for i, cost := range costs {
		if l.lead[i] = max(l.lead[i]+costs[l.language]-cost, 0); l.lead[i] > l.lead[best] {
			best = i
		}
	}
	if l.lead[best] <= enough {
		return l.language
	}
	clear(l.lead[:])
	return best
}

// follow returns the language in which to code the next line of a stream. After
// the first line the predictor must agree to a change, since it may have learned
// more of the text than any primer knows.
func (l *linguist) follow(text []byte, p direct.Predictor) int {
	if !l.started {
		l.started, l.language = true, p.Language()
		l.language = l.propose(text, firstLead)
		return l.language
	}
	if other := l.propose(text, laterLead); other != l.language {
		spoken, cost := p.Language(), func(language int) float32 {
			p.Speak(language)
			return p.Cost(nil, text)
		}
		if cost(l.language)-cost(other) > float32(laterLead+len(text)/4) {
			l.language = other
		}
		p.Speak(spoken)
	}
	return l.language
}

// A script is a writing system. It is used by the languages from first up to
// end, and each of its letters costs penalty more bits in any other language.
type script struct {
	first, end int
	penalty    float32
	runs       func() *runTable // nil if it has one language
}

const (
	latin = iota
	cyrillic
	arabic
	han
	kana
	otherScript
)

var scripts = [...]script{
	latin:       newScript(primer.English, primer.Russian, 2.5),
	cyrillic:    newScript(primer.Russian, primer.Arabic, 7),
	arabic:      {first: primer.Arabic, end: primer.Chinese, penalty: 7},
	han:         {first: primer.Chinese, end: primer.OtherScripts, penalty: 12},
	kana:        {first: primer.Japanese, end: primer.OtherScripts, penalty: 10},
	otherScript: {first: primer.OtherScripts, end: primer.Languages, penalty: 5},
}

func newScript(first, end int, penalty float32) script {
	return script{first, end, penalty, sync.OnceValue(func() *runTable { return newRunTable(first, end) })}
}

// scriptOf returns the script of a character that is not ASCII, or -1 if it is no letter.
func scriptOf(r rune) int {
	switch {
	case !unicode.IsLetter(r):
		return -1
	case r < 0x370 || r >= 0x1e00 && r < 0x1f00:
		return latin
	case r >= 0x400 && r < 0x530:
		return cyrillic
	case r >= 0x600 && r < 0x700:
		return arabic
	case r >= 0x3040 && r < 0x3100:
		return kana
	case r >= 0x3400 && r < 0xa000:
		return han
	}
	return otherScript
}

// languageCosts estimates the bits of a text in each language, less some constant.
func languageCosts(text []byte) (costs [primer.Languages]float32) {
	var letters [len(scripts)]int
	digits, blanks := 0, 0
	for i := 0; i < len(text); i++ {
		switch b := text[i]; {
		case (b|0x20)-'a' < 26:
			letters[latin]++
		case b-'0' < 10:
			digits++
		case b == ' ':
			blanks++
		case b >= 0xc2:
			r, _ := utf8.DecodeRune(text[i:])
			if s := scriptOf(r); s >= 0 {
				letters[s]++
			}
		}
	}
	if 2*digits > letters[latin] || 16*(blanks+1) < letters[latin] {
		letters[latin] = 0 // the letters of a record are keys and codes, which say little about its language
	}
	for i, s := range scripts {
		if letters[i] == 0 {
			continue
		}
		for language := range costs {
			if language < s.first || language >= s.end {
				costs[language] += float32(float32(letters[i]) * s.penalty)
			}
		}
		if s.runs != nil {
			s.runs().addCosts(costs[s.first:s.end], text, float32(letters[i])*s.penalty)
		}
	}
	costs[primer.Japanese] += float32(letters[han]) // with no kana, it is Chinese
	return costs
}

// A runTable has, for a hash of three and of five bytes, the surprise at them in
// each language of a script, in eighths of a bit.
type runTable [1 << runBits][8]uint8

const (
	runBits = 14
	// runSample is how much of each primer is counted. Every program that writes
	// prose spends the time for that once.
	runSample = 48 << 10
)

// eachRun calls visit for the runs that end at each byte, with letters in lower
// case and all else in ASCII as blanks.
func eachRun[T string | []byte](text T, visit func(short, long uint64)) {
	run := uint64(' ')
	for i := range len(text) + 1 {
		b := byte(' ')
		if i < len(text) && text[i] >= utf8.RuneSelf {
			b = text[i]
		} else if i < len(text) && (text[i]|0x20)-'a' < 26 {
			b = text[i] | 0x20
		} else if byte(run) == ' ' {
			continue
		}
		run = run<<8 | uint64(b)
		const mix = 0x9e3779b97f4a7c15
		visit((run&0xffffff)*mix>>(64-runBits), (run&0xffffffffff|1<<40)*mix>>(64-runBits))
	}
}

func newRunTable(first, end int) *runTable {
	var surprise [256]uint8
	for n := range surprise {
		surprise[n] = uint8(8 * (8.1 - portable.QuickLog2(float32(n)+0.5)))
	}
	t := new(runTable)
	for language := first; language < end; language++ {
		var counts [1 << runBits]uint16
		eachRun(primer.Text(language)[:runSample], func(short, long uint64) {
			counts[short]++
			counts[long]++
		})
		for i, n := range &counts {
			t[i][language-first] = surprise[min(n, 255)]
		}
	}
	return t
}

// addCosts adds to each language the text's cost above that in the cheapest language, up to a limit.
func (t *runTable) addCosts(costs []float32, text []byte, limit float32) {
	var sums [8]int
	eachRun(text, func(short, long uint64) {
		for i := range sums {
			sums[i] += int(t[short][i]) + int(t[long][i])
		}
	})
	least := slices.Min(sums[:len(costs)])
	for i := range costs {
		costs[i] += min(float32(sums[i]-least)/16, limit)
	}
}
