package eval

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/occ/occ/internal/atomicfile"
	"github.com/occ/occ/predictor"
)

// revision is part of the key of each kept pass. Raise it with any change to
// what a pass gives.
const revision = 1

// A runner hands out the results of passes. It runs each at most once, and not
// at all if the cache has it.
type runner struct {
	*Config
	slots chan struct{} // one for each job

	mu          sync.Mutex
	results     map[string]func() (*result, error) // by file
	done, total int64
	ran, reused int
}

func newRunner(c *Config) (*runner, error) {
	r := &runner{Config: c, slots: make(chan struct{}, c.Jobs), results: map[string]func() (*result, error){}}
	return r, os.MkdirAll(c.Cache, 0o777)
}

// result returns that of p on the cell's segment.
func (r *runner) result(ctx context.Context, c *cell, p pass) (*result, error) {
	model := r.Plain
	switch {
	case p.kind == streamKind:
		model = r.Stream
	case p.alpha == 0:
		p = pass{kind: losslessKind}
	case p.kind == dropoutKind:
		p.seed = [2]uint64{r.Seed, uint64(c.segment.index)}
	}
	key := sha256.Sum256(fmt.Appendln(nil, revision, model.Fingerprint(), p.kind, p.alpha, p.setting, p.seed, c.segment.symbols))
	file := filepath.Join(r.Cache, fmt.Sprintf("%x.json", key[:16]))

	r.mu.Lock()
	get, ok := r.results[file]
	if !ok {
		get = sync.OnceValues(func() (*result, error) {
			if kept := r.load(file); kept != nil {
				return kept, nil
			}
			return r.run(ctx, c, p, model, file)
		})
		r.results[file] = get
	}
	r.mu.Unlock()
	return get()
}

// load returns nil for a file that is missing or damaged: its pass is run again.
func (r *runner) load(file string) *result {
	var kept result
	if data, err := os.ReadFile(file); err != nil || json.Unmarshal(data, &kept) != nil || kept.Symbols < 1 {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.reused++
	return &kept
}

func (r *runner) run(ctx context.Context, c *cell, p pass, model predictor.Model, file string) (*result, error) {
	r.slots <- struct{}{}
	defer func() { <-r.slots }()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	start, spell := time.Now(), model.Tokenizer().Bytes
	t, err := p.run(model, c.segment, func(symbol int) error {
		r.advance(c, int64(len(spell(symbol))))
		return ctx.Err()
	})
	if err != nil {
		return nil, fmt.Errorf("%s, %s: %w", c.segment.name, p, err)
	}
	res := p.summarize(t)
	data, err := json.Marshal(res)
	if err != nil {
		return nil, err
	}
	if err := atomicfile.WriteFile(file, data, 0o666); err != nil {
		return nil, err
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ran++; r.Pass != nil {
		r.Pass(fmt.Sprintf("pass %d: %s, %s: outage rate %.4f in %.1f s",
			r.ran, c.segment.name, p, res.outageRate(), time.Since(start).Seconds()))
	}
	return res, nil
}

// advance counts up to n more bytes of a cell as done.
func (r *runner) advance(c *cell, n int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	n = min(n, c.left)
	c.left -= n
	if r.done += n; r.Progress != nil {
		r.Progress(r.done, r.total)
	}
}
