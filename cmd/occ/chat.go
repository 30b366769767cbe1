package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
)

type chat struct {
	listen, dial string
	loss         lossFlags
	models       modelFlags
	guesses      guessFlags
}

func chatCommand() *cobra.Command {
	c := chat{guesses: guessFlags{mark: true}}
	cmd := &cobra.Command{
		Use:   "chat (--listen ADDR | --dial ADDR)",
		Short: "Exchange compressed lines with another occ chat",
		Long: `Send the lines of standard input to another occ chat over TCP, and print its
lines with their guesses marked. Ctrl-D ends your side.

Both ends need the same -m, -D and --plain. Each has its own -a for what it sends.
The link is neither encrypted nor authenticated.`,
		Example: `  occ chat --listen localhost:7007
  occ chat --dial localhost:7007 -a 0.1`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return c.run(cmd.Context()) },
	}
	cmd.Flags().StringVar(&c.listen, "listen", "", "wait for one connection at `ADDR`, such as localhost:7007")
	cmd.Flags().StringVar(&c.dial, "dial", "", "connect to `ADDR`")
	c.loss.register(cmd)
	c.models.register(cmd)
	c.guesses.register(cmd)
	return cmd
}

func (c *chat) run(ctx context.Context) error {
	if (c.listen == "") == (c.dial == "") {
		return errors.New("give either --listen ADDR or --dial ADDR")
	}
	opts, err := c.loss.options()
	if err != nil {
		return err
	}
	m, err := c.models.open(ctx)
	if err != nil {
		return err
	}
	defer m.close()
	link, err := c.connect(ctx)
	if err != nil {
		return err
	}
	note("connected to %s", link.RemoteAddr())

	display, readOpts := c.display()
	conn, err := occ.NewConn(link, append(append(opts, readOpts...), occ.WithModel(m.model))...)
	if err != nil {
		return errors.Join(err, link.Close())
	}
	err = c.talk(ctx, conn, display)
	if sent, received := conn.Stats(); err == nil || ctx.Err() != nil {
		note("sent %s", summary(sent))
		note("received %s", summary(received))
	}
	return err
}

func (c *chat) connect(ctx context.Context) (net.Conn, error) {
	if c.dial != "" {
		return new(net.Dialer).DialContext(ctx, "tcp", c.dial)
	}
	listener, err := net.Listen("tcp", c.listen)
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	note("listening on %s", listener.Addr())
	return listener.Accept()
}

// display returns where to copy the peer's text, and the options to read it with.
func (c *chat) display() (io.Writer, []occ.Option) {
	if !isTerminal(os.Stdout) {
		return c.guesses.show(os.Stdout, brackets)
	}
	marked, opts := c.guesses.show(&quoter{dst: os.Stdout}, styleFor(os.Stdout))
	return &disarmer{dst: marked}, opts
}

// talk returns when both directions have ended, or when one fails. It closes conn.
func (c *chat) talk(ctx context.Context, conn *occ.Conn, display io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer conn.Close()
	defer cancel()

	sent, received := make(chan error, 1), make(chan error, 1)
	running.Go(func() { sent <- c.send(ctx, conn) })
	running.Go(func() {
		_, err := io.Copy(display, conn)
		received <- err
	})
	for sent != nil || received != nil {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-sent:
			if sent = nil; err != nil {
				return fmt.Errorf("sending: %w", err)
			}
		case err := <-received:
			if received = nil; err != nil {
				return fmt.Errorf("receiving: %w", explain(err))
			}
			if sent != nil && isTerminal(os.Stdin) {
				note("the other end has finished; Ctrl-D ends the chat")
			}
		}
	}
	return nil
}

// send writes each line of standard input as one frame.
func (c *chat) send(ctx context.Context, conn *occ.Conn) error {
	lines := readLines(ctx, os.Stdin)
	interactive := isTerminal(os.Stdin)
	var before occ.Stats
	for {
		var line chunk
		select {
		case <-ctx.Done():
			return ctx.Err()
		case line = <-lines:
		}
		if before.Bytes == 0 {
			c.loss.warn("standard input", line.text)
		}
		if _, err := conn.Write(line.text); err != nil {
			return err
		}
		now, _ := conn.Stats()
		if interactive && len(line.text) > 0 {
			fmt.Fprintf(os.Stderr, "  (%s)\n", summary(since(before, now)))
		}
		before = now
		if errors.Is(line.err, io.EOF) {
			// A peer that has left needs no end.
			if err := conn.CloseWrite(); !errors.Is(err, syscall.ENOTCONN) {
				return err
			}
			return nil
		} else if line.err != nil {
			return line.err
		}
	}
}

// readLines reads in the background. The last line comes with an error.
func readLines(ctx context.Context, r io.Reader) <-chan chunk {
	lines := make(chan chunk)
	go func() {
		buffered := bufio.NewReader(r)
		for line := (chunk{}); line.err == nil; {
			line.text, line.err = buffered.ReadBytes('\n')
			select {
			case lines <- line:
			case <-ctx.Done():
				return
			}
		}
	}()
	return lines
}
