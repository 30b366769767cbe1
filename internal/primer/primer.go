// Package primer holds the primers: sample texts that the embedded models count
// before they see any input, so that even a short message compresses well. All
// are model-written.
//
// Every byte of the texts is part of the format. So are the numbers of the
// languages, which streams and packets carry.
package primer

import (
	_ "embed"
	"sync"
)

// The languages. Those that share a script have consecutive numbers.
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
	// Languages is the number of primers.
	Languages
)

// Each text is embedded as a string, because reading it from an embed.FS would copy it.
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

// english is blend's English primer, which extends ngram's.
var english = sync.OnceValue(func() string { return Ngram + en })

// Text returns the primer that the model blend uses for a language. It has one message a line.
func Text(language int) string {
	if language == English {
		return english()
	}
	return [Languages]string{German: de, es, fr, pt, it, pl, tr, ru, uk, ar, zh, ja, other}[language]
}
