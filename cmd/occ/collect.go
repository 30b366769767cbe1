package main

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/relay"
	"github.com/occ/occ/cmd/occ/internal/stop"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/uplink"
)

// collect is occ receive --listen. It runs until a signal, or until its output fails.
func (r *receiver) collect(cmd *cobra.Command, fleet uplink.Fleet) error {
	conn, err := r.listen.Open()
	if err != nil {
		return err
	}
	defer conn.Close()
	config, err := r.config(cmd)
	if err != nil {
		return err
	}
	config.ModelFunc = r.forFleet(config.ModelFunc)
	if config.Store != nil {
		// The states of idle senders are unlocked, so a second collector would not notice the first.
		sole, err := config.Store.Open("collector")
		if err != nil {
			return aboutState(r.State, err)
		}
		defer sole.Close()
	}

	ctx, fail := context.WithCancelCause(cmd.Context())
	defer fail(nil)
	out := &relay.Merger{Printer: *r.printer(), Tag: r.listen.Tag}
	fleet.Report = new(relay.Complaints).Report
	fleet.Deliver = func(_ context.Context, name string, messages []uplink.Message) error {
		err := out.Print(name, messages)
		if err != nil {
			fail(err)
		}
		return err
	}
	collector, err := uplink.NewCollector(config, fleet)
	if err != nil {
		return aboutState(r.State, err)
	}
	stop.Gently() // a message that has been printed must also be noted in the state
	terminal.Warn("listening on %v", conn.LocalAddr())
	if err = collector.Serve(ctx, conn); errors.Is(err, context.Canceled) {
		err = nil
	}
	if messages, size := out.Totals(); r.Models.Verbose {
		terminal.Note("received: %d messages of %d bytes", messages, size)
	}
	return errors.Join(err, collector.Close())
}

// forFleet makes a function that opens models safe for concurrent use. It also
// keeps a sender from making the collector download and run a language model.
func (r *receiver) forFleet(open func(occ.Header) (predictor.Model, error)) func(occ.Header) (predictor.Model, error) {
	var mu sync.Mutex
	return func(h occ.Header) (predictor.Model, error) {
		if r.Models.Name == "" && wire.Embedded(h.Model.Name) == nil {
			return nil, fmt.Errorf("%w: the sender uses %v, which a collector runs only if it is given with -m", occ.ErrModel, h.Model)
		}
		mu.Lock()
		defer mu.Unlock()
		return open(h)
	}
}
