package occ

import (
	"errors"
	"net"
)

// NewListener returns a listener whose Accept wraps each connection of inner
// as [NewConn] does, and returns a *[Conn]. All of them share the model.
func NewListener(inner net.Listener, opts ...Option) (net.Listener, error) {
	if inner == nil {
		return nil, errors.New("occ: the listener is nil")
	}
	c, err := newTextConfig(opts)
	if err != nil {
		return nil, err
	}
	return &listener{inner, c}, nil
}

type listener struct {
	net.Listener
	config *config
}

func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return newConn(conn, *l.config), nil
}
