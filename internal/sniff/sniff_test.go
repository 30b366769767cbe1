package sniff

import "testing"

func TestKinds(t *testing.T) {
	for _, c := range []struct {
		head          string
		utf16, binary bool
	}{
		{"", false, false},
		{"plain\ttext\r\n\x1b[1mbold\x1a", false, false},
		{"caf\xe9 \xcf\xf0\xe8\xe2\xe5\xf2", false, false},
		{"\xff\xfeh\x00", true, false},
		{"\xfe\xff\x4e\x2d", true, false},
		{"h\x00i\x00\x3d\xd8\x00\xde", true, false},
		{"\x04\x1f\x04\x40\x00 \x04\x38", true, false},
		{"\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00", false, true},
		{"hello w\x00rld, this is text\n", false, true},
		{"a\x00\xdc\xdc", false, true},
		{"\x01\x02\x03\x04\x05", false, true},
	} {
		if utf16, binary := UTF16([]byte(c.head)), Binary([]byte(c.head)); utf16 != c.utf16 || binary != c.binary {
			t.Errorf("%q: UTF16 = %v, Binary = %v", c.head, utf16, binary)
		}
	}
}
