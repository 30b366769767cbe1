package fetch

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/occ/occ/internal/atomicfile"
)

var (
	content = bytes.Repeat([]byte("0123456789"), 1000)
	small   = model{"small", "someone/small", "c0ffee", []file{{"weights", int64(len(content)), sum(content)}}}
	hasty   = downloader{tries: 3, pause: time.Millisecond, stall: time.Minute, after: time.After}
)

func sum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

func write(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, data, 0o777)); err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Errorf("no error, want one with %q", parts)
		return
	}
	if strings.Contains(err.Error(), "\n") {
		t.Errorf("got %q, want one line", err)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("got %q, want %q in it", err, part)
		}
	}
}

// emptyCaches keeps a test away from the user's caches and settings.
func emptyCaches(t *testing.T) (dir string) {
	dir = t.TempDir()
	t.Setenv("OCC_CACHE", dir)
	t.Setenv("HF_HUB_CACHE", t.TempDir())
	for _, name := range []string{
		"HF_HUB_OFFLINE", "TRANSFORMERS_OFFLINE", "OCC_ONNXRUNTIME", "HF_TOKEN", "HUGGING_FACE_HUB_TOKEN", "HF_HUB_DISABLE_IMPLICIT_TOKEN",
	} {
		t.Setenv(name, "")
	}
	return dir
}

// A hub is a loopback server that answers with each handler in turn, and then
// with the last one for ever.
type hub struct {
	path  string // of the file in the cache
	mutex sync.Mutex
	// Of each request.
	ranges, paths, tokens []string
}

func newHub(t *testing.T, handlers ...http.HandlerFunc) *hub {
	h := &hub{path: filepath.Join(emptyCaches(t), "models", "small", "weights")}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h.mutex.Lock()
		h.paths, h.tokens = append(h.paths, r.URL.Path), append(h.tokens, r.Header.Get("Authorization"))
		handler := handlers[min(len(h.ranges), len(handlers)-1)]
		h.ranges = append(h.ranges, r.Header.Get("Range"))
		h.mutex.Unlock()
		handler(w, r)
	}))
	t.Cleanup(server.Close)
	t.Setenv("HF_ENDPOINT", server.URL+"/")
	return h
}

// get fetches the model, and checks the file and the ranges of all requests so far.
func (h *hub) get(t *testing.T, d downloader, ranges ...string) {
	t.Helper()
	if folder, err := small.get(t.Context(), d); err != nil || folder != filepath.Dir(h.path) {
		t.Fatalf("got %q, %v", folder, err)
	}
	if got, _ := os.ReadFile(h.path); !bytes.Equal(got, content) {
		t.Error("the file is wrong")
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if !slices.Equal(h.ranges, ranges) {
		t.Errorf("the requests had the ranges %q, want %q", h.ranges, ranges)
	}
}

func serve(w http.ResponseWriter, r *http.Request) {
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
}

func send(data []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(data) }
}

func status(code int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
}

func stall(w http.ResponseWriter, r *http.Request) {
	send(content[:3000])(w, r)
	w.(http.Flusher).Flush()
	<-r.Context().Done()
}

func TestDownloadThenOffline(t *testing.T) {
	h, d := newHub(t, serve), hasty
	var last string
	d.progress = func(file string, done, total int64) { last = fmt.Sprintln(file, done, total) }
	h.get(t, d, "")
	if last != "weights 10000 10000\n" {
		t.Errorf("the last progress was %q", last)
	}
	h.get(t, d, "")
	t.Setenv("HF_HUB_OFFLINE", "1")
	h.get(t, d, "")
}

func TestRetries(t *testing.T) {
	h := newHub(t, status(503), send(content[:1000]), status(429), send(content[:2000]), status(416), send(content[:3000]), serve)
	h.get(t, hasty, "", "", "bytes=1000-", "bytes=1000-", "bytes=2000-", "", "bytes=3000-")
}

func TestStall(t *testing.T) {
	h, d := newHub(t, stall, serve), hasty
	d.stall = time.Second
	h.get(t, d, "", "bytes=3000-")
}

func TestCancelThenResume(t *testing.T) {
	h, d := newHub(t, stall, serve), hasty
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	d.progress = func(_ string, done, _ int64) {
		if done == 3000 {
			cancel()
		}
	}
	if _, err := small.get(ctx, d); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	h.get(t, hasty, "", "bytes=3000-")
}

func TestFailuresLeaveNoFile(t *testing.T) {
	for want, handler := range map[string]http.HandlerFunc{
		"404":                      status(404),
		"gave up after 3 tries":    status(500),
		"cut off after 5 of 10000": send(content[:5]),
		"SHA-256":                  send(make([]byte, 3*len(content))),
	} {
		h := newHub(t, handler)
		_, err := small.get(t.Context(), hasty)
		wantError(t, err, "weights of small", want)
		if _, err := os.Stat(h.path); err == nil {
			t.Errorf("%s: the file is there", want)
		}
	}
}

