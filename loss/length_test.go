package loss_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
)

func TestKeepLength(t *testing.T) {
	checkExamples(t, []example{
		marked("zeros pad", "v=0.5", "v=«21.37→21.00» v=«-0.26→0.000» v=«9.96→10.0» v=«1.26e1→1.30e1» v=«-4.5e-05→0.000000»\n", ""),
		marked("a number that shrinks", "v=0.15", `{"v":«10.02→9.900»}`, ""),
		marked("no room", "v=0.5 n=4", "v=9.7 n=10 n=-2 n=«23→24»\n", ""),
		marked("an unknown binary protocol", "v=0.5", "\x00\x00\x00\x22{\"v\":«1.26→1.00»}¦\x00\x23{\"v\":«1.26→1.00»}\x00\x06v=1.262,\x00", "binary data"),
	}, occ.WithKeepLength(true))
	checkExamples(t, []example{
		marked("binary data by itself", "v=0.5", "\x00\x01\n v=«21.37→21.00»\n", ""),
		marked("PDF by itself", "v=0.5", "%PDF-1.4\nv=«21.37→21.00»\n", ""),
	})
	checkExamples(t, []example{marked("plain lines", "v=0.5", "\x00\x01\n v=«21.37→21.0»\n", "")}, occ.WithKeepLength(false))
}

func TestNoRuleChangesALengthThatIsKept(t *testing.T) {
	rule := ruleFunc(func(loss.Piece) []loss.Edit {
		return []loss.Edit{{Start: 0, End: 1, Choices: []string{""}}, {Start: 1, End: 3, Choices: []string{"e", "xy", "the"}}}
	})
	assert.Equal(t, "axy", send(t, "abc", occ.WithLoss(rule), occ.WithKeepLength(true)))
}

func TestAConnKeepsLengthsUnlessItCarriesPlainLines(t *testing.T) {
	for want, opts := range map[string][]occ.Option{"v=21.00 v=9.7\n": nil, "v=21.0 v=10.0\n": {occ.WithKeepLength(false)}} {
		near, far := net.Pipe()
		sender, receiver := must(occ.NewConn(near, append(opts, occ.WithLoss(must(loss.Within("v=0.5"))))...)), must(occ.NewConn(far))
		go func() {
			_, err := io.WriteString(sender, "v=21.37 v=9.7\n")
			assert.NoError(t, err)
			assert.NoError(t, sender.CloseWrite())
		}()
		assert.Equal(t, want, string(must(io.ReadAll(receiver))))
		near.Close()
		far.Close()
	}
}

// bodies returns texts with n readings of temp each, in several formats. The
// readings, and only they, have a full stop.
func bodies(n int) []string {
	rng := rand.New(rand.NewPCG(5, 5))
	var all []string
	for _, format := range []string{"w dewtemp=%[1]d,temp=%.2[2]f 17000000%[1]d\n", `{"n":%d,"temp":%.2f}` + "\n", "%d,%.2f\n"} {
		var body strings.Builder
		if format[0] == '%' {
			body.WriteString("n,temp\n")
		}
		for i := range n {
			fmt.Fprintf(&body, format, 11+i, -5+30*rng.Float64())
		}
		all = append(all, body.String())
	}
	return all
}

var readingPattern = regexp.MustCompile(`-?\d+\.\d+`)

// checkBody checks that only the readings have changed, within a tolerance of 2, and most of them.
func checkBody(t *testing.T, sent, got string) {
	t.Helper()
	require.Len(t, got, len(sent))
	require.Equal(t, readingPattern.ReplaceAllString(sent, ""), readingPattern.ReplaceAllString(got, ""))
	changed, received := 0, readingPattern.FindAllString(got, -1)
	for i, reading := range readingPattern.FindAllString(sent, -1) {
		if checkBound(t, reading, received[i], "2"); reading != received[i] {
			changed++
		}
	}
	assert.Greater(t, changed, len(received)*2/3, "%s", got)
}

