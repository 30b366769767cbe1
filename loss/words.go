package loss

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// WordsOnly returns the rule that keeps a text's words and gives up their form.
//
// It looks at the chunks that spaces part. A chunk is plain if it has only
// letters, apostrophes inside a word, and the marks . , ; : ! ? " and is no
// address or emoticon, as example.com, :p and xD are. In and between plain
// chunks, letters may change their case, apostrophes may go, and spaces and the
// marks . , ; : ! " may come and go. All else arrives as it was:
//
//   - every word, in order and apart from its neighbours;
//   - every question mark and line break;
//   - every other chunk, byte for byte: numbers with their signs, links, emoji;
//   - the case of a word beside a number, which may be its unit or currency.
func WordsOnly() Rule { return wordsOnly{} }

type wordsOnly struct{}

func (wordsOnly) Start() Rewriter { return rewriteWords }

var (
	// A lone full stop or colon between letters may be part of an address.
	plainChunk = regexp.MustCompile(`^(?:"|\.\.+)?(?:\pL[\pL\pM]*(?:['’]\pL[\pL\pM]*)*(?:[.,!?"]{2,}|[,!?]))*\pL[\pL\pM]*(?:['’]\pL[\pL\pM]*)*[.,;:!?"]*$`)
	emoticon   = regexp.MustCompile(`(?i)(?:^|\PL)(?:x[dpo]+|d[:;]|uwu|owo|qaq|tot|orz)(?:$|\PL)`)
	// Without its apostrophe, each of these would be another word.
	needsApostrophe = []string{"we'll", "we're", "we'd", "he'll", "she'll", "she'd", "i'll", "i'd", "who're"}
)

// A span is a word of a plain chunk, or the whole of another chunk.
type span struct {
	start, end int
	plain      bool
	keepsCase  bool
}

// spans cuts a piece into words and other chunks. What lies between two spans
// is spaces, and the marks of plain chunks.
func spans(p Piece) (all []span) {
	text := p.body()
	afterNumber := !p.Starts
	for start := 0; start < len(text); start++ {
		if text[start] == ' ' {
			continue
		}
		end := start + bytes.IndexByte(text[start:], ' ')
		if end < start {
			end = len(text)
		}
		chunk := text[start:end]
		isCut := start == 0 && !p.Starts || end == len(text) && !p.Ends
		if isCut || !plainChunk.Match(chunk) || emoticon.Match(chunk) || slices.Contains(p.Exact[start:end], true) {
			if afterNumber = isCut || bytes.ContainsFunc(chunk, unicode.IsNumber); afterNumber {
				keepCapitals(text, all)
			}
			all = append(all, span{start: start, end: end})
		} else {
			all, afterNumber = appendWords(all, text, start, end, afterNumber), false
		}
		start = end
	}
	if !p.Ends {
		keepCapitals(text, all)
	}
	return all
}

// keepCapitals protects the last word if it may be the code of a currency.
func keepCapitals(text []byte, all []span) {
	if n := len(all); n > 0 && bytes.ContainsFunc(text[all[n-1].start:all[n-1].end], unicode.IsUpper) {
		all[n-1].keepsCase = true
	}
}

const marks = `.,;:!?"`

func appendWords(all []span, text []byte, start, end int, firstKeepsCase bool) []span {
	for start < end {
		n := bytes.IndexAny(text[start:end], marks)
		if n < 0 {
			n = end - start
		}
		if n > 0 {
			all, firstKeepsCase = append(all, span{start, start + n, true, firstKeepsCase}), false
		}
		start += n + 1
	}
	return all
}

// rewriteWords makes one edit of each word and the gap before it, since the
// model judges a full stop and a capital together.
func rewriteWords(p Piece) (edits []Edit) {
	text, done, afterWord := p.body(), 0, false
	edit := func(end int, choices []string) {
		choices = append([]string{string(text[done:end])}, choices...)
		var distinct []string
		for _, c := range choices {
			if !slices.Contains(distinct, c) {
				distinct = append(distinct, c)
			}
		}
		if len(distinct) > 1 {
			edits = append(edits, Edit{done, end, distinct})
		}
	}
	for _, s := range spans(p) {
		gap := string(text[done:s.start])
		gaps := []string{gap}
		switch questions := onlyQuestionMarks(gap); {
		case afterWord && questions != "":
			gaps = append(gaps, questions+" ")
		case afterWord && s.plain:
			gaps = append(gaps, " ", ". ", ", ")
		case done == 0 && p.Starts:
			gaps = append(gaps, "")
		case done > 0:
			gaps = append(gaps, " ")
		}
		if !s.plain {
			edit(s.start, gaps)
		} else {
			var choices []string
			for _, form := range forms(string(text[s.start:s.end]), s.keepsCase) {
				for _, gap := range gaps {
					choices = append(choices, gap+form)
				}
			}
			edit(s.end, choices)
		}
		done, afterWord = s.end, s.plain
	}
	if questions := onlyQuestionMarks(string(text[done:])); p.Ends && afterWord && questions == "" {
		edit(len(text), []string{"", "."})
	} else if p.Ends && done > 0 {
		edit(len(text), []string{questions})
	}
	return edits
}

func onlyQuestionMarks(gap string) string { return strings.Repeat("?", strings.Count(gap, "?")) }

// forms returns the ways to write a word, with the word itself first.
func forms(word string, keepsCase bool) []string {
	all := []string{word}
	if keepsCase {
		return all
	}
	lower := strings.ToLower(word)
	first, size := utf8.DecodeRuneInString(lower)
	for _, form := range []string{lower, string(unicode.ToTitle(first)) + lower[size:]} {
		if strings.EqualFold(form, word) { // not so for the Turkish İ
			all = append(all, form)
		}
	}
	if strings.ContainsAny(word, "'’") && !slices.Contains(needsApostrophe, strings.ReplaceAll(lower, "’", "'")) {
		for _, form := range all {
			all = append(all, strings.ReplaceAll(strings.ReplaceAll(form, "’", ""), "'", ""))
		}
	}
	return all
}
