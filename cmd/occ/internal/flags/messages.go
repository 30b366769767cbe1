package flags

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"

	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/octets"
)

// Messages is the flag --messages, which says that each line spells one binary
// message. Its zero value is the flag not given.
type Messages struct{ spelling string }

// The spellings of binary messages.
const (
	spellHex    = "hex"
	spellBase64 = "base64"
)

// Register adds the flag to a command.
func (f *Messages) Register(cmd *cobra.Command) {
	cmd.Flags().Var(f, "messages", "each line spells one binary message in `SPELLING`: hex or base64")
}

// Set implements pflag.Value.
func (f *Messages) Set(spelling string) error {
	if spelling != spellHex && spelling != spellBase64 {
		return errors.New("choose hex or base64")
	}
	f.spelling = spelling
	return nil
}

// Type implements pflag.Value.
func (*Messages) Type() string { return "spelling" }

func (f *Messages) String() string { return f.spelling }

// IsSet reports whether the flag was given.
func (f *Messages) IsSet() bool { return f.spelling != "" }

// Settle fits the other flags to binary messages, if the flag was given. Only the
// model octets has a dictionary of messages, so -D alone means that model. Loss may be nil.
func (f *Messages) Settle(model *Model, loss *Loss) error {
	if !f.IsSet() {
		return nil
	}
	if loss != nil && loss.IsLossy() {
		return errors.New("--messages is lossless only, since a guess or a rule would corrupt a binary message")
	}
	if model.Name == "" && model.Dictionary() != "" {
		model.Name = Octets
	}
	return nil
}

// Decode is Parse with the line's number in its error.
func (f *Messages) Decode(line []byte, number int) ([]byte, error) {
	message, err := f.Parse(line)
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", number, err)
	}
	return message, nil
}

// Parse returns the message that a line spells, which is empty for a blank line.
// It accepts blanks anywhere, a line end and a byte-order mark; hexadecimal in
// either case; and Base64 in either alphabet, padded or not.
func (f *Messages) Parse(line []byte) ([]byte, error) {
	// Taken for blanks, these would join all the messages of a file into one.
	if bytes.ContainsRune(bytes.TrimSpace(line), '\r') {
		return nil, errors.New("has a carriage return in the middle; end each line with LF or CR LF")
	}
	groups := bytes.Fields(bytes.TrimPrefix(line, []byte(files.ByteOrderMark)))
	text := bytes.Join(groups, nil)
	if f.spelling == spellBase64 {
		return parseBase64(text)
	}
	if i := bytes.IndexFunc(text, func(r rune) bool { return !bytes.ContainsRune([]byte("0123456789abcdefABCDEF"), r) }); i >= 0 {
		return nil, fmt.Errorf("not a message in hexadecimal: %q is not a digit", bytes.Runes(text[i:])[0])
	}
	// A blank inside a byte most likely means that leading zeros were left out.
	for _, group := range groups {
		if len(group)%2 != 0 {
			return nil, errors.New("not a message in hexadecimal: each byte needs two digits")
		}
	}
	return hex.AppendDecode(nil, text)
}

func parseBase64(text []byte) ([]byte, error) {
	encoding := base64.StdEncoding
	if bytes.ContainsAny(text, "-_") {
		encoding = base64.URLEncoding
	}
	if !bytes.HasSuffix(text, []byte("=")) {
		encoding = encoding.WithPadding(base64.NoPadding)
	}
	message, err := encoding.Strict().AppendDecode(nil, text)
	if err != nil {
		return nil, errors.New("not a message in Base64")
	}
	return message, nil
}

// Encode returns the line that spells a message, without a line end. It is in
// lower-case hexadecimal, or in standard Base64 with padding.
func (f *Messages) Encode(message []byte) []byte {
	if f.spelling == spellBase64 {
		return base64.StdEncoding.AppendEncode(nil, message)
	}
	return encodeHex(message)
}

// LineSize returns a generous limit on the line that spells a message of size
// bytes: it has room for blanks between the bytes and around them.
func (*Messages) LineSize(size int64) int64 { return 4*min(size, 1<<60) + 256 }

// DecodeAll returns the messages that the lines of a file spell, without the
// empty ones. None may be longer than longest bytes.
func (f *Messages) DecodeAll(text []byte, longest int) (messages [][]byte, err error) {
	if sniff.UTF16(text) { // as PowerShell saves it
		if text, err = unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder().Bytes(text); err != nil {
			return nil, errors.New("looks like UTF-16 with no byte-order mark; convert it to UTF-8 first")
		}
	}
	number := 0
	for line := range bytes.Lines(text) {
		number++
		message, err := f.Decode(line, number)
		if err != nil {
			return nil, err
		}
		if len(message) > longest {
			return nil, fmt.Errorf("line %d: the message has %d bytes, and may have at most %d", number, len(message), longest)
		}
		if len(message) > 0 {
			messages = append(messages, message)
		}
	}
	return messages, nil
}

// buildOctets returns the model octets with the dictionary of a file, if there is
// one. A reader may have no --messages, so the file itself must show its spelling.
func buildOctets(path string, text []byte) (predictor.Model, error) {
	if text == nil {
		return octets.Default(), nil
	}
	messages, err := (&Messages{spellHex}).DecodeAll(text, direct.MaxMessage)
	// Hexadecimal with one bad line is often valid Base64, and must not pass for it.
	if first, _, _ := bytes.Cut(bytes.TrimSpace(text), []byte("\n")); err != nil && !isHex(first) {
		if other, otherErr := (&Messages{spellBase64}).DecodeAll(text, direct.MaxMessage); otherErr == nil {
			messages, err = other, nil
		}
	}
	if err != nil {
		return nil, files.About("dictionary "+path, fmt.Errorf("%w; octets needs one message a line, in hexadecimal or Base64", err))
	}
	m, err := octets.New(octets.WithDictionary(messages))
	return m, files.About("dictionary "+path, err)
}

func isHex(line []byte) bool {
	_, err := (&Messages{spellHex}).Parse(line)
	return err == nil
}

// GuessSpelling returns the value of --messages that suits a text, or "" if its
// lines do not look like binary messages.
func GuessSpelling(text []byte) string {
	const sampleSize, leastMessages = 16 << 10, 4
	if len(text) > sampleSize {
		text = text[:bytes.LastIndexByte(text[:sampleSize], '\n')+1]
	}
	// Columns of decimal numbers and lists of words can be valid too.
	if !bytes.ContainsAny(text, "abcdefABCDEF") || !bytes.ContainsAny(text, "0123456789") {
		return ""
	}
	for _, spelling := range []string{spellHex, spellBase64} {
		messages, err := (&Messages{spelling}).DecodeAll(text, sampleSize)
		if err == nil && len(messages) >= leastMessages && sniff.Binary(bytes.Join(messages, nil)) {
			return spelling
		}
	}
	return ""
}
