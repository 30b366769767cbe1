package uplink

import (
	"errors"
	"fmt"

	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
)

// An epochDecoder is the receiver's model. It catches up with the saved epoch only
// when it is needed, which also undoes what it learned from a bad datagram.
type epochDecoder struct {
	wire.RunDecoder
	running bool
	// What it has learned: so many datagrams from an opening on, with this checksum.
	life             uint32
	opening          int64
	learned, payload int
	chain            uint32
}

func (e *epochDecoder) stop() error {
	e.running = false
	return e.Close()
}

// learn decodes the run that some datagrams hold.
func (e *epochDecoder) learn(datagrams []*datagram.Data) ([]wire.Decoded, error) {
	var run []byte
	for _, d := range datagrams {
		run, e.chain = append(run, d.Payload...), datagram.Chain(e.chain, d)
	}
	e.learned, e.payload = e.learned+len(datagrams), e.payload+len(run)
	messages, err := e.Decode(run)
	if err != nil {
		_ = e.stop() // the first error is the one to report
	}
	return messages, err
}

func (r *Receiver) modelOf(o *datagram.Opening) (predictor.Model, *wire.Header, error) {
	h, _, err := wire.ReadEpochHeader(o.Header)
	if err != nil {
		return nil, nil, err
	}
	m, err := r.config.modelFor(h)
	return m, h, err
}

// catchUp makes the model one that has learned the first count datagrams of an epoch.
func (r *Receiver) catchUp(epoch []*datagram.Data, count int) error {
	e := &r.decoder
	matches := e.running && e.life == r.state.Life.ID && e.opening == epoch[0].Number && e.learned <= count
	if matches && r.config.Shared { // another receiver may have dropped datagrams that this one learned
		var chain uint32
		for _, d := range epoch[:e.learned] {
			chain = datagram.Chain(chain, d)
		}
		matches = chain == e.chain
	}
	if !matches {
		m, h, err := r.modelOf(epoch[0].Opening)
		if err == nil {
			err = errors.Join(e.stop(), e.Start(m, h))
		}
		if err != nil {
			return errors.Join(err, e.stop())
		}
		*e = epochDecoder{RunDecoder: e.RunDecoder, running: true, life: r.state.Life.ID, opening: epoch[0].Number}
	}
	for end := e.learned; end < count; end++ {
		if epoch[end].Continues {
			continue
		}
		if _, err := e.learn(epoch[e.learned : end+1]); err != nil {
			return fmt.Errorf("the saved datagram %d cannot be replayed: %w", epoch[end].Number, err)
		}
	}
	return nil
}