// A slowReader makes net/http write chunks that end anywhere in a line.
type slowReader struct{ io.Reader }

func (r slowReader) Read(p []byte) (int, error) { return r.Reader.Read(p[:min(len(p), 157)]) }

func TestBeneathHTTP(t *testing.T) {
	// Column 2 would match the Content-Length, if rules saw it.
	lossy := occ.WithLoss(must(loss.Within("temp=2", "2=2")), loss.WordsOnly())
	listener := must(occ.NewListener(must(net.Listen("tcp", "127.0.0.1:0")), lossy))
	received, texts := make(chan string, 100), bodies(250)
	server := http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		assert.NoError(t, err)
		assert.Equal(t, "Plain, Words temp=21.37", r.Header.Get("Note"))
		assert.Equal(t, "temp=21.37", r.URL.RawQuery)
		received <- string(body)
		reply := texts[len(r.URL.Path)-1]
		if r.ContentLength >= 0 {
			w.Header().Set("Content-Length", fmt.Sprint(len(reply)))
		}
		_, err = io.WriteString(w, reply)
		assert.NoError(t, err)
	})}
	go server.Serve(listener) //nolint:errcheck // it returns an error when it is closed
	defer server.Close()
	dials := 0
	client := http.Client{Timeout: time.Minute, Transport: &http.Transport{MaxConnsPerHost: 1, DialContext: func(_ context.Context, network, addr string) (net.Conn, error) {
		dials++
		return occ.NewConn(must(net.Dial(network, addr)), lossy)
	}}}
	defer client.CloseIdleConnections()

	for i, text := range texts {
		for _, body := range []io.Reader{nil, strings.NewReader(text), slowReader{strings.NewReader(text)}} {
			method := http.MethodPost
			if body == nil {
				method = http.MethodHead
			}
			request := must(http.NewRequest(method, "http://"+listener.Addr().String()+"/"+strings.Repeat("a", i)+"?temp=21.37", body))
			request.Header.Set("Note", "Plain, Words temp=21.37")
			response := must(client.Do(request))
			reply := must(io.ReadAll(response.Body))
			response.Body.Close()
			require.Equal(t, http.StatusOK, response.StatusCode)
			if got := <-received; body != nil {
				_, isChunked := body.(slowReader)
				require.Equal(t, isChunked, len(response.TransferEncoding) > 0)
				checkBody(t, text, strings.ToLower(got))
				checkBody(t, text, strings.ToLower(string(reply)))
			}
		}
	}
	assert.Equal(t, 1, dials)
}

func TestInsideTar(t *testing.T) {
	noise := make([]byte, 5000)
	must(rand.NewChaCha8([32]byte{}).Read(noise))
	var zipped bytes.Buffer
	z := zip.NewWriter(&zipped)
	must(io.WriteString(must(z.CreateHeader(&zip.FileHeader{Name: "stored"})), bodies(5)[0]))
	require.NoError(t, z.Close())
	// These must arrive exact: rows that only follow another file's header, noise, and text under a checksum.
	exact := []string{"1,21.37\n2,21.37\n", string(noise), zipped.String()}
	files := slices.Concat(bodies(40), exact, bodies(40))

	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	records := map[string]string{"comment": "a temp=21.37 b"}
	for _, file := range files {
		require.NoError(t, w.WriteHeader(&tar.Header{Name: "a temp=21.37 b", Size: int64(len(file)), PAXRecords: records}))
		must(io.WriteString(w, file))
	}
	require.NoError(t, w.Close())

	r := tar.NewReader(strings.NewReader(send(t, archive.String(), occ.WithLoss(must(loss.Within("temp=2"))))))
	for _, file := range files {
		assert.Equal(t, records, must(r.Next()).PAXRecords)
		if got := string(must(io.ReadAll(r))); slices.Contains(exact, file) {
			assert.Equal(t, file, got)
		} else {
			checkBody(t, file, got)
		}
	}
}
