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
// chunks, the first letter of a word may change its case, and spaces and the
// marks . , ; : ! " may come and go. All else arrives as it was:
//
//   - every word, in order and apart from its neighbours, with its apostrophes;
//   - every question mark and line break;
//   - every other chunk, byte for byte: numbers with their signs, links, emoji;
//   - the marks before and after a negation or an answer, such as no, not, don't
//     and yes, in the 13 languages of the embedded models;
//   - the case of a word with a capital after its first letter, such as US or mW,
//     and of a word beside a number, which may be its unit or currency.
//
// Where the text must keep its length, only the case of first letters may change.
func WordsOnly() Rule { return wordsOnly{} }

type wordsOnly struct{}

func (wordsOnly) Start() Rewriter { return rewriteWords }

var (
	// A lone full stop or colon between letters may be part of an address.
	plainChunk = regexp.MustCompile(`^(?:"|\.\.+)?(?:\pL[\pL\pM]*(?:['’]\pL[\pL\pM]*)*(?:[.,!?"]{2,}|[,!?]))*\pL[\pL\pM]*(?:['’]\pL[\pL\pM]*)*[.,;:!?"]*$`)
	emoticon   = regexp.MustCompile(`(?i)(?:^|\PL)(?:x[dpo]+|d[:;]|uwu|owo|qaq|tot|orz)(?:$|\PL)`)
)

// A span is a word of a plain chunk, or the whole of another chunk.
type span struct {
	start, end int
	plain      bool
	keepsCase  bool
	keepsMarks bool // those before and after it
}

// spans cuts a piece into words and other chunks. What lies between two spans
// is spaces, the marks of plain chunks, and marks that stand alone between words.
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
		if isLooseMark := !isCut && len(bytes.Trim(chunk, ".,!?")) == 0 && !slices.Contains(p.Exact[start:end], true); isLooseMark &&
			len(all) > 0 && all[len(all)-1].plain && startsWithWord(text[end:], p.Ends) {
			start = end // it is a part of the gap
			continue
		}
		if isCut || !plainChunk.Match(chunk) || emoticon.Match(chunk) || slices.Contains(p.Exact[start:end], true) {
			if afterNumber = isCut || bytes.ContainsFunc(chunk, unicode.IsNumber); afterNumber {
				keepLastCase(all)
			}
			// A chunk that a flush cuts could be any word.
			all = append(all, span{start: start, end: end, keepsMarks: isCut || hasNegation(chunk)})
		} else {
			all, afterNumber = appendWords(all, text, start, end, afterNumber), false
		}
		start = end
	}
	if !p.Ends {
		keepLastCase(all)
	}
	return all
}

// startsWithWord reports whether a letter or the end of the line follows the
// spaces at the start of text. A mark before a number may be a part of it.
func startsWithWord(text []byte, ends bool) bool {
	text = bytes.TrimLeft(text, " ")
	first, _ := utf8.DecodeRune(text)
	return unicode.IsLetter(first) || len(text) == 0 && ends
}

// keepLastCase protects the word before a number, which may be the code of a currency.
func keepLastCase(all []span) {
	if n := len(all); n > 0 {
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
			all = append(all, span{start, start + n, true, firstKeepsCase, hasNegation(text[start : start+n])})
			firstKeepsCase = false
		}
		start += n + 1
	}
	return all
}

// rewriteWords makes one edit of each word and the gap before it, since the
// model judges a full stop and a capital together.
func rewriteWords(p Piece) (edits []Edit) {
	text, done, afterWord := p.body(), 0, false
	if p.KeepLength && bytes.ContainsFunc(text, isBinary) {
		return nil
	}
	keepsGap := p.KeepLength || !p.Starts // the one after the last span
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
		case keepsGap || s.keepsMarks:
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
		done, afterWord, keepsGap = s.end, s.plain, s.keepsMarks || p.KeepLength
	}
	if keepsGap {
		return edits
	}
	if questions := onlyQuestionMarks(string(text[done:])); p.Ends && afterWord && questions == "" {
		edit(len(text), []string{"", "."})
	} else if p.Ends && done > 0 {
		edit(len(text), []string{questions})
	}
	return edits
}

func isBinary(r rune) bool { return r < ' ' && r != '\t' && r != '\r' }

func onlyQuestionMarks(gap string) string { return strings.Repeat("?", strings.Count(gap, "?")) }

// forms returns the ways to write a word, with the word itself first.
func forms(word string, keepsCase bool) []string {
	first, size := utf8.DecodeRuneInString(word)
	rest := word[size:]
	if keepsCase || strings.ContainsFunc(rest, unicode.IsUpper) {
		return []string{word}
	}
	other := unicode.ToLower(first)
	if other == first {
		other = unicode.ToTitle(first)
	}
	// The Turkish İ and ı do not come back from the other case.
	if form := string(other) + rest; other != first && strings.EqualFold(form, word) {
		return []string{word, form}
	}
	return []string{word}
}
