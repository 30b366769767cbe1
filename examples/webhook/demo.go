package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/occ/occ/uplink"
)

// datagramSize is that of LoRaWAN at a low data rate.
const datagramSize = 51

// demonstrate sends readings through two collectors, and stops one halfway.
func demonstrate(ctx context.Context, client *redis.Client, out io.Writer) error {
	hook := webhook{client: client, prefix: "webhook-demo:" + rand.Text() + ":", token: rand.Text(), lease: 5 * time.Second}
	defer func() {
		for key := range client.Scan(ctx, 0, hook.prefix+"*", 0).Iterator().Vals(ctx) {
			client.Del(ctx, key)
		}
	}()
	var collectors sync.WaitGroup
	defer collectors.Wait()
	p := provider{token: hook.token}
	var stops []context.CancelFunc
	for range 2 {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		running, stop := context.WithCancel(ctx)
		defer stop()
		collectors.Go(func() { _ = hook.serve(running, listener) }) // a failure shows as posts that fail
		p.urls, stops = append(p.urls, "http://"+listener.Addr().String()), append(stops, stop)
	}

	sent := readings(600)
	err := p.carry(ctx, "pump-7", sent, func(turn int) {
		if turn == 12 {
			fmt.Fprintln(out, "stopping the first collector")
			stops[0]()
		}
	})
	if err != nil {
		return err
	}
	arrived, err := client.XLen(ctx, hook.stream()).Result()
	fmt.Fprintf(out, "%d of %d messages arrived, in %d datagrams of up to %d bytes\n", arrived, len(sent), p.turn, datagramSize)
	return err
}

// readings returns made-up lines of a sensor.
func readings(count int) (lines [][]byte) {
	for i := range count {
		lines = append(lines, fmt.Appendf(nil, "%d,%d.%d,%d\n", 1767225600+600*i, 18+i/200, i*i%10, i*i*i%997))
	}
	return lines
}

// A provider stands for the network: it posts datagrams to the collectors in
// turn, and every third one to all of them at once.
type provider struct {
	urls  []string
	token string
	turn  int
}

// carry runs a device until its messages are confirmed. It calls before with the number of each datagram.
func (p *provider) carry(ctx context.Context, device string, messages [][]byte, before func(turn int)) error {
	sender, err := uplink.NewSender(uplink.Config{})
	if err != nil {
		return err
	}
	defer sender.Close()
	if err := sender.Send(time.Now(), messages...); err != nil {
		return err
	}
	for ; sender.Stats().Unconfirmed > 0; p.turn++ {
		if p.turn > len(messages) {
			return errors.New("the collectors do not confirm the messages")
		}
		sender.Ask() // it takes effect once nothing else is to be sent
		datagram, err := sender.Next(time.Now(), datagramSize)
		if err != nil {
			return err
		}
		before(p.turn)
		urls := p.urls[p.turn%len(p.urls):][:1]
		if p.turn%3 == 0 {
			urls = p.urls
		}
		var posts sync.WaitGroup
		for _, url := range urls {
			posts.Go(func() {
				// A post that fails is a lost datagram, which the device sends again.
				if reply, err := p.post(ctx, url, post{device, datagram}); err == nil && reply != nil {
					_ = sender.HandleReply(reply)
				}
			})
		}
		posts.Wait()
	}
	return nil
}

func (p *provider) post(ctx context.Context, url string, content post) (reply []byte, err error) {
	body, err := json.Marshal(content)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+p.token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, errors.New(response.Status)
	}
	var a answer
	err = json.NewDecoder(response.Body).Decode(&a)
	return a.Downlink, err
}
