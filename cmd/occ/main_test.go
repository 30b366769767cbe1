package main

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/occ/occ/internal/atomicfile"
	"github.com/occ/occ/internal/tinyllm"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"occ": main})
}

// TestScripts runs the command on the model-written text in testdata, offline
// and with an empty cache.
func TestScripts(t *testing.T) {
	testscript.Run(t, scriptParams("testdata/script", func(env *testscript.Env) {
		for _, name := range []string{"HOME", "XDG_CACHE_HOME", "LocalAppData"} {
			env.Setenv(name, env.WorkDir)
		}
		env.Setenv("HF_HUB_OFFLINE", "1")
	}))
}

// TestDistilGPT2 uses the user's own cache, and fills it if need be.
func TestDistilGPT2(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a download")
	}
	testscript.Run(t, scriptParams("testdata/online", func(env *testscript.Env) {
		for _, pair := range os.Environ() {
			if name, value, _ := strings.Cut(pair, "="); name != "PATH" && name != "GOCOVERDIR" {
				env.Setenv(name, value)
			}
		}
	}))
}

func scriptParams(dir string, environment func(*testscript.Env)) testscript.Params {
	return testscript.Params{
		Dir:                 dir,
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			environment(env)
			env.Setenv("GORACE", "atexit_sleep_ms=0") // or each of the many runs takes a second
			text, err := os.ReadFile("testdata/letter.txt")
			if err != nil {
				return err
			}
			return os.WriteFile(env.WorkDir+"/letter.txt", text, 0o666)
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// checkpoint FOLDER SEED writes a tiny GPT-2.
			"checkpoint": func(ts *testscript.TestScript, _ bool, args []string) {
				seed, err := strconv.ParseUint(args[1], 10, 64)
				ts.Check(err)
				ts.Check(tinyllm.Write(ts.MkAbs(args[0]), tinyllm.Options{Seed: seed}))
			},
			// llama FOLDER writes a tiny Llama.
			"llama": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(tinyllm.Write(ts.MkAbs(args[0]), tinyllm.Options{Llama: true}))
			},
			// mislabel FOLDER writes that of seed 1 with a head of its own, which its config calls tied.
			"mislabel": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(tinyllm.Write(ts.MkAbs(args[0]), tinyllm.Options{Seed: 1, Edit: func(all map[string]*tinyllm.Tensor) {
					head := *all["wte.weight"]
					head.Values = slices.Clone(head.Values)
					slices.Reverse(head.Values)
					all["lm_head.weight"] = &head
				}}))
			},
			// write FILE TEXT [COUNT] writes COUNT times a text with Go's escapes.
			"write": func(ts *testscript.TestScript, _ bool, args []string) {
				text, err := strconv.Unquote(`"` + args[1] + `"`)
				ts.Check(err)
				count := 1
				if len(args) > 2 {
					count, err = strconv.Atoi(args[2])
					ts.Check(err)
				}
				ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.Repeat(text, count)), 0o666))
			},
			// join FILE A B writes A and then B.
			"join": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(ts.ReadFile(args[1])+ts.ReadFile(args[2])), 0o666))
			},
			// chop FILE N drops the last N bytes.
			"chop": func(ts *testscript.TestScript, _ bool, args []string) {
				n, err := strconv.Atoi(args[1])
				ts.Check(err)
				ts.Check(os.Truncate(ts.MkAbs(args[0]), int64(len(ts.ReadFile(args[0]))-n)))
			},
			// smaller A B checks that file A is smaller than file B.
			"smaller": func(ts *testscript.TestScript, _ bool, args []string) {
				if a, b := len(ts.ReadFile(args[0])), len(ts.ReadFile(args[1])); a >= b {
					ts.Fatalf("%s has %d bytes, and %s has %d", args[0], a, args[1], b)
				}
			},
			// age FILE sets its time to long ago.
			"age": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(os.Chtimes(ts.MkAbs(args[0]), time.Time{}, time.Unix(1e9, 0)))
			},
			// alike A B checks that two files have the same mode and time.
			"alike": func(ts *testscript.TestScript, _ bool, args []string) {
				a, err := os.Stat(ts.MkAbs(args[0]))
				ts.Check(err)
				b, err := os.Stat(ts.MkAbs(args[1]))
				ts.Check(err)
				if a.Mode() != b.Mode() || !a.ModTime().Equal(b.ModTime()) {
					ts.Fatalf("%v of %v is not %v of %v", a.Mode(), a.ModTime(), b.Mode(), b.ModTime())
				}
			},
			// tidy checks that no temporary file is left.
			"tidy": func(ts *testscript.TestScript, _ bool, _ []string) {
				if left := partialFilesIn(ts.MkAbs(".")); len(left) > 0 {
					ts.Fatalf("left behind: %v", left)
				}
			},
		},
	}
}

func partialFilesIn(dir string) []string {
	paths, _ := filepath.Glob(filepath.Join(dir, atomicfile.Prefix+"*"))
	return paths
}
