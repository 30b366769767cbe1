// Webhook is an HTTP collector to which a satellite or LoRaWAN provider posts
// datagrams. Any number of them share their state on a Valkey or Redis server, so
// it does not matter which one gets a datagram, or if one dies.
//
//	go run . -redis 127.0.0.1:6379
//	WEBHOOK_TOKEN=secret go run . -redis 127.0.0.1:6379 -listen 127.0.0.1:8080
//
// With no -listen it runs a demonstration with two collectors and one device.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"os"
	"os/signal"
	"time"

	"github.com/redis/go-redis/v9"
)

func main() {
	server := flag.String("redis", "", "the `address` of the Valkey or Redis server")
	listen := flag.String("listen", "", "be one collector at this `address`, for a provider that has $WEBHOOK_TOKEN")
	lease := flag.Duration("lease", 5*time.Second, "how long a collector that dies can keep a device waiting")
	flag.Parse()
	if err := run(*server, *listen, *lease); err != nil {
		log.Fatal(err)
	}
}

func run(server, listen string, lease time.Duration) error {
	if server == "" {
		return errors.New("start valkey-server or redis-server, and give its address with -redis")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	client := redis.NewClient(&redis.Options{Addr: server})
	defer client.Close()
	if err := client.Ping(ctx).Err(); err != nil {
		return err
	}
	if listen == "" {
		return demonstrate(ctx, client, os.Stdout)
	}

	hook := webhook{client: client, prefix: "webhook:", token: os.Getenv("WEBHOOK_TOKEN"), lease: lease}
	if hook.token == "" {
		return errors.New("set WEBHOOK_TOKEN, or anyone could post as any device")
	}
	listener, err := net.Listen("tcp", listen)
	if err != nil {
		return err
	}
	fmt.Printf("http://%v\n", listener.Addr())
	return hook.serve(ctx, listener)
}