func TestBadSettings(t *testing.T) {
	h := newHub(t, serve)
	_, err := Model(t.Context(), "gpt3", nil)
	wantError(t, err, `"gpt3"`, "distilgpt2")

	for _, c := range []struct{ variable, value string }{{"HF_ENDPOINT", "mirror"}, {"HF_HUB_OFFLINE", "True"}, {"OCC_CACHE", h.path + ".lock"}} {
		t.Setenv(c.variable, c.value)
		_, err = small.get(t.Context(), hasty)
		wantError(t, err, c.variable)
	}
}

func TestDamageIsMended(t *testing.T) {
	h := newHub(t, serve)
	write(t, h.path+".partial", []byte("junk"))
	leftover, err := atomicfile.Create(h.path, 0o666)
	if err != nil {
		t.Fatal(err)
	}
	leftover.Close()
	h.get(t, hasty, "bytes=4-", "")
	if _, err := os.Stat(leftover.Name()); err == nil {
		t.Error("a killed process's file is still there")
	}
	write(t, h.path, content[:5])
	h.get(t, hasty, "bytes=4-", "", "")
}

func TestOnlyAChangedFileIsHashedAgain(t *testing.T) {
	h := newHub(t, serve)
	h.get(t, hasty, "")
	before, err := os.Stat(h.path)
	if err != nil {
		t.Fatal(err)
	}
	write(t, h.path, make([]byte, len(content)))
	for _, later := range []time.Duration{0, time.Hour} {
		if err := os.Chtimes(h.path, time.Time{}, before.ModTime().Add(later)); err != nil {
			t.Fatal(err)
		}
		if got := intact(t.Context(), h.path, sum(content)); got != (later == 0) {
			t.Errorf("intact = %v for a file that is %v younger", got, later)
		}
	}
}

func TestHubCache(t *testing.T) {
	h := newHub(t, serve)
	snapshots := filepath.Join(os.Getenv("HF_HUB_CACHE"), "models--someone--small", "snapshots")
	write(t, filepath.Join(snapshots, "a", "weights"), []byte("another revision"))
	write(t, filepath.Join(snapshots, "b", "weights"), content)
	h.get(t, hasty)
	if err := os.RemoveAll(snapshots); err != nil {
		t.Fatal(err)
	}
	h.get(t, hasty)
}

// TestMain lets a test fetch the small model in a new process.
func TestMain(m *testing.M) {
	if os.Getenv("OCC_TEST_CHILD") == "" {
		m.Run()
	} else if _, err := small.get(context.Background(), hasty); err != nil {
		log.Fatal(err)
	}
}

func getInNewProcess(t *testing.T, env ...string) {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(append(os.Environ(), "OCC_TEST_CHILD=1"), env...)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}

// The loopback server plays the proxy, for a host that cannot exist.
func TestProxy(t *testing.T) {
	h := newHub(t, serve)
	getInNewProcess(t, "HTTP_PROXY="+os.Getenv("HF_ENDPOINT"), "HF_ENDPOINT=http://hub.invalid", "NO_PROXY=", "no_proxy=")
	h.get(t, hasty, "")
}

func TestProcessesShareOneDownload(t *testing.T) {
	h := newHub(t, func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(200 * time.Millisecond) // let the others start
		serve(w, r)
	})
	var children sync.WaitGroup
	for range 4 {
		children.Go(func() { getInNewProcess(t) })
	}
	children.Wait()
	h.get(t, hasty, "")
}

func TestList(t *testing.T) {
	h := newHub(t, serve)
	defer func(real []model) { models = real }(models)
	models = []model{small}
	for _, cached := range []bool{false, true} {
		got, err := List()
		if want := []Entry{{"small", filepath.Dir(h.path), 10000, cached}}; err != nil || !slices.Equal(got, want) {
			t.Errorf("got %v, %v, want %v", got, err, want)
		}
		h.get(t, hasty, "")
	}
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	write(t, path, content)
	err := WriteFile(path, func(w io.Writer) error {
		fmt.Fprint(w, "half")
		return io.ErrClosedPipe
	})
	got, _ := os.ReadFile(path)
	if !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v, want the writer's error", err)
	}
	if !bytes.Equal(got, content) {
		t.Errorf("the file has %d bytes, want the old %d", len(got), len(content))
	}
	if all, _ := os.ReadDir(filepath.Dir(path)); len(all) != 1 {
		t.Errorf("the folder holds %v", all)
	}
}
