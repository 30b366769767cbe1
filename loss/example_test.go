package loss_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
)

// lowerHex is a rule of a user's own.
type lowerHex struct{}

func (lowerHex) Start() loss.Rewriter {
	hex := regexp.MustCompile(`0x[0-9A-F]+`)
	return func(p loss.Piece) (edits []loss.Edit) {
		for _, at := range hex.FindAllIndex(p.Text, -1) {
			edits = append(edits, loss.Edit{Start: at[0], End: at[1], Choices: []string{strings.ToLower(string(p.Text[at[0]:at[1]]))}})
		}
		return edits
	}
}

func ExampleRule() {
	codec, _ := occ.NewPacketCodec(occ.WithLoss(lowerHex{}))
	packet, _ := codec.Pack([]byte("the mask is 0xDEADBEEF\n"))
	message, _, _ := codec.Unpack(packet)
	os.Stdout.Write(message)
	// Output: the mask is 0xdeadbeef
}

func ExampleWithin() {
	rule, _ := loss.Within("temp=0.05", "bytes=1%")
	var link bytes.Buffer
	w, _ := occ.NewWriter(&link, occ.WithLoss(rule))
	fmt.Fprintln(w, `{"id":70123,"temp":20.4371,"bytes":123456}`)
	w.Close()

	r, _ := occ.NewReader(&link)
	text, _ := io.ReadAll(r)
	fmt.Print(string(text))
	// Output: {"id":70123,"temp":20.4,"bytes":124000}
}
