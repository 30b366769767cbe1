package uplink

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/llm"
	"github.com/occ/occ/predictor/ngram"
	"github.com/occ/occ/predictor/octets"
)

// chatter returns lines of words in no sensible order, which invite guesses.
func chatter(count int) [][]byte {
	rng := rand.New(rand.NewPCG(1, 4))
	words := strings.Fields("the boat quay zinc wind is turning home before dark jig fjord we have fuel Okoro")
	lines := make([][]byte, count)
	for i := range lines {
		for range 1 + rng.IntN(8) {
			lines[i] = append(append(lines[i], words[rng.IntN(len(words))]...), ' ')
		}
		if i%3 > 0 {
			lines[i] = append(lines[i], '\n')
		}
	}
	return lines
}

// troubles makes a link bad, and returns what to call between its exchanges.
func (s *sim) troubles() func() {
	s.up, s.down = path{loss: 0.3, repeat: 0.1, delay: 0.2}, path{loss: 0.3}
	return func() {
		switch s.shortEpochs(); s.rng.IntN(25) {
		case 0:
			s.killSender()
		case 1:
			s.killReceiver()
		case 2:
			s.wipeReceiver()
		case 3, 4, 5, 6, 7:
			s.sender.Ask()
		}
	}
}

func TestEveryKindOfModel(t *testing.T) {
	folder := t.TempDir()
	require.NoError(t, tinyllm.Write(folder, tinyllm.Options{Llama: true}))
	tiny, err := llm.Open(t.Context(), folder)
	require.NoError(t, err)
	defer tiny.Close()
	mixed, err := ngram.New(ngram.WithBase(tiny), ngram.WithDictionary([]byte("1000,20.00,41\n")))
	require.NoError(t, err)

	for _, m := range []predictor.Model{ngram.Default(), octets.Default(), tiny, mixed} {
		t.Run(predictor.Describe(m).String(), func(t *testing.T) {
			s := newSim(t, 1, 20, Config{Model: m})
			messages := oddMessages(3, 120)
			s.stream(messages, 2, s.troubles())
			s.requireWhole(messages)
		})
	}
}

func TestTheBoundOnGuessesHoldsOverALossyLink(t *testing.T) {
	const alpha = 0.05
	for _, c := range []Config{{Model: blend.Default()}, {Model: ngram.Default()}, {OneWay: 5}} {
		c.Alpha, c.Every, c.Keep = alpha, 3*time.Second, []*regexp.Regexp{regexp.MustCompile("Okoro")}
		s, messages := newSim(t, 1, 30, c), chatter(300)
		s.stream(messages, 2, s.troubles())
		s.finish()

		var symbols, guesses int
		for _, m := range s.got {
			sent, exact := messages[m.Number-1], bytes.Clone(m.Data)
			for _, g := range m.Guesses {
				guesses++
				require.LessOrEqual(t, float64(guesses), alpha*float64(symbols+int(g.End)))
				copy(exact[g.Start:g.End], sent[g.Start:])
			}
			require.Equal(t, sent, exact, "all that differs is marked")
			require.GreaterOrEqual(t, bytes.Count(m.Data, []byte("Okoro")), bytes.Count(sent, []byte("Okoro")))
			symbols += len(m.Data)
		}
		require.Positive(t, guesses)
		require.True(t, c.OneWay > 0 || len(s.got) == len(messages))
	}
}

func mustWithin(t testing.TB, limits ...string) []loss.Rule {
	rule, err := loss.Within(limits...)
	require.NoError(t, err)
	return []loss.Rule{rule}
}

// miss returns by how much the second cell of a line has changed. All else must be the same.
func miss(t testing.TB, sent, got []byte) float64 {
	a, b := strings.Split(string(sent), ","), strings.Split(string(got), ",")
	x, _ := strconv.ParseFloat(a[1], 64)
	y, _ := strconv.ParseFloat(b[1], 64)
	a[1] = b[1]
	require.Equal(t, a, b)
	return max(x-y, y-x)
}

func TestAHeaderOutlivesRestartsAndEpochs(t *testing.T) {
	s := newSim(t, 1, 20, Config{Loss: mustWithin(t, "temp=0.5"), Every: 5 * time.Second, Memory: 256 << 10})
	messages := append([][]byte{[]byte("time,temp,humidity\n")}, readings(1, 800)...)
	s.stream(messages, 1, s.troubles())
	s.finish()
	require.Len(t, s.got, len(messages))
	require.Equal(t, messages[0], s.got[0].Data)
	for i, m := range s.got[1:] {
		require.LessOrEqual(t, miss(t, messages[i+1], m.Data), 0.5+1e-9)
		require.Regexp(t, `^\d+,-?\d+(\.0*)?,`, string(m.Data), "it is rounded")
	}
}

// A run with no rule does not see a change of header, so a later one must not trust the old header.
func TestARunWithNoRuleForgetsTheHeader(t *testing.T) {
	s := newSim(t, 1, 51, Config{Loss: mustWithin(t, "temp=0.5")})
	run := func(c Config, lines ...string) {
		s.config = c
		s.killSender()
		for _, line := range lines {
			s.stream([][]byte{[]byte(line)}, 1, nil)
		}
	}
	rounding := s.config
	run(rounding, "time,temp\n", "1,20.37\n", "2,20.41\n")
	run(Config{}, "time,volts\n", "3,12.37\n")
	run(rounding, "4,12.41\n")
	require.NotEqual(t, "2,20.41\n", string(s.got[2].Data))
	require.Equal(t, "4,12.41\n", string(s.got[5].Data))
}

func TestSendExactAndWordsOnly(t *testing.T) {
	s := newSim(t, 1, 51, Config{Loss: []loss.Rule{loss.WordsOnly()}, Alpha: 0.5})
	for i := range 20 {
		text := fmt.Appendf(nil, "Well ...   Jinx,   Fjord !!! %d\n", i)
		require.NoError(t, s.sender.SendExact(s.now, text))
		other := fmt.Appendf(nil, "And   then ,   line %d   CAME !!\n", i)
		s.send(other)
		s.exchange()
		require.Equal(t, text, s.got[2*i].Data)
		require.NotEqual(t, other, s.got[2*i+1].Data)
	}
}

func TestLossSparesWhatWasAcceptedExact(t *testing.T) {
	s := newSim(t, 1, 51, Config{Every: time.Hour})
	s.send([]byte("temp=21.37\n"))
	s.config.Loss = mustWithin(t, "temp=5")
	s.killSender()
	require.NoError(t, s.sender.SendExact(s.now, []byte("temp=1")))
	s.killSender()
	s.send([]byte("9 temp=21.37\n"), []byte("temp=21.37\n"))
	s.finish()
	require.Equal(t, "temp=21.37\ntemp=19 temp=21.37\n", string(bytes.Join(s.texts()[:3], nil)))
	require.NotEqual(t, "temp=21.37\n", string(s.got[3].Data))
}
