package loss

import (
	"bytes"
	"strings"
	"unicode"
)

// negations has the words for yes, no, not, never and nothing in the languages of
// the embedded models, in lower case and without apostrophes. A mark beside one
// can reverse a sentence: "No, more water" is not "No more water".
var negations = func() map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(`
		no not never none nothing nobody nowhere neither nor nope nah yes yeah yea yep yup ya cannot dun nt negative affirmative
		dont doesnt didnt cant wont isnt arent wasnt werent aint havent hasnt hadnt couldnt shouldnt wouldnt mustnt neednt shant
		nein nee nö nicht nichts nie niemals niemand kein keine keinen keinem keiner keines ja jawohl doch
		sí si nunca jamás nada nadie ni ningún ninguno ninguna tampoco
		non ne pas jamais rien aucun aucune personne oui ouais
		não nao sim nem ninguém nenhum nenhuma
		sì mai niente nulla nessuno nessuna né neanche mica
		tak nigdy nic nikt ani żaden żadna żadne owszem
		hayır hayir evet yok asla hiç sakın olmaz
		нет не ни да никогда ничего никто нельзя ага неа
		ні так ніколи нічого ніхто немає нема авжеж
		لا ولا فلا نعم ليس ليست لست لم ولم لن ولن ما كلا أجل اجل بلى أبدا ابدا مش`) {
		set[word] = true
	}
	return set
}()

// Turkish negates a verb by a suffix, as in gitme, gelmiyor and olmadı.
var (
	turkishEndings = []string{"ma", "me", "maz", "mez", "mam", "mem"}
	turkishInfixes = []string{
		"değil", "degil", "yoktu", "mıyor", "miyor", "muyor", "müyor", "madı", "medi", "maya", "meye", "mayı", "meyi",
		"mamış", "memiş", "mamalı", "memeli", "masın", "mesin", "mazs", "mezs", "mazd", "mezd", "mazl", "mezl", //nolint:misspell // Turkish
	}
	// These English words end as a Turkish negation does, and are frequent.
	notTurkish = map[string]bool{
		"come": true, "some": true, "home": true, "time": true, "name": true, "same": true, "came": true, "game": true,
		"welcome": true, "become": true, "awesome": true, "anytime": true, "sometime": true,
	}
)

// hasNegation reports whether a word, or any word in another chunk, is a negation or an answer.
func hasNegation(text []byte) bool {
	isApostrophe := func(r rune) bool { return r == '\'' || r == '’' }
	for word := range bytes.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsMark(r) && !isApostrophe(r) }) {
		// Chinese and Japanese have no spaces to find their words by.
		if bytes.ContainsFunc(word, func(r rune) bool { return unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana) }) {
			return true
		}
		lower := strings.ToLower(string(word))
		bare := strings.Map(func(r rune) rune {
			if isApostrophe(r) || unicode.IsMark(r) { // such as the vowels of Arabic
				return -1
			}
			return r
		}, lower)
		isFrench := strings.HasPrefix(lower, "n'") || strings.HasPrefix(lower, "n’")
		if negations[bare] || negations[unstretch(bare)] || isFrench || isTurkishNegation(bare) {
			return true
		}
	}
	return false
}

// unstretch drops repeated letters, as in "nooo".
func unstretch(word string) string {
	var last rune
	return strings.Map(func(r rune) rune {
		if r == last {
			return -1
		}
		last = r
		return r
	}, word)
}

func isTurkishNegation(word string) bool {
	const shortestStem = 2
	for _, ending := range turkishEndings {
		if strings.HasSuffix(word, ending) && len(word) >= shortestStem+len(ending) {
			return !notTurkish[word]
		}
	}
	for _, infix := range turkishInfixes {
		if i := strings.Index(word, infix); i >= shortestStem || i == 0 && infix[0] != 'm' {
			return true
		}
	}
	return false
}
