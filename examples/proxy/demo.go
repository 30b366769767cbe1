package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
)

const page = `The harbour is open again. The ferry will leave at the usual time tomorrow
morning, unless the wind gets any stronger during the night.
`

// demo fetches a page from an ordinary HTTP server through a pair of proxies.
func demo(out io.Writer) error {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, page)
	}))
	defer server.Close()
	pair, err := startPair(server.Listener.Addr().String())
	if err != nil {
		return err
	}
	defer pair.close()

	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + pair.near.Addr().String())
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err := io.Copy(out, response.Body); err != nil {
		return err
	}
	r := <-pair.results
	fmt.Fprintf(out, "\nrequest: %d bytes as %d\n", r.sent.Bytes, r.sent.Compressed)
	fmt.Fprintf(out, "response: %d bytes as %d\n", r.received.Bytes, r.received.Compressed)
	return r.err
}

// A pair is both proxies in one process.
type pair struct {
	near, far net.Listener // beside the client and beside the server
	results   chan result  // of the near one
}

func startPair(server string) (p *pair, err error) {
	p = &pair{results: make(chan result, 1)}
	if p.far, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
		return nil, err
	}
	if p.near, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
		p.far.Close()
		return nil, err
	}
	// Both end with an error when close is called.
	go func() { _ = serve(p.far, server, false, func(result) {}) }()
	go func() { _ = serve(p.near, p.far.Addr().String(), true, func(r result) { p.results <- r }) }()
	return p, nil
}

func (p *pair) close() {
	p.near.Close()
	p.far.Close()
}
