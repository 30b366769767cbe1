package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/stop"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

type chat struct {
	listen, dial string
	loss         flags.Loss
	models       flags.Model
	memory       flags.Memory
	every        flags.Every
	guesses      flags.Guess
}

func chatCommand() *cobra.Command {
	c := chat{guesses: flags.Guess{Mark: true}}
	cmd := &cobra.Command{
		Use:   "chat (--listen ADDR | --dial ADDR)",
		Short: "Exchange compressed lines with another occ chat",
		Long: `Send the lines of standard input to another occ chat over TCP, and print its
lines with their guesses marked. ` + terminal.EndOfInput + ` ends your side.

Both ends need the same -m, -D and --plain. Each chooses the loss of what it sends.
The link is neither encrypted nor authenticated.`,
		Example: `  occ chat --listen localhost:7007
  occ chat --dial localhost:7007 -a 0.1`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return c.run(cmd.Context()) },
	}
	cmd.Flags().StringVar(&c.listen, "listen", "", "wait for one connection at `ADDR`, such as localhost:7007")
	cmd.Flags().StringVar(&c.dial, "dial", "", "connect to `ADDR`")
	c.loss.Register(cmd, "keep")
	c.models.Register(cmd, flags.Blend)
	c.memory.Register(cmd)
	c.guesses.Register(cmd)
	c.every.Register(cmd, "gather lines for up to `TIME`, such as 30s, before sending them (default 0: send each line at once)")
	return cmd
}

func (c *chat) run(ctx context.Context) error {
	if (c.listen == "") == (c.dial == "") {
		return errors.New("give either --listen ADDR or --dial ADDR")
	}
	opts, err := c.loss.Options(false)
	if err != nil {
		return err
	}
	m, err := c.models.Open(ctx)
	if err != nil {
		return err
	}
	defer m.Close()
	link, err := c.connect(ctx)
	if err != nil {
		return err
	}
	terminal.Note("connected to %s", link.RemoteAddr())

	display, readOpts := c.display()
	if c.models.Name != "" || c.models.Dictionary() != "" { // else the peer's first line may decide
		opts = append(opts, occ.WithModel(m.Model))
	}
	if c.every.Delay != nil {
		opts = append(opts, occ.WithDelay(*c.every.Delay))
	}
	plainLines := []occ.Option{occ.WithKeepLength(false)} // unless --keep-length follows in opts
	conn, err := occ.NewConn(link, slices.Concat(plainLines, opts, readOpts, c.memory.Options())...)
	if err != nil {
		return errors.Join(err, link.Close())
	}
	err = c.talk(ctx, conn, display)
	if sent, received := conn.Stats(); err == nil || ctx.Err() != nil {
		terminal.Note("sent %s", terminal.Summary(sent))
		terminal.Note("received %s", terminal.Summary(received))
	}
	return err
}

// keepAlive replaces Go's default of a probe every 15 s, which costs an idle link
// about 1.2 MB a day. A dead peer is still noticed within 40 minutes.
var keepAlive = net.KeepAliveConfig{Enable: true, Idle: 30 * time.Minute, Interval: time.Minute, Count: 9}

func (c *chat) connect(ctx context.Context) (net.Conn, error) {
	if c.dial != "" {
		return (&net.Dialer{KeepAliveConfig: keepAlive}).DialContext(ctx, "tcp", c.dial)
	}
	listener, err := (&net.ListenConfig{KeepAliveConfig: keepAlive}).Listen(ctx, "tcp", c.listen)
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	terminal.Note("listening on %s", listener.Addr())
	return listener.Accept()
}

// display returns where to copy the peer's text, and the options to read it with.
func (c *chat) display() (io.Writer, []occ.Option) {
	if !terminal.IsTerminal(os.Stdout) {
		return c.guesses.Show(os.Stdout, terminal.Brackets)
	}
	marked, opts := c.guesses.Show(&terminal.Quoter{Dst: os.Stdout}, terminal.StyleFor(os.Stdout))
	return &terminal.Disarmer{Dst: marked}, opts
}

// talk returns when both directions have ended, or when one fails. It closes conn.
func (c *chat) talk(ctx context.Context, conn *occ.Conn, display io.Writer) error {
	input := stop.Reader(ctx, os.Stdin)
	stopped := ctx.Done()
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	defer running.Wait()
	defer conn.Close()
	defer cancel()

	sent, received := make(chan error, 1), make(chan error, 1)
	running.Go(func() { sent <- c.send(ctx, conn, input) })
	running.Go(func() {
		if h, err := conn.Header(); err == nil && h.Rewritten {
			terminal.Warn("the other end's text is not exact: it lets numbers be rounded or words change their form")
		}
		_, err := io.Copy(display, conn)
		received <- err
	})
	for sent != nil || received != nil {
		select {
		case <-stopped:
			if sent == nil {
				return nil
			}
			return <-sent // the input ends, and so does the stream
		case err := <-sent:
			if sent = nil; err != nil {
				return fmt.Errorf("sending: %w", err)
			}
		case err := <-received:
			if received = nil; err != nil {
				return fmt.Errorf("receiving: %w", files.Explain(err))
			}
			if sent != nil && terminal.IsTerminal(os.Stdin) {
				terminal.Note("the other end has finished; %s ends the chat", terminal.EndOfInput)
			}
		}
	}
	return nil
}

// send writes the input line by line.
func (c *chat) send(ctx context.Context, conn *occ.Conn, input io.Reader) error {
	lines := files.ReadLines(ctx, input)
	interactive := terminal.IsTerminal(os.Stdin)
	var before occ.Stats
	for {
		var line files.Chunk
		select {
		case <-ctx.Done():
			return ctx.Err()
		case line = <-lines:
		}
		if before.Bytes == 0 {
			c.loss.Warn("standard input", line.Text)
		}
		if _, err := conn.Write(line.Text); err != nil {
			return err
		}
		c.loss.Tell(line.Err != nil)
		now, _ := conn.Stats()
		if interactive && len(line.Text) > 0 && (c.every.Delay == nil || *c.every.Delay == 0) { // a gathered line has no size yet
			fmt.Fprintf(os.Stderr, "  (%s)\n", terminal.Summary(terminal.Since(before, now)))
		}
		before = now
		if errors.Is(line.Err, io.EOF) {
			// A peer that has left needs no end.
			if err := conn.CloseWrite(); !isNotConnected(err) {
				return err
			}
			return nil
		} else if line.Err != nil {
			return line.Err
		}
	}
}

// isNotConnected reports whether err is ENOTCONN, or the number that Windows has for it.
func isNotConnected(err error) bool {
	const wsaNotConnected = syscall.Errno(10057)
	return errors.Is(err, syscall.ENOTCONN) || errors.Is(err, wsaNotConnected)
}
