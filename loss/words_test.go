package loss_test

import (
	"bytes"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/ngram"
)

// These must arrive byte for byte.
var verbatim = []string{
	"-3.5", "5 mW", "USD 40", "18:30,", "<=5", "1,000.", "Bob@Example.org", "https://Example.org/A?b=C", "Example.COM",
	":-)", ":D", ";P", "xD", "hi:)", "<3", "🙂", "O.o", "#Tag", "\t", "\r\n", "\n",
}

// essence returns the words of a text with their first letters in lower case, its question marks and its line breaks.
func essence(text string) []string {
	words := regexp.MustCompile(`[\pL\d']+|[?\n]`).FindAllString(text, -1)
	for i, word := range words {
		first, size := utf8.DecodeRuneInString(word)
		words[i] = string(unicode.ToLower(first)) + word[size:]
	}
	return words
}

// message returns seeded words in careless form, and those of its parts that must not change.
func message(rng *rand.Rand) (text string, kept []string) {
	words := strings.Fields("we'll WE I'm don't See you at THE Station soon OK well Привет Straße")
	gaps := []string{" ", " ", " ", "  ", ", ", "... ", "...", "!! ", "? ", "?!? ", `" `, ": ", ",", " , ", " ? "}
	for range 1 + rng.IntN(12) {
		if rng.IntN(5) == 0 {
			kept = append(kept, verbatim[rng.IntN(len(verbatim))])
			text += " " + kept[len(kept)-1] + " "
		} else {
			text += words[rng.IntN(len(words))] + gaps[rng.IntN(len(gaps))]
		}
	}
	return text, kept
}

var negationAndMarks = regexp.MustCompile(`[.,;:!?"]*don't[.,;:!?"]*`)

func checkWords(t *testing.T, text, got string, kept []string) {
	require.Equal(t, essence(text), essence(got), "%q came as %q", text, got)
	rest := got
	for _, part := range kept {
		var found bool
		_, rest, found = strings.Cut(rest, part)
		require.True(t, found, "%q came as %q, without %q", text, got, part)
	}
	negations := func(text string) []string {
		return negationAndMarks.FindAllString(strings.ReplaceAll(strings.ToLower(text), " ", ""), -1)
	}
	require.Equal(t, negations(text), negations(got), "%q came as %q", text, got)
}

func TestWordsOnlyInPackets(t *testing.T) {
	for name, model := range map[string]occ.Option{"blend": occ.WithModel(blend.Default()), "ngram": occ.WithModel(ngram.Default())} {
		exact, codec := must(occ.NewPacketCodec(model)), must(occ.NewPacketCodec(model, occ.WithLoss(loss.WordsOnly())))
		rng, before, after := rand.New(rand.NewPCG(3, 3)), 0, 0
		for range 150 {
			text, kept := message(rng)
			packet, plain := must(codec.Pack([]byte(text))), must(exact.Pack([]byte(text)))
			got, _, err := exact.Unpack(packet)
			require.NoError(t, err)
			checkWords(t, text, string(got), kept)
			require.LessOrEqual(t, len(packet), len(plain), text)
			before, after = before+len(plain), after+len(packet)
		}
		assert.Less(t, after, before*9/10, name)
	}
}

func TestWordsOnlyInAStreamThatIsFlushedAnywhere(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for range 300 {
		text, kept := message(rng)
		at := rng.IntN(len(text))
		checkWords(t, text, send(t, text[:at]+"¦"+text[at:], occ.WithLoss(loss.WordsOnly())), kept)
	}
}

func TestFitGivesUpFormBeforeWords(t *testing.T) {
	text := []byte("Well... See You at the Station,  and Bring the rope!!")
	codec := must(occ.NewPacketCodec(occ.WithLoss(loss.WordsOnly()), occ.WithAlpha(0.5)))
	exact := len(must(must(occ.NewPacketCodec()).Pack(text)))
	form := len(must(must(occ.NewPacketCodec(occ.WithLoss(loss.WordsOnly()))).Pack(text)))
	for size, want := range map[int]struct{ same, guessed bool }{exact: {true, false}, exact - 1: {}, form: {}, form - 1: {false, true}} {
		got, guesses, err := codec.Unpack(must(codec.Fit(text, size)))
		require.NoError(t, err)
		assert.Equal(t, want.same, bytes.Equal(got, text), "%q in %d bytes", got, size)
		assert.Equal(t, want.guessed, len(guesses) > 0, "%q in %d bytes", got, size)
	}
}

// outcomes returns every text that the rule allows for a line.
func outcomes(line string, keepLength bool) []string {
	all, done := []string{""}, 0
	for _, e := range loss.WordsOnly().Start()(loss.Piece{Text: []byte(line), Exact: make([]bool, len(line)), Starts: true, Ends: true, KeepLength: keepLength}) {
		var longer []string
		for _, start := range all {
			for _, choice := range e.Choices {
				longer = append(longer, start+line[done:e.Start]+choice)
			}
		}
		all, done = longer, e.End
	}
	for i := range all {
		all[i] += line[done:]
	}
	return all
}

func TestMarksBesideANegationStay(t *testing.T) {
	for _, line := range []string{
		"No, more", "No more", "Don't! Go", "Dont, go", "wait, not now", "Yes.", "Nooo, stay", "stop, (no", "no , more", "can’t, stop",
		"Nein, mehr", "nicht, schießen", "¡No! Vuelve", "Sí, claro", "Non, merci", "pas, maintenant", "Não, espere", "Sì, certo", "Nie, czekaj", "Tak, jest",
		"Hayır, git", "Gitme! Kal", "gelmiyor, bekle", "казнить, нельзя, помиловать", "Нет, больше", "Ні, ще", "لا, تذهب", "نعم, اذهب", "不,要去", "いいえ, 行く",
	} {
		for _, got := range outcomes(line, false) {
			require.Contains(t, []string{strings.ToLower(line), strings.ToLower(line) + "."}, strings.ToLower(got))
		}
	}
	assert.Contains(t, outcomes("Well, go ... now!", false), "well go now", "other marks may still go")
}

func TestCapitalsAndApostrophesStay(t *testing.T) {
	for _, line := range []string{"US", "MW", "mW", "iPhone", "in 5", "5 m"} {
		assert.Equal(t, []string{line}, outcomes(line, true))
		for _, got := range outcomes(line, false) {
			assert.Equal(t, line, strings.TrimSuffix(got, "."))
		}
	}
	assert.ElementsMatch(t, []string{"l'oro", "L'oro", "l'oro.", "L'oro."}, outcomes("l'oro", false))
}

func TestWordsOnlyChangesOnlyCaseWhereLengthIsKept(t *testing.T) {
	assert.ElementsMatch(t, []string{"Well: go", "well: go", "Well: Go", "well: Go"}, outcomes("Well: go", true))
	assert.Len(t, outcomes("\x00\x05 Well go", true), 1)
}
