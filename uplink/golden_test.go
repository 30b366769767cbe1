package uplink

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/llm"
)

// The golden files are never regenerated: see testdata/README.md.
func golden(t *testing.T, name string) string {
	data, err := os.ReadFile(filepath.Join("testdata/v3", name))
	require.NoError(t, err)
	return string(data)
}

// goldenModel returns the model that a receiver must be given for a file, or nil.
func goldenModel(t *testing.T, name string) predictor.Model {
	switch model, _, _ := strings.Cut(name, "."); model {
	case "blend+dictionary":
		m, err := blend.New(blend.WithDictionary([]byte(golden(t, "table.csv"))))
		require.NoError(t, err)
		return m
	case "tiny":
		folder := t.TempDir()
		require.NoError(t, tinyllm.Write(folder, tinyllm.Options{Llama: true}))
		m, err := llm.Open(t.Context(), folder)
		require.NoError(t, err)
		t.Cleanup(func() { m.Close() })
		return m
	}
	return nil
}

// digestOfDatagrams returns that of the messages that a new receiver hands over.
func digestOfDatagrams(t *testing.T, m predictor.Model, datagrams string) string {
	r, err := NewReceiver(Config{Model: m})
	require.NoError(t, err)
	defer r.Close()
	sum := sha256.New()
	for text := range strings.FieldsSeq(datagrams) {
		d, err := hex.DecodeString(text)
		require.NoError(t, err)
		_, err = r.Receive(d, func(messages []Message) error {
			for _, m := range messages {
				fmt.Fprintf(sum, "%d %d %x %v\n", m.Number, m.Missing, m.Data, m.Guesses)
			}
			return nil
		})
		require.NoError(t, err)
	}
	return fmt.Sprintf("%d %x", r.Stats().Messages, sum.Sum(nil))
}

func TestGoldenDatagrams(t *testing.T) {
	digests := golden(t, "digests.txt")
	require.Equal(t, 9, strings.Count(digests, "\n"))
	for line := range strings.Lines(digests) {
		name, want, _ := strings.Cut(strings.TrimSpace(line), " ")
		t.Run(name, func(t *testing.T) {
			require.Equal(t, want, digestOfDatagrams(t, goldenModel(t, name), golden(t, name)))
		})
	}
}

// goldenConfig is that of the ends whose state is in testdata/v3/state.
func goldenConfig(t *testing.T) Config {
	return Config{Every: time.Hour, Loss: mustWithin(t, "temp=0.5"), Budget: &Budget{Bytes: 2}}
}

// goldenStore returns a copy of the states in testdata/v3/state.
func goldenStore(t *testing.T) Store {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/v3/state")))
	disk, err := NewDiskStore(dir)
	require.NoError(t, err)
	return disk
}

// The two ends were killed midway through table.csv. They have a table's header, a
// budget, an earlier life, a gap, and some fragments of the missing datagram.
func TestGoldenState(t *testing.T) {
	const delivered, accepted = 135, 300
	disk, s := goldenStore(t), newSim(t, 1, 51, goldenConfig(t))
	s.senderDisk.Store, s.receiverDisk.Store = disk, disk
	s.killSender()
	s.killReceiver()
	require.EqualValues(t, accepted, s.sender.Stats().Accepted)
	require.EqualValues(t, delivered, s.receiver.Stats().Delivered)
	require.Equal(t, 6, s.receiver.Stats().Held)
	require.InDelta(t, 137, s.sender.Stats().Credit, 1e-9)

	var lines [][]byte
	for line := range strings.Lines(golden(t, "table.csv")) {
		lines = append(lines, []byte(line))
	}
	s.send(lines[accepted:]...)
	s.sender.Drain()
	s.finish()
	require.Len(t, s.got, len(lines)-delivered)
	for i, m := range s.got {
		require.EqualValues(t, delivered+i+1, m.Number)
		require.LessOrEqual(t, miss(t, lines[delivered+i], m.Data), 0.5+1e-9)
	}
	require.NotEqual(t, lines[accepted:], s.texts()[accepted-delivered:], "the header still names the column")
	require.Zero(t, s.refused)
}

func TestGoldenStateOfOneWayReceivers(t *testing.T) {
	disk := goldenStore(t)
	// The first has had only the second datagram, and the other the first two.
	for name, want := range map[string]string{"strays": "one\ntwo\nthree\n", "one-way": "three\n"} {
		r, err := NewReceiver(Config{Store: disk, Name: name})
		require.NoError(t, err)
		var got string
		for _, text := range []string{"f104c6c150a900000005a6f5ec02", "3201711046"} {
			d, _ := hex.DecodeString(text)
			_, err := r.Receive(d, func(messages []Message) error {
				got += string(messages[0].Data)
				return nil
			})
			require.NoError(t, err)
		}
		require.Equal(t, want, got)
		require.NoError(t, r.Close())
	}
}
