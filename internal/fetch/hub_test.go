package fetch

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	pinnedPath = "/someone/small/resolve/c0ffee/weights"
	mainPath   = "/someone/small/resolve/main/weights"
	token      = "hf_madeUpForTests"
)

func wantList[T comparable](t *testing.T, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: %v, want %v", what, got, want)
	}
}

// byRevision answers requests for the pinned commit and for main differently.
func byRevision(pinned, main http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		map[string]http.HandlerFunc{pinnedPath: pinned, mainPath: main}[r.URL.Path](w, r)
	}
}

func answer(code int, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for header := range slices.Chunk(headers, 2) {
			w.Header().Set(header[0], header[1])
		}
		w.WriteHeader(code)
	}
}

func mustGet(t *testing.T, d downloader) {
	t.Helper()
	if _, err := small.get(t.Context(), d); err != nil {
		t.Fatal(err)
	}
}

func TestLaterCommitBreaksNothing(t *testing.T) {
	h := newHub(t, byRevision(serve, send(make([]byte, len(content)))))
	mustGet(t, hasty)
	wantList(t, "requests", h.paths, pinnedPath)
}

func TestMirrorWithOnlyMain(t *testing.T) {
	for name, pinned := range map[string]http.HandlerFunc{
		"404": status(404), "403": status(403), "502": status(502),
		"a short page": send([]byte("<html>")), "a long page": send(make([]byte, 2*len(content))),
	} {
		t.Run(name, func(t *testing.T) {
			h := newHub(t, byRevision(pinned, serve))
			mustGet(t, hasty)
			wantList(t, "revisions", slices.Compact(h.paths), pinnedPath, mainPath)
		})
	}
}

func TestErrorNamesBothRevisions(t *testing.T) {
	newHub(t, byRevision(status(404), send(make([]byte, len(content)))))
	_, err := small.get(t.Context(), hasty)
	wantError(t, err, "c0ffee/weights answered 404", "on main", "SHA-256")
}

// clocked returns a downloader that notes its waits and does not sit them out.
func clocked(waits *[]time.Duration) downloader {
	d := hasty
	d.after = func(wait time.Duration) <-chan time.Time {
		*waits = append(*waits, wait)
		return time.After(0)
	}
	return d
}

func TestWaitsAsLongAsTheServerAsks(t *testing.T) {
	for name, c := range map[string]struct {
		answer http.HandlerFunc
		want   time.Duration
	}{
		"the hub's header":   {answer(429, "RateLimit", `"resolvers";r=0;t=55`, "Retry-After", "7"), 56 * time.Second},
		"the limit that ran": {answer(429, "RateLimit", `"api";r=10;t=9, "resolvers"; r=0; t=300`), 301 * time.Second},
		"requests are left":  {answer(429, "RateLimit", `"resolvers";r=5;t=55`, "Retry-After", "7"), 8 * time.Second},
		"seconds":            {answer(503, "Retry-After", "120"), 121 * time.Second},
		"a date":             {answer(429, "Date", "Wed, 21 Oct 2015 07:28:00 GMT", "Retry-After", "Wed, 21 Oct 2015 07:28:30 GMT"), 31 * time.Second},
		"a date gone by":     {answer(429, "Retry-After", "Wed, 21 Oct 2015 07:28:30 GMT"), hasty.pause},
		"nonsense":           {answer(429, "Retry-After", "-5"), hasty.pause},
	} {
		t.Run(name, func(t *testing.T) {
			var waits []time.Duration
			newHub(t, c.answer, serve)
			mustGet(t, clocked(&waits))
			wantList(t, "waits", waits, c.want)
		})
	}
}

func TestRateLimitIsNotDodgedOrWaitedOutForEver(t *testing.T) {
	for seconds, requests := range map[string]int{"10": hasty.tries, "3600": 1, strings.Repeat("9", 30): 1} {
		h := newHub(t, answer(429, "Retry-After", seconds))
		_, err := small.get(t.Context(), clocked(new([]time.Duration)))
		wantError(t, err, "429", "asks for a wait of", "HF_TOKEN")
		wantList(t, "requests", h.paths, slices.Repeat([]string{pinnedPath}, requests)...)
	}
}

func TestCancellingEndsAWait(t *testing.T) {
	newHub(t, answer(429, "Retry-After", "300"))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	d := hasty
	d.progress = func(string, int64, int64) { cancel() } // it is told before the wait
	if _, err := small.get(ctx, d); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestTokenVariables(t *testing.T) {
	for name, c := range map[string]struct {
		env  map[string]string
		want string
	}{
		"none":           {nil, ""},
		"with a newline": {map[string]string{"HF_TOKEN": token + "\r\n", "HUGGING_FACE_HUB_TOKEN": "other"}, "Bearer " + token},
		"the older name": {map[string]string{"HUGGING_FACE_HUB_TOKEN": token}, "Bearer " + token},
		"turned off":     {map[string]string{"HF_TOKEN": token, "HF_HUB_DISABLE_IMPLICIT_TOKEN": "1"}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHub(t, serve)
			for variable, value := range c.env {
				t.Setenv(variable, value)
			}
			mustGet(t, newDownloader(nil))
			wantList(t, "authorisation", h.tokens, c.want)
		})
	}
}

