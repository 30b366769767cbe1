package main

import (
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestChat(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	caller, err := meet(listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	called, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}

	says := []string{"Are you coming to the station tonight?\nI can wait.\n", "Yes, but I will be a few minutes late, sorry.\n"}
	var ends sync.WaitGroup
	for i, link := range []net.Conn{caller, called} {
		ends.Go(func() {
			var heard strings.Builder
			sent, err := chat(link, strings.NewReader(says[i]), &heard, 0)
			assert.NoError(t, err)
			assert.Equal(t, says[1-i], heard.String())
			assert.Less(t, sent.Compressed, sent.Bytes)
		})
	}
	ends.Wait()
}
