package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
)

var mixes = flag.Int("mixes", 300, "the number of command lines that TestRandomCommandLinesNeverPanic runs")

var (
	oddValues  = []string{"", " ", "-", "-1", "0", "99999999999999999999", "NaN", "\xff", "=", ",", "%s", "é"}
	fileValues = []string{"text", "text", "table.csv", "text.occ", "text.occ", "cut.occ", "empty", "binary", "utf16", "folder", "nosuchfile", "no/such", "dict.txt", "out.png", "compres"}
	counts     = []string{"1", "2", "3", "32", "40"}
	shares     = []string{"0.1", "0.5", "1", "0,0.2"}
)

// valuesFor has plausible values by the word that stands for them in the help.
// A flag or an argument with any other word is left out, since it might take an
// address: these tests must never listen or connect. Add the words of new flags.
var valuesFor = map[string][]string{
	"FILE": fileValues, "FILE.occ": fileValues, "SECOND": fileValues, "SAMPLE": fileValues, "FOLDER": fileValues, "DIR": fileValues,
	"N": counts, "BITS": counts, "SHARE": shares, "ALPHA": shares,
	"SIZE":           {"1", "51", "300k", "1T"},
	"SIZE/TIME":      {"1M/720h", "0.4/message", "1/1ns"},
	"TIME":           {"1ns", "10ms"},
	"LIST":           append([]string{"occ", "stream,occ"}, shares...),
	"MODEL":          {"blend", "ngram", "octets", "gpt2", "folder", "text"},
	"ENGINE":         {"auto", "native", "onnx", "cuda"},
	"NAME":           {"base64", "ascii85", "hex", "blend", "gpt2"},
	"NAME=TOLERANCE": {"temp=0.5", "temp=1%", "*=1e300", "2=0", "temp="},
	"REGEXP":         {"a", "(", ".*", `\b`, "text"},
	"CLASSES":        {"none", "digits,upper", "default,none"},
	"TEXT":           {"_", "\n"},
	"SPELLING":       {"hex", "base64"},
}

var (
	addressLike = regexp.MustCompile(`(?i)\b(addr|address|host|url|port|listen|dial|server|broker)\b`)
	placeholder = regexp.MustCompile(`[A-Z][A-Za-z.]*[A-Za-z]`)
)

// A target is a command with the flags and arguments that are safe to give it.
type target struct {
	path  []string
	flags []*pflag.Flag
	args  []string // values for its arguments; nil if it takes none, or may take an address
}

func targets(t *testing.T) (all []target) {
	root := rootCommand(nil)
	for _, cmd := range append([]*cobra.Command{root}, descendants(root)...) {
		c := target{path: strings.Fields(cmd.CommandPath())[1:]}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			word, _ := pflag.UnquoteUsage(f)
			switch {
			case addressLike.MatchString(f.Name + " " + word):
				require.Contains(t, []string{"", "[]", "0", "false"}, f.DefValue, "%v would use the default of --%s", c.path, f.Name)
			case f.NoOptDefVal != "" || valuesFor[word] != nil:
				c.flags = append(c.flags, f)
			default:
				t.Logf("%v: --%s %s is left out", c.path, f.Name, word)
			}
		})
		for _, word := range placeholder.FindAllString(cmd.Use, -1) {
			if valuesFor[word] == nil {
				c.args = nil
				break
			}
			c.args = append(c.args, valuesFor[word]...)
		}
		all = append(all, c)
	}
	// The root has the most flags, and is used the most.
	return append(all, slices.Repeat(all[:1], len(all)/2)...)
}

func pick[T any](rng *rand.Rand, from []T) T { return from[rng.IntN(len(from))] }