func withToken(token string) downloader {
	d := hasty
	d.token = token
	return d
}

func TestTokenStaysWithTheHub(t *testing.T) {
	var elsewhere []string
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		elsewhere = append(elsewhere, r.Header.Get("Authorization"))
		answer(302, "Location", os.Getenv("HF_ENDPOINT")+"back")(w, r)
	}))
	defer other.Close()
	h := newHub(t, answer(307, "Location", "/renamed"), answer(302, "Location", other.URL), serve)
	mustGet(t, withToken(token))
	wantList(t, "at the hub, after its own redirect, and after another's", h.tokens, "Bearer "+token, "Bearer "+token, "")
	wantList(t, "at another port", elsewhere, "")
}

func TestTokenGoesToNoSubdomainOrPlainHTTP(t *testing.T) {
	first := httptest.NewRequest(http.MethodGet, "https://hub.invalid/file", nil)
	for _, target := range []string{"https://cdn.hub.invalid/file", "http://hub.invalid/file"} {
		next := httptest.NewRequest(http.MethodGet, target, nil)
		next.Header.Set("Authorization", "Bearer "+token)
		if err := keepTokenAtHome(next, []*http.Request{first}); err != nil {
			t.Fatal(err)
		}
		if next.Header.Get("Authorization") != "" {
			t.Errorf("%s gets the token", target)
		}
	}
}

func TestStaleTokenIsLeftOut(t *testing.T) {
	h := newHub(t, status(401), serve)
	mustGet(t, withToken(token))
	wantList(t, "authorisation", h.tokens, "Bearer "+token, "")
}

func TestMirrorKeepsItsOwnPassword(t *testing.T) {
	h := newHub(t, serve)
	t.Setenv("HF_ENDPOINT", strings.Replace(os.Getenv("HF_ENDPOINT"), "//", "//a:b@", 1))
	mustGet(t, withToken(token))
	wantList(t, "authorisation", h.tokens, "Basic YTpi")
}

func TestNoMessageShowsTheToken(t *testing.T) {
	newHub(t, answer(302, "Location", "/again?key="+token))
	for value, cause := range map[string]string{token: "redirects", token + "\nmore": "HF_TOKEN has"} {
		_, err := small.get(t.Context(), withToken(value))
		wantError(t, err, cause)
		if err != nil && strings.Contains(err.Error(), token) {
			t.Errorf("the token is in %q", err)
		}
	}
}

func TestOfflineVariables(t *testing.T) {
	for _, c := range []struct{ hub, transformers, forbiddenBy string }{
		{"ON", "", "HF_HUB_OFFLINE"}, {"", "1", "TRANSFORMERS_OFFLINE"}, {"0", "1", ""}, {"", "no", ""},
	} {
		h := newHub(t, serve)
		t.Setenv("HF_HUB_OFFLINE", c.hub)
		t.Setenv("TRANSFORMERS_OFFLINE", c.transformers)
		if c.forbiddenBy == "" {
			mustGet(t, hasty)
			continue
		}
		_, err := small.get(t.Context(), hasty)
		wantError(t, err, c.forbiddenBy)
		wantList(t, "requests", h.paths)
	}
}

func TestHubCacheIsFoundThroughHomeAndVariables(t *testing.T) {
	for _, c := range []struct{ variable, value, folder string }{
		{"HF_HOME", "~/hf", "hf/hub"},
		{"HF_HOME", "$PLACE/hf", "there/hf/hub"},
		{"HF_HOME", "~/$OCC_NOT_SET", "$OCC_NOT_SET/hub"},
		{"HF_HUB_CACHE", "${PLACE}2", "there2"},
		{"XDG_CACHE_HOME", "~", "huggingface/hub"},
		{"HF_HOME", "", ".cache/huggingface/hub"},
	} {
		t.Run(c.variable+"="+c.value, func(t *testing.T) {
			h, home := newHub(t, serve), t.TempDir()
			for _, name := range []string{"HF_HUB_CACHE", "HUGGINGFACE_HUB_CACHE", "HF_HOME", "XDG_CACHE_HOME"} {
				t.Setenv(name, "")
			}
			t.Setenv("HOME", home)
			t.Setenv("USERPROFILE", home)
			t.Setenv("PLACE", filepath.Join(home, "there"))
			t.Setenv(c.variable, c.value)
			write(t, filepath.Join(home, c.folder, "models--someone--small", "snapshots", "a", "weights"), content)
			mustGet(t, hasty)
			wantList(t, "requests", h.paths)
		})
	}
}
