package flags

import (
	"errors"
	"fmt"
	"net"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/keys"
	"github.com/occ/occ/internal/redial"
	"github.com/occ/occ/internal/transport"
	"github.com/occ/occ/uplink"
	"github.com/occ/occ/uplink/psk"
)

// checkMode refuses the flags that do not suit the mode, which the flag of that name turns on.
func checkMode(cmd *cobra.Command, mode string, only, never []string) error {
	f := cmd.Flags()
	for _, name := range append(only, mode) {
		switch flag := f.Lookup(name); {
		case flag.Changed && !f.Changed(mode):
			return fmt.Errorf("--%s needs --%s", name, mode)
		case flag.Changed && flag.Value.String() == "": // an unset variable must not turn off the key
			return fmt.Errorf("--%s is empty", name)
		}
	}
	for _, name := range never {
		if f.Changed(name) && f.Changed(mode) {
			return fmt.Errorf("--%s is for datagrams in files and pipes, so it does not go with --%s", name, mode)
		}
	}
	return nil
}

// To is the flags with which occ send uses UDP.
type To struct {
	Address   string
	name, key string
}

// Register adds the flags to a command.
func (f *To) Register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Address, "to", "", "send over UDP to the occ receive that listens at `HOST:PORT`")
	flags.StringVar(&f.name, "name", "", "with --to, be known as `NAME` (default: the key's name, or a random one that --state keeps)")
	flags.StringVar(&f.key, "key", "", "with --to, authenticate and encrypt with the key in `FILE`, from occ key")
}

// Link checks the flags, and returns the settings that they give.
func (f *To) Link(cmd *cobra.Command) (link uplink.Link, err error) {
	if err := checkMode(cmd, "to", []string{"name", "key"}, []string{"replies", "ask", "alphabet"}); err != nil {
		return link, err
	}
	if f.Address != "" {
		if err := redial.Check(f.Address); err != nil {
			return link, err
		}
	}
	if link.Name = f.name; f.name != "" {
		if err := transport.CheckName(f.name); err != nil {
			return link, err
		}
	}
	if f.key == "" {
		return link, nil
	}
	ring, err := keys.Read(f.key)
	if err != nil {
		return link, err
	}
	name, key, err := ring.Own(f.name)
	link.Name, link.Security = name, psk.Key(key)
	return link, files.About(f.key, err)
}

// Listen is the flags with which occ receive is a collector on UDP.
type Listen struct {
	Address               string
	Tag                   bool
	key                   string
	private               bool
	maxSenders, maxActive int
}

// Register adds the flags to a command.
func (f *Listen) Register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Address, "listen", "", "collect from any number of senders over UDP at `HOST:PORT`")
	flags.BoolVar(&f.Tag, "tag", false, "with --listen, put the sender's name and a tab before each line")
	flags.StringVar(&f.key, "key", "", "with --listen, accept only senders that have a key in `FILE`, from occ key")
	flags.BoolVar(&f.private, "private", false, "with --listen and no --key, trust everyone who can reach an address other than loopback")
	flags.IntVar(&f.maxSenders, "max-senders", 100_000, "with --listen, keep the state of at most `N` senders")
	flags.IntVar(&f.maxActive, "max-active", 128, "with --listen, keep the models of at most `N` senders in memory")
}

// Fleet checks the flags, and returns the settings that they give.
func (f *Listen) Fleet(cmd *cobra.Command) (fleet uplink.Fleet, err error) {
	if err := checkMode(cmd, "listen", []string{"tag", "key", "private", "max-senders", "max-active"}, []string{"replies", "from", "alphabet"}); err != nil {
		return fleet, err
	}
	if f.maxSenders < 1 || f.maxActive < 1 {
		return fleet, errors.New("--max-senders and --max-active must be at least 1")
	}
	fleet.MaxSenders, fleet.MaxActive = f.maxSenders, f.maxActive
	if f.key != "" {
		var ring keys.Ring
		ring, err = keys.Read(f.key)
		fleet.Security = psk.Keys(ring.Of)
	}
	return fleet, err
}

// Open opens the socket, unless strangers could then write under any name.
func (f *Listen) Open() (net.PacketConn, error) {
	address, err := net.ResolveUDPAddr("udp", f.Address)
	if err != nil {
		return nil, fmt.Errorf("--listen needs HOST:PORT: %w", err)
	}
	if !address.IP.IsLoopback() && f.key == "" && !f.private {
		return nil, fmt.Errorf("%s is not a loopback address, so anyone who reaches it could write under any name; give --key, or --private if you trust the whole network", f.Address)
	}
	return net.ListenUDP("udp", address)
}
