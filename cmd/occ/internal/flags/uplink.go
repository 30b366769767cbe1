package flags

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/uplink"
)

// Uplink is the flags that send and receive share.
type Uplink struct {
	Models   Model
	Messages Messages
	State    string
	Replies  string

	memory   Memory
	alphabet string
}

// Register adds the flags to a command whose default model is fallback.
func (f *Uplink) Register(cmd *cobra.Command, fallback, repliesUsage string) {
	f.Models.Register(cmd, fallback)
	f.Messages.Register(cmd)
	f.memory.Register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.State, "state", "", "keep the state in the folder `DIR`, so that a later run goes on from it")
	flags.StringVar(&f.Replies, "replies", "", repliesUsage)
	flags.StringVar(&f.alphabet, "alphabet", "base64", "spell datagrams and replies in the alphabet `NAME`: base64, hex or ascii85")

	model := flags.Lookup("model")
	model.Usage = strings.Replace(model.Usage, ", or ngram with -D", ", or octets with --messages", 1)
	flags.Lookup("memory").Usage = "cap the memory of blend or octets at `SIZE`, from 256k to 256M (a sender uses 2M, and a receiver accepts 32M)"
	flags.Lookup("verbose").Usage = "print the model, and the messages, bytes, repeats and backlog on standard error"
}

// Alphabet returns that of the datagrams and replies.
func (f *Uplink) Alphabet() (Alphabet, error) {
	a, err := AlphabetNamed(f.alphabet)
	decode := a.Decode
	a.Decode = func(text []byte) ([]byte, error) {
		data, err := decode(text)
		if err != nil {
			return nil, fmt.Errorf("not valid %s; both ends need the same --alphabet", f.alphabet)
		}
		return data, nil
	}
	return a, err
}

// Config returns the settings that both ends have, apart from the model.
func (f *Uplink) Config(cmd *cobra.Command) (c uplink.Config, err error) {
	for _, name := range []string{"state", "replies"} {
		// An unset variable in a script must not silently turn either off.
		if flag := cmd.Flags().Lookup(name); flag.Changed && flag.Value.String() == "" {
			return c, fmt.Errorf("--%s is empty", name)
		}
	}
	if f.Replies == "-" {
		return c, errors.New("--replies needs a file of its own, since standard input and output carry the messages and datagrams")
	}
	c.Memory = f.memory.size.Int()
	if f.State != "" {
		c.Store, err = uplink.NewDiskStore(f.State)
	}
	return c, err
}

// Int returns the size, or 1 GiB if it is more, since an int may have 32 bits.
func (s ByteSize) Int() int { return int(min(s, 1<<30)) }

// Configure puts what the flags ask for into a sender's settings.
func (f *Loss) Configure(c *uplink.Config) (err error) {
	if _, err := f.Options(false); err != nil { // it checks the flags, and makes Tolerances
		return err
	}
	if c.Pinned, err = Pinned(WithLines(f.Pin)); err != nil {
		return err
	}
	c.Alpha, c.Keep, c.Loss = f.Alpha, nil, nil
	for _, pattern := range f.Keep {
		c.Keep = append(c.Keep, regexp.MustCompile(pattern))
	}
	if f.Tolerances != nil {
		c.Loss = append(c.Loss, f.Tolerances)
	}
	if f.WordsOnly {
		c.Loss = append(c.Loss, loss.WordsOnly())
	}
	return nil
}

// Apply returns a message with its guesses replaced and marked as the flags ask.
func (f *Guess) Apply(message []byte, guesses []occ.Span, s terminal.Style) []byte {
	if f.placeholder != nil && len(guesses) > 0 {
		var replaced []byte
		var spans []occ.Span
		var done int64
		for _, g := range guesses {
			replaced, done = append(replaced, message[done:g.Start]...), g.End
			spans = append(spans, occ.Span{Start: int64(len(replaced)), End: int64(len(replaced) + len(*f.placeholder))})
			replaced = append(replaced, *f.placeholder...)
		}
		message, guesses = append(replaced, message[done:]...), spans
	}
	if !f.Mark {
		return message
	}
	return s.Mark(nil, message, 0, guesses)
}
