package main

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"log"
	"net"
	"net/http"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/occ/occ"
	"github.com/occ/occ/uplink"
	"github.com/occ/occ/uplink/redisstore"
)

// A post is what the provider sends, and an answer what it gets back. JSON spells bytes in base64.
type (
	post struct {
		Device  string `json:"device"`
		Payload []byte `json:"payload"`
	}
	answer struct {
		Downlink []byte `json:"downlink,omitempty"` // for the provider to pass to the device
	}
)

const maxPost = 16 << 10

// A webhook is one collector. It appends the messages to a stream on the same
// server, from which the rest of a system would read them.
type webhook struct {
	client        *redis.Client
	prefix, token string
	lease         time.Duration
	collector     *uplink.Collector
}

func (h *webhook) stream() string { return h.prefix + "messages" }

func (h webhook) serve(ctx context.Context, listener net.Listener) error {
	defer listener.Close()
	store, err := redisstore.New(h.client, redisstore.Config{Prefix: h.prefix, Lease: h.lease})
	if err != nil {
		return err
	}
	// With Shared, a device's state is locked only while one datagram is handled.
	h.collector, err = uplink.NewCollector(uplink.Config{Store: store, Shared: true}, uplink.Fleet{Deliver: h.deliver})
	if err != nil {
		return err
	}
	defer h.collector.Close()

	routes := http.NewServeMux()
	routes.Handle("POST /", &h)
	server := &http.Server{Handler: routes, ReadTimeout: 10 * time.Second}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); ctx.Err() == nil {
		return err
	}
	return nil
}

// deliver runs under the device's lock, so the stream is in order. If this process
// dies just after it, another appends the same messages again, with the same numbers.
func (h *webhook) deliver(ctx context.Context, device string, messages []uplink.Message) error {
	// If the provider hangs up now, failing would only lead to a repeat.
	ctx = context.WithoutCancel(ctx)
	_, err := h.client.TxPipelined(ctx, func(pipe redis.Pipeliner) error {
		for _, m := range messages {
			pipe.XAdd(ctx, &redis.XAddArgs{Stream: h.stream(), Values: []any{"device", device, "number", m.Number, "data", m.Data}})
		}
		return nil
	})
	return err
}

func (h *webhook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+h.token)) != 1 {
		http.Error(w, "wrong token", http.StatusUnauthorized)
		return
	}
	var p post
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxPost)).Decode(&p); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	reply, err := h.receive(r.Context(), p)
	if err != nil {
		log.Printf("%q: %v", p.Device, err)
	}
	switch {
	case err == nil || reply != nil || errors.Is(err, uplink.ErrAbandoned): // which is about earlier datagrams
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(answer{reply}) // if it is lost, the device asks again
	case errors.Is(err, occ.ErrDamaged), errors.Is(err, occ.ErrModel), errors.Is(err, occ.ErrTooLarge), errors.Is(err, occ.ErrFormat):
		http.Error(w, err.Error(), http.StatusBadRequest)
	default: // the provider may post it again
		http.Error(w, "try again", http.StatusServiceUnavailable)
	}
}

// receive waits while another collector has the device's state. That lasts for one
// datagram, or for the rest of the lease if the collector has died.
func (h *webhook) receive(ctx context.Context, p post) (reply []byte, err error) {
	giveUp := time.Now().Add(2 * h.lease)
	for pause := time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		reply, err = h.collector.Receive(ctx, p.Device, p.Payload)
		if !errors.Is(err, uplink.ErrLocked) || time.Now().After(giveUp) || ctx.Err() != nil {
			return reply, err
		}
		time.Sleep(pause)
	}
}
