package uplink

import (
	"bytes"
	"flag"
	"io/fs"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var soakMessages = flag.Int("soak", 20_000, "the number of messages in TestSoak")

func folderSize(t *testing.T, dir string) (size int64) {
	require.NoError(t, filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			size += info.Size()
		}
		return err
	}))
	return size
}

// TestSoak runs both ends on the disk over a bad link, and kills them now and then.
func TestSoak(t *testing.T) {
	const atOnce, page = 100, 5000
	dir := t.TempDir()
	disk, err := NewDiskStore(dir)
	require.NoError(t, err)
	s := newSim(t, 1, 340, Config{Every: 3 * time.Second})
	s.senderDisk.Store, s.receiverDisk.Store = disk, disk
	s.killSender()
	s.killReceiver()
	s.up, s.down = path{loss: 0.2, burst: 0.3, repeat: 0.05, delay: 0.2}, path{loss: 0.2, repeat: 0.05, delay: 0.2}

	// The messages are made afresh at both ends, so that the test's own memory is flat too.
	var expected [][]byte
	var received int64
	s.onMessage = func(m Message) {
		if received%page == 0 {
			expected = oddMessages(uint64(received), page)
		}
		if m.Number != received+1 || !bytes.Equal(m.Data, expected[received%page]) {
			require.Failf(t, "wrong message", "message %d is %+v", received+1, m)
		}
		received++
	}
	var kills int
	var heap, stored [2]float64 // the peaks in each half
	base := liveHeap()
	for sent := 0; sent < *soakMessages; sent += page {
		s.stream(oddMessages(uint64(sent), page), atOnce, func() {
			switch s.rng.IntN(100) {
			case 0:
				s.killSender()
				kills++
			case 1:
				s.killReceiver()
				kills++
			}
		})
		half := 2 * sent / *soakMessages
		heap[half], stored[half] = max(heap[half], liveHeap()-base), max(stored[half], float64(folderSize(t, dir)))
	}
	s.finish()
	require.GreaterOrEqual(t, received, int64(*soakMessages))
	require.Equal(t, s.sender.Stats().Accepted, received)
	t.Logf("%d messages, %d kills; peaks in each half: %.0f bytes of memory, %.0f on disk", received, kills, heap, stored)
	require.Less(t, stored[1], 2e6)
	require.Less(t, heap[1], heap[0]+4e6, "it varies with the place in the epoch, and includes the model's shared tables")
}