// commandLine returns a seeded mix of a command's flags and arguments.
func (c target) commandLine(rng *rand.Rand) []string {
	value := func(plausible []string) string {
		if rng.IntN(5) == 0 {
			return pick(rng, oddValues)
		}
		return pick(rng, plausible)
	}
	var groups [][]string
	for range min(rng.IntN(5), len(c.flags)) {
		f := pick(rng, c.flags)
		group := []string{"--" + f.Name}
		if f.Shorthand != "" && rng.IntN(2) == 0 {
			group[0] = "-" + f.Shorthand
			if other := pick(rng, c.flags); other.NoOptDefVal != "" {
				group[0] = "-" + other.Shorthand + f.Shorthand
			}
		}
		if word, _ := pflag.UnquoteUsage(f); f.NoOptDefVal == "" {
			group = append(group, value(valuesFor[word]))
		}
		if len(group) == 2 && rng.IntN(4) == 0 {
			group = []string{group[0] + "=" + group[1]}
		}
		groups = append(groups, group)
	}
	if c.args != nil {
		for range rng.IntN(3) {
			groups = append(groups, []string{value(c.args)})
		}
		if rng.IntN(12) == 0 {
			groups = append(groups, []string{pick(rng, []string{"--", "---", "--=", "-=", "-\xff", "--no-such-flag"})})
		}
	}
	rng.Shuffle(len(groups), func(i, j int) { groups[i], groups[j] = groups[j], groups[i] })
	return slices.Concat(c.path, slices.Concat(groups...))
}

func sampleFiles(t *testing.T) map[string][]byte {
	text := []byte("Meet me at 6, by the old bridge.\nBring 2 lamps!\n")
	var stream bytes.Buffer
	w, err := occ.NewWriter(&stream, occ.WithAlpha(0.2))
	require.NoError(t, err)
	_, err = w.Write(text)
	require.NoError(t, errors.Join(err, w.Close()))
	return map[string][]byte{
		"text": text, "dict.txt": text, "folder/text": text, "empty": nil,
		"table.csv": []byte("time,temp\n1,20.17\n2,20.31\n3,\n"),
		"text.occ":  stream.Bytes(), "cut.occ": stream.Bytes()[:stream.Len()-5],
		"binary": {0, 1, 0xff, 0x8f, 'O', 'C', 2, '\n', 0}, "utf16": []byte("\xff\xfeh\x00i\x00\n"),
	}
}

func TestRandomCommandLinesNeverPanic(t *testing.T) {
	all, files, n := targets(t), sampleFiles(t), *mixes
	if testing.Short() {
		n /= 5
	}
	succeeded := 0
	for seed := range n {
		rng, dir := rand.New(rand.NewPCG(uint64(seed), 21)), t.TempDir()
		require.NoError(t, os.Mkdir(filepath.Join(dir, "folder"), 0o777))
		for name, data := range files {
			require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o666))
		}
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		cmd := exec.CommandContext(ctx, "occ", all[seed%len(all)].commandLine(rng)...)
		// With no other variables there is no cache, token or proxy, and nothing is downloaded.
		cmd.Env = []string{"HF_HUB_OFFLINE=1", "HOME=" + dir, "LocalAppData=" + dir, "GORACE=atexit_sleep_ms=0", "GOCOVERDIR=" + os.Getenv("GOCOVERDIR")}
		var stderr strings.Builder
		cmd.Dir, cmd.Stdin, cmd.Stderr = dir, bytes.NewReader(files[pick(rng, fileValues)]), &stderr
		err := cmd.Run()
		cancel()

		about := fmt.Sprintf("%q: %v\n%s", cmd.Args, err, &stderr)
		require.NotNil(t, cmd.ProcessState, about)
		require.Contains(t, []int{0, 1}, cmd.ProcessState.ExitCode(), about) // a panic gives 2, and the time limit -1
		require.Empty(t, partialFilesIn(dir), about)
		if err == nil {
			succeeded++
		} else {
			require.Contains(t, stderr.String(), "occ: ", about)
		}
	}
	t.Logf("%d of %d command lines succeeded", succeeded, n)
	require.Greater(t, succeeded, n/10, "too few get past the checks of their flags")
}
