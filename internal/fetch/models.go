package fetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A model is a checkpoint on Hugging Face's hub.
type model struct {
	name, repository string
	commit           string // that has the files
	files            []file
}

type file struct {
	name   string
	size   int64
	sha256 string
}

var (
	tokenizerFile = file{"tokenizer.json", 1355256, "8414cab924d8b9b33013f0d221c5862f365ee9be39c5c2bfae8a5a9e970478a6"}
	smolTokenizer = file{"tokenizer.json", 2104556, "9ca9acddb6525a194ec8ac7a87f24fbba7232a9a15ffa1af0c1224fcd888e47c"}
)

var models = []model{
	{"gpt2", "openai-community/gpt2", "607a30d783dfa663caf39e06633721c8d4cfcd7e", []file{
		{"config.json", 665, "0daed7749b4f02b8f76240d5444551d7b08712dab4d0adb8239c56ba823bb7b4"},
		tokenizerFile,
		{"model.safetensors", 548105171, "248dfc3911869ec493c76e65bf2fcf7f615828b0254c12b473182f0f81d3a707"},
	}},
	{"distilgpt2", "distilbert/distilgpt2", "2290a62682d06624634c1f46a6ad5be0f47f38aa", []file{
		{"config.json", 762, "4ec5947c1d59fee6212cdf3b0ec1a53eac02092554c5ff0a733488cbd2c64f3a"},
		tokenizerFile,
		{"model.safetensors", 352824413, "e1ff18884359fe8beb795a5f414feb85a6ce3d929ad019c0d958c039d2b94a1b"},
	}},
	{"smollm2", "HuggingFaceTB/SmolLM2-135M", "93efa2f097d58c2a74874c7e644dbc9b0cee75a2", []file{
		{"config.json", 704, "1d556eab73b69c7f11f64c557a2f9c6f440bd4c6b89bb2584a6b498c92603843"},
		smolTokenizer,
		{"model.safetensors", 269060552, "80521b40281d6ce74e35c9282c22539e75aa0ac8578892b2a59955ef78d55da1"},
	}},
	{"smollm2-360m", "HuggingFaceTB/SmolLM2-360M", "f8027fd0eaeea54caa13c31d31b9fdc459c38b49", []file{
		{"config.json", 689, "34f7801487078de7e434e19162c497e5cc6ff397080e40e8586627cb68a5168a"},
		smolTokenizer,
		{"model.safetensors", 723674912, "7aaff6661428bed033abba9522bec81938678642cca3181fe752b6ca9e1e540f"},
	}},
}

// IsGPT2 reports whether name is that of a model of GPT-2's family.
func IsGPT2(name string) bool { return name == "gpt2" || name == "distilgpt2" }

// Names returns the names that [Model] knows.
func Names() []string {
	var names []string
	for _, m := range models {
		names = append(names, m.name)
	}
	return names
}

// An Entry describes a model that can be fetched.
type Entry struct {
	Name   string
	Folder string // where it is, or will be
	Size   int64  // of its files, in bytes
	Cached bool   // whether all its files are there
}

// List returns an entry for each of [Names]. It does not hash the files.
func List() ([]Entry, error) {
	var entries []Entry
	for _, m := range models {
		folder, err := m.folder()
		if err != nil {
			return nil, err
		}
		entry := Entry{Name: m.name, Folder: folder, Cached: true}
		for _, f := range m.files {
			info, err := os.Stat(filepath.Join(folder, f.name))
			entry.Cached = entry.Cached && err == nil && info.Size() == f.size
			entry.Size += f.size
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

// Model returns the folder that holds the named checkpoint, after getting any
// file that is missing or has changed.
func Model(ctx context.Context, name string, progress Progress) (folder string, err error) {
	i := slices.IndexFunc(models, func(m model) bool { return m.name == name })
	if i < 0 {
		return "", fmt.Errorf("unknown model %q: the names are %s", name, strings.Join(Names(), ", "))
	}
	return models[i].get(ctx, newDownloader(progress))
}

func (m model) folder() (string, error) {
	dir, err := Dir()
	return filepath.Join(dir, "models", m.name), err
}

func (m model) get(ctx context.Context, d downloader) (string, error) {
	folder, err := m.folder()
	if err != nil {
		return "", err
	}
	for _, f := range m.files {
		if err := m.getFile(ctx, d, f, filepath.Join(folder, f.name)); err != nil {
			return "", fmt.Errorf("getting %s of %s: %w", f.name, m.name, cmp.Or(ctx.Err(), err))
		}
	}
	return folder, nil
}

func (m model) getFile(ctx context.Context, d downloader, f file, path string) error {
	if intact(ctx, path, f.sha256) { // with no lock, so that a read-only cache works
		return nil
	}
	unlock, err := Lock(ctx, path)
	if err != nil {
		return err
	}
	defer unlock()
	if intact(ctx, path, f.sha256) { // another process got it meanwhile
		return nil
	}

	if !m.takeFromHubCache(ctx, f, path) {
		if variable := offlineBy(); variable != "" {
			return fmt.Errorf("it is missing from the cache or damaged, and %s forbids a download", variable)
		}
		if err := m.download(ctx, d, f, path); err != nil {
			if d.token != "" {
				return secretError{err, d.token}
			}
			return err
		}
	}
	stamp(path, f.sha256)
	return nil
}

// download asks for the pinned commit, which no later one can change, and then
// for main, which is all that some mirrors serve. The hash guards both.
func (m model) download(ctx context.Context, d downloader, f file, path string) error {
	from := func(revision string) error {
		return d.download(ctx, hubEndpoint()+"/"+m.repository+"/resolve/"+revision+"/"+f.name, f, path)
	}
	pinned := from(m.commit)
	if !lacksFile(pinned) {
		return pinned
	}
	if err := from("main"); err != nil {
		return fmt.Errorf("at the pinned commit, %w; on main, %w", pinned, err)
	}
	return nil
}

// lacksFile reports whether the server answered with something else than the
// file. For any other failure, another revision would fare no better.
func lacksFile(err error) bool {
	if answer := (statusError{}); errors.As(err, &answer) {
		return answer.status != http.StatusTooManyRequests && answer.wait == 0
	}
	return errors.Is(err, errHash) || errors.Is(err, io.EOF)
}

// takeFromHubCache links or copies f to path, if Hugging Face's libraries have it.
func (m model) takeFromHubCache(ctx context.Context, f file, path string) bool {
	for _, repository := range []string{m.repository, m.name} { // the bare name is the older one
		snapshots := filepath.Join(hubCache(), "models--"+strings.ReplaceAll(repository, "/", "--"), "snapshots")
		revisions, _ := os.ReadDir(snapshots)
		for _, revision := range revisions {
			source, err := filepath.EvalSymlinks(filepath.Join(snapshots, revision.Name(), f.name))
			if err != nil || checkFile(ctx, source, f.sha256) != nil {
				continue
			}
			if os.Link(source, path) == nil ||
				WriteFile(path, func(w io.Writer) error { return copyFile(ctx, w, source, f.sha256) }) == nil {
				return true
			}
		}
	}
	return false
}
