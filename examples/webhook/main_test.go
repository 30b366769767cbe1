//go:build servers && unix

package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/servertest"
)

const token = "secret"

// TestMain lets a test start this binary as a collector.
func TestMain(m *testing.M) {
	if os.Getenv("OCC_TEST_CHILD") != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

func startRedis(t *testing.T) (string, *redis.Client) {
	address, _ := servertest.Redis(t)
	client := redis.NewClient(&redis.Options{Addr: address})
	t.Cleanup(func() { _ = client.Close() })
	return address, client
}

func startCollector(t *testing.T, server, lease string) (*os.Process, string) {
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-redis", server, "-listen", "127.0.0.1:0", "-lease", lease)
	cmd.Env = append(os.Environ(), "OCC_TEST_CHILD=1", "WEBHOOK_TOKEN="+token)
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	url, err := bufio.NewReader(stdout).ReadString('\n')
	require.NoError(t, err)
	return cmd.Process, strings.TrimSpace(url)
}

// requireInOrder checks the stream, and returns how many of its messages are repeats.
func requireInOrder(t *testing.T, client *redis.Client, sent [][]byte) (repeats int) {
	entries, err := client.XRange(t.Context(), "webhook:messages", "-", "+").Result()
	require.NoError(t, err)
	highest := 0
	for _, entry := range entries {
		number, err := strconv.Atoi(entry.Values["number"].(string))
		require.NoError(t, err)
		require.LessOrEqual(t, number, highest+1, "a message was skipped")
		require.Equal(t, string(sent[number-1]), entry.Values["data"])
		highest = max(highest, number)
	}
	require.Len(t, sent, highest)
	return len(entries) - highest
}

func TestServerTwoCollectorsDeliverEachMessageOnce(t *testing.T) {
	server, client := startRedis(t)
	_, a := startCollector(t, server, "1m")
	_, b := startCollector(t, server, "1m")
	p, sent := provider{urls: []string{a, b}, token: token}, readings(600)
	require.NoError(t, p.carry(t.Context(), "pump", sent, func(int) {}))
	require.Zero(t, requireInOrder(t, client, sent))

	_, err := p.post(t.Context(), a, post{"pump", []byte("noise")})
	require.ErrorContains(t, err, "400")
	_, err = p.post(t.Context(), a, post{"", []byte("no device")})
	require.ErrorContains(t, err, "400")
	p.token = "wrong"
	_, err = p.post(t.Context(), a, post{"pump", []byte("noise")})
	require.ErrorContains(t, err, "401")
}

func TestServerACollectorIsKilledWhileItHoldsTheLock(t *testing.T) {
	server, client := startRedis(t)
	victim, a := startCollector(t, server, "2s")
	_, b := startCollector(t, server, "2s")
	p, sent := provider{urls: []string{a, b}, token: token}, readings(600)
	lock := fmt.Sprintf("webhook:{x%x}:lock", "receiver/pump")
	killed := false
	require.NoError(t, p.carry(t.Context(), "pump", sent, func(turn int) {
		if turn != 10 {
			return
		}
		// Keep the victim busy, and freeze it until it is caught with the lock.
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go func() {
			for ctx.Err() == nil {
				_, _ = p.post(ctx, a, post{"pump", []byte("noise")})
			}
		}()
		for giveUp := time.Now().Add(time.Minute); !killed && time.Now().Before(giveUp); time.Sleep(3 * time.Millisecond) {
			require.NoError(t, victim.Signal(syscall.SIGSTOP))
			time.Sleep(10 * time.Millisecond)
			if killed = client.Exists(ctx, lock).Val() == 1; killed {
				require.NoError(t, victim.Kill())
			} else {
				require.NoError(t, victim.Signal(syscall.SIGCONT))
			}
		}
	}))
	require.True(t, killed)
	require.Less(t, requireInOrder(t, client, sent), datagramSize, "at most one datagram is repeated")
}

func TestServerDemonstration(t *testing.T) {
	_, client := startRedis(t)
	var out strings.Builder
	require.NoError(t, demonstrate(t.Context(), client, &out))
	require.Contains(t, out.String(), "stopping the first collector\n600 of 600 messages arrived")
	require.Zero(t, client.DBSize(t.Context()).Val(), "it leaves keys behind")
}
