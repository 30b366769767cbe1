// Package storetest checks that an [uplink.Store] keeps its contract.
package storetest

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/occ/occ/uplink"
)

// Run tests a kind of Store. Each subtest calls newStores for two Stores that
// share one empty place, as two processes would. They may be the same value.
//
// Run cannot cut the power or kill a process, so a Store needs its own tests of those.
func Run(t *testing.T, newStores func(t *testing.T) (a, b uplink.Store)) {
	for _, test := range []struct {
		name string
		run  func(t *testing.T, a, b uplink.Store)
	}{
		{"WritesOutliveClose", writesOutliveClose},
		{"NamesAreSeparate", namesAreSeparate},
		{"SecondOpenIsRefused", secondOpenIsRefused},
		{"ClosedStateIsUseless", closedStateIsUseless},
		{"SlicesAreNotKept", slicesAreNotKept},
		{"RandomWrites", randomWrites},
		{"OneHolderAtATime", oneHolderAtATime},
	} {
		t.Run(test.name, func(t *testing.T) {
			a, b := newStores(t)
			test.run(t, a, b)
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, store uplink.Store, name string) uplink.State {
	t.Helper()
	state, err := store.Open(name)
	must(t, err)
	t.Cleanup(func() { _ = state.Close() })
	return state
}

func expect(t *testing.T, state uplink.State, want string) {
	t.Helper()
	got, err := state.Load()
	must(t, err)
	if string(got) != want {
		t.Fatalf("Load returned %d bytes, %.40q; want %d bytes, %.40q", len(got), got, len(want), want)
	}
}

func writesOutliveClose(t *testing.T, a, b uplink.Store) {
	state := open(t, a, "pump")
	expect(t, state, "")
	must(t, state.Append([]byte("one ")))
	must(t, state.Append(nil))
	must(t, state.Close())

	state = open(t, b, "pump")
	must(t, state.Append([]byte("two"))) // with no Load before it
	expect(t, state, "one two")
	must(t, state.Replace([]byte("3")))
	must(t, state.Close())

	state = open(t, a, "pump")
	expect(t, state, "3")
	must(t, state.Replace(nil))
	expect(t, state, "")
}

func namesAreSeparate(t *testing.T, a, b uplink.Store) {
	long := strings.Repeat("n", 5000)
	names := []string{"", "a", "A", "a ", "a/b", "a/../b", "b", "..", "/", "a\x00", "\xff\n", "NUL", "*", "{a}", "a}", "a:lock", "a.lock", long, long + "n"}
	var states []uplink.State
	for _, name := range names {
		states = append(states, open(t, a, name))
		must(t, states[len(states)-1].Append([]byte("of "+name)))
	}
	for i, name := range names {
		must(t, states[i].Close())
		expect(t, open(t, b, name), "of "+name)
	}
}

func secondOpenIsRefused(t *testing.T, a, b uplink.Store) {
	state := open(t, a, "pump")
	for range 2 { // neither a refusal nor a Replace may release the lock
		for _, store := range []uplink.Store{a, b} {
			if _, err := store.Open("pump"); !errors.Is(err, uplink.ErrLocked) {
				t.Fatalf("a second Open returned %v; want ErrLocked", err)
			}
		}
		must(t, state.Replace([]byte("new")))
	}
}

func closedStateIsUseless(t *testing.T, a, b uplink.Store) {
	old := open(t, a, "pump")
	must(t, old.Append([]byte("kept")))
	must(t, old.Close())
	state := open(t, b, "pump")
	if _, err := old.Load(); err == nil || old.Append([]byte("x")) == nil || old.Replace([]byte("x")) == nil {
		t.Fatal("a closed State can still be used")
	}
	_ = old.Close()
	if _, err := a.Open("pump"); !errors.Is(err, uplink.ErrLocked) {
		t.Fatalf("a second Close released the next holder's lock: Open returned %v", err)
	}
	expect(t, state, "kept")
}

func slicesAreNotKept(t *testing.T, a, _ uplink.Store) {
	state := open(t, a, "pump")
	for _, write := range []func([]byte) error{state.Replace, state.Append} {
		data := append(make([]byte, 0, 16), "abc"...)
		must(t, write(data))
		clear(data)
	}
	loaded, err := state.Load()
	must(t, err)
	clear(loaded)
	expect(t, state, "abcabc")
}

func randomWrites(t *testing.T, a, b uplink.Store) {
	source := rand.NewChaCha8([32]byte{})
	random := rand.New(source)
	state := open(t, a, "pump")
	var want []byte
	for step := range 40 {
		data := make([]byte, random.IntN(1<<random.IntN(21)))
		_, _ = source.Read(data)
		if random.IntN(5) == 0 {
			must(t, state.Replace(data))
			want = data
		} else {
			must(t, state.Append(data))
			want = append(want, data...)
		}
		if step%3 == 0 {
			must(t, state.Close())
			a, b = b, a
			state = open(t, a, "pump")
		}
		expect(t, state, string(want))
	}
}

// oneHolderAtATime has each holder append the length that it loaded. Two holders
// at once would append the same number.
func oneHolderAtATime(t *testing.T, a, b uplink.Store) {
	const turns = 10
	stores := []uplink.Store{a, b, a, b}
	var workers sync.WaitGroup
	for _, store := range stores {
		workers.Go(func() {
			for range turns {
				if err := appendLength(store); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	workers.Wait()
	var want bytes.Buffer
	for i := range turns * len(stores) {
		want.WriteByte(byte(i))
	}
	expect(t, open(t, a, "counter"), want.String())
}

func appendLength(store uplink.Store) error {
	state, err := store.Open("counter")
	for giveUp := time.Now().Add(time.Minute); errors.Is(err, uplink.ErrLocked) && time.Now().Before(giveUp); {
		time.Sleep(time.Millisecond)
		state, err = store.Open("counter")
	}
	if err != nil {
		return err
	}
	data, err := state.Load()
	if err == nil {
		err = state.Append([]byte{byte(len(data))})
	}
	return errors.Join(err, state.Close())
}
