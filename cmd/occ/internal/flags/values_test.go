package flags

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/occ/occ"
)

func TestByteSize(t *testing.T) {
	for text, want := range map[string]ByteSize{
		"140": 140, "140B": 140, "64k": 64 << 10, "2MB": 2 << 20, "3GiB": 3 << 30,
		"": 0, "0": 0, "-1": 0, "k": 0, "1.5M": 0, "9999999T": 0,
	} {
		var got ByteSize
		if err := got.Set(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %d, %v; want %d", text, got, err, want)
		}
	}
}

func TestFourClassesMakeTheDefault(t *testing.T) {
	class, err := Pinned([]string{"digits", "lines", "control", "non-ascii"})
	if err != nil {
		t.Fatal(err)
	}
	for b := range 256 {
		if class(byte(b)) != occ.DefaultPinned(byte(b)) {
			t.Errorf("byte %#x differs", b)
		}
	}
}

func TestAlphabets(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for name, bad := range map[string]string{"base64": "a+b_", "ascii85": "uuuuu"} {
		a, err := AlphabetNamed(name)
		if err != nil {
			t.Fatal(err)
		}
		for range 1000 {
			packet := make([]byte, 1+random.IntN(12))
			for i := range packet {
				packet[i] = []byte{0, 0, 0xff, byte(random.Uint32())}[random.IntN(4)]
			}
			text := a.Encode(packet)
			got, err := a.Decode(text)
			if !bytes.Equal(got, packet) || bytes.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' }) {
				t.Fatalf("%s: %x as %q gave %x, %v", name, packet, text, got, err)
			}
		}
		if _, err := a.Decode([]byte(bad)); err == nil {
			t.Errorf("%s took %q", name, bad)
		}
	}
}
