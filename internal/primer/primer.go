// Package primer holds the texts from which the embedded models know their
// languages. All are model-written. They are format, and so are their numbers.
package primer

import (
	_ "embed"
	"sync"
)

// The languages. Those of one script stand together.
const (
	English = iota
	German
	Spanish
	French
	Portuguese
	Italian
	Polish
	Turkish
	Russian
	Ukrainian
	Arabic
	Chinese
	Japanese
	// OtherScripts has a little Greek, Hebrew, Hindi, Thai and Korean.
	OtherScripts
	Languages
)

// Each text is a string of its own, since reading one from an embed.FS would copy it.
var (
	//go:embed text/en.txt
	en string
	//go:embed text/de.txt
	de string
	//go:embed text/es.txt
	es string
	//go:embed text/fr.txt
	fr string
	//go:embed text/pt.txt
	pt string
	//go:embed text/it.txt
	it string
	//go:embed text/pl.txt
	pl string
	//go:embed text/tr.txt
	tr string
	//go:embed text/ru.txt
	ru string
	//go:embed text/uk.txt
	uk string
	//go:embed text/ar.txt
	ar string
	//go:embed text/zh.txt
	zh string
	//go:embed text/ja.txt
	ja string
	//go:embed text/other.txt
	other string
)

// Ngram is the primer of the model ngram: English prose and chat.
//
//go:embed text/ngram.txt
var Ngram string

var english = sync.OnceValue(func() string { return Ngram + en })

// Text returns the model blend's primer of a language, which has one message a line.
func Text(language int) string {
	if language == English {
		return english()
	}
	return [Languages]string{German: de, es, fr, pt, it, pl, tr, ru, uk, ar, zh, ja, other}[language]
}
