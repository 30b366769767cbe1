package fetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// longestWait is the most that a server may ask for. The hub renews its limits every five minutes.
const longestWait = 6 * time.Minute

// A downloader gets files over HTTP. Its default client honours the proxy variables.
type downloader struct {
	progress Progress
	token    string
	tries    int           // in a row that may bring nothing new
	pause    time.Duration // after the first such try; it doubles with each
	stall    time.Duration // the longest wait for a byte
	after    func(time.Duration) <-chan time.Time
}

func newDownloader(progress Progress) downloader {
	return downloader{progress: progress, token: hubToken(), tries: 5, pause: 250 * time.Millisecond, stall: time.Minute, after: time.After}
}

// A finalError is one that another try would not mend.
type finalError struct{ error }

// download gets f from url and moves it to path, whose lock the caller holds.
// What has arrived stays in a partial file, from which a later call resumes.
func (d downloader) download(ctx context.Context, url string, f file, path string) error {
	partial := path + ".partial"
	_, err := os.Stat(partial)
	inherited := err == nil
	if err := d.fill(ctx, url, f, partial); err != nil {
		return err
	}
	if err := checkFile(ctx, partial, f.sha256); errors.Is(err, errHash) {
		if err := os.Remove(partial); err != nil {
			return unwritable(err)
		}
		if inherited { // the fault may lie in what a crash left
			return d.download(ctx, url, f, path)
		}
		return fmt.Errorf("the server sent another file (check HF_ENDPOINT and any proxy): %w", err)
	} else if err != nil {
		return err
	}
	return os.Rename(partial, path)
}

// fill tries until the partial file has the size of f.
func (d downloader) fill(ctx context.Context, url string, f file, partial string) error {
	out, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return unwritable(err)
	}
	defer out.Close()
	have, err := out.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}

	for failures, most := 0, have; have < f.size; {
		have, err = d.try(ctx, url, f, out, have)
		if err == nil {
			break
		}
		if final := (finalError{}); errors.As(err, &final) {
			return final.error
		}
		if have > most {
			failures, most = 0, have
		} else if failures++; failures == d.tries {
			return fmt.Errorf("gave up after %d tries (check the network, or set HTTPS_PROXY or HF_ENDPOINT): %w", d.tries, err)
		}
		pause := d.pause << failures / 2
		if answer := (statusError{}); errors.As(err, &answer) && answer.wait > 0 {
			if answer.wait > longestWait {
				return err
			}
			pause = answer.wait + time.Second // it may have been rounded down
			d.report(f, have)                 // so that the user sees what the wait is for
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-d.after(pause):
		}
	}
	if err := errors.Join(out.Sync(), out.Close()); err != nil {
		return unwritable(err)
	}
	return nil
}

// try makes one request for all but the first have bytes of f, and returns how
// many bytes out then holds.
func (d downloader) try(ctx context.Context, url string, f file, out io.WriterAt, have int64) (int64, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(d.stall, func() { cancel(fmt.Errorf("nothing arrived for %v", d.stall)) })
	defer watchdog.Stop()

	body, have, err := request(ctx, url, d.token, have)
	if err != nil {
		return have, cmp.Or(context.Cause(ctx), err)
	}
	defer body.Close()

	buffer := make([]byte, 256<<10)
	for have < f.size {
		n, err := body.Read(buffer[:min(int64(len(buffer)), f.size-have)])
		if _, err := out.WriteAt(buffer[:n], have); err != nil {
			return have, finalError{unwritable(err)}
		}
		have += int64(n)
		d.report(f, have)
		watchdog.Reset(d.stall)
		if err != nil && have < f.size {
			return have, cmp.Or(context.Cause(ctx), fmt.Errorf("cut off after %d of %d bytes: %w", have, f.size, err))
		}
	}
	return have, nil
}

func (d downloader) report(f file, have int64) {
	if d.progress != nil {
		d.progress(f.name, have, f.size)
	}
}
