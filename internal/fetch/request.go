package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A statusError is an answer that holds no file.
type statusError struct {
	url    string
	status int
	wait   time.Duration // that the server asks for before another try, or 0
}

func (e statusError) Error() string {
	text := fmt.Sprintf("%s answered %d %s", e.url, e.status, http.StatusText(e.status))
	if e.wait > 0 {
		text += fmt.Sprintf(", and asks for a wait of %v", e.wait)
	}
	if e.status == http.StatusTooManyRequests {
		text += " (the hub allows more to a valid HF_TOKEN)"
	}
	return text
}

// request asks for the bytes from offset on. A server may start at 0 instead.
func request(ctx context.Context, url, token string, offset int64) (body io.ReadCloser, start int64, err error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil || req.URL.Scheme != "http" && req.URL.Scheme != "https" {
		return nil, offset, finalError{errors.New("HF_ENDPOINT is not an http or https address")}
	}
	if strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, offset, finalError{errors.New("HF_TOKEN has a blank or another character that no token has")}
	}
	req.Header.Set("User-Agent", "occ")
	sendToken := token != "" && req.URL.User == nil // it would displace a mirror's own password
	if sendToken {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	if offset > 0 {
		req.Header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	}
	client := *http.DefaultClient
	client.CheckRedirect = keepTokenAtHome
	resp, err := client.Do(req)
	if err != nil {
		return nil, offset, err
	}
	status := resp.StatusCode
	if status == http.StatusOK {
		return resp.Body, 0, nil
	}
	if status == http.StatusPartialContent && strings.HasPrefix(resp.Header.Get("Content-Range"), fmt.Sprintf("bytes %d-", offset)) {
		return resp.Body, offset, nil
	}
	resp.Body.Close()

	err = statusError{req.URL.Redacted(), status, requestedWait(resp)}
	switch {
	case sendToken && (status == http.StatusUnauthorized || status == http.StatusForbidden):
		return request(ctx, url, "", offset) // the models are public, so a stale token need not stop us
	case status == http.StatusPartialContent, status == http.StatusRequestedRangeNotSatisfiable:
		return nil, 0, err // it cannot resume, so start again
	case status >= 500, status == http.StatusRequestTimeout, status == http.StatusTooManyRequests:
		return nil, offset, err
	}
	return nil, offset, finalError{err}
}

// keepTokenAtHome drops the token for good once a redirect leaves the first
// request's origin. Go's own rule would pass it to subdomains and other ports.
func keepTokenAtHome(req *http.Request, via []*http.Request) error {
	if len(via) >= 10 {
		return errors.New("stopped after 10 redirects")
	}
	for _, earlier := range via {
		if earlier.URL.Scheme != req.URL.Scheme || !strings.EqualFold(earlier.URL.Host, req.URL.Host) {
			req.Header.Del("Authorization")
		}
	}
	return nil
}

// spentLimit matches a limit in the hub's RateLimit header that has no requests
// left, as in `"resolvers";r=0;t=55`, and captures the seconds until it is renewed.
var spentLimit = regexp.MustCompile(`;\s*r\s*=\s*0\s*;\s*t\s*=\s*(\d+)`)

// requestedWait returns how long a server asks to be left alone, or 0.
func requestedWait(resp *http.Response) time.Duration {
	value := strings.TrimSpace(resp.Header.Get("Retry-After"))
	if match := spentLimit.FindStringSubmatch(resp.Header.Get("RateLimit")); match != nil && resp.StatusCode == http.StatusTooManyRequests {
		value = match[1]
	}
	// A number that is out of range comes back as the greatest.
	if seconds, err := strconv.ParseUint(value, 10, 31); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(seconds) * time.Second
	}
	date, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(resp.Header.Get("Date")) // the two clocks may differ
	if err != nil {
		now = time.Now()
	}
	return max(date.Sub(now).Round(time.Second), 0)
}

// A secretError hides a token that a server has echoed, as in the address of a redirect.
type secretError struct {
	error
	token string
}

func (e secretError) Error() string {
	return strings.ReplaceAll(e.error.Error(), e.token, "[HF_TOKEN]")
}
func (e secretError) Unwrap() error { return e.error }
