package keys

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var a, b = strings.Repeat("aa", 16), strings.Repeat("BB", 32)

func TestJoinedFilesFromAnyEditor(t *testing.T) {
	ring, err := parse([]byte("\ufeff# the fleet\r\n\r\npump " + a + "\r\n\ufeff valve\t" + b + " \npump " + a))
	require.NoError(t, err)
	require.Equal(t, Ring{"pump": bytes.Repeat([]byte{0xaa}, 16), "valve": bytes.Repeat([]byte{0xbb}, 32)}, ring)
	require.Nil(t, ring.Of("other"))
	_, _, err = ring.Own("")
	require.ErrorContains(t, err, "--name")
	_, _, err = ring.Own("other")
	require.ErrorContains(t, err, "no key for the name other")
}

func TestAKeyWithNoNameServesOnlyNamesWithoutTheirOwn(t *testing.T) {
	ring, err := parse(append(NewLine(""), NewLine("pump")...))
	require.NoError(t, err)
	require.Len(t, ring.Of("other"), newSize)
	require.NotEqual(t, ring.Of("other"), ring.Of("pump"))
}

func TestBadFilesAreRefusedWithoutQuotingThem(t *testing.T) {
	for text, want := range map[string]string{
		"":                          "holds no key",
		"secret\n":                  "line 1 does not end in a key",
		"\npump " + a[2:]:           "line 2 does not end in a key",
		"pump " + a + "valve " + b:  "no valid name",
		"pump " + a + "\npump " + b: "second key",
		a + "\n" + b:                "second key",
		"\xff\xfea\x00a\x00":        "UTF-16",
	} {
		_, err := parse([]byte(text))
		require.ErrorContains(t, err, want)
		require.NotRegexp(t, "aaaa|secret", err.Error())
	}
}
