package fetch

import (
	"archive/tar"
	"archive/zip"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A release is Microsoft's build of ONNX Runtime for one platform. The Python
// and Node packages hold different builds of it.
type release struct {
	name                  string // of the library, in the wheel and in the cache
	wheelTag, wheelSHA256 string
	npmMember, npmSHA256  string
}

var releases = map[string]release{
	"linux/amd64": {
		"libonnxruntime.so." + runtimeVersion,
		"manylinux_2_28_x86_64", "fc44112fbe06d7d689c57e11d3862031f64711007e4ee020f8eed5185fd2c1d3",
		"linux/x64/libonnxruntime.so.1", "f19a4da48c4c65e0cdccff82354482f657fa91a3455b66174195b94ca55b0e6f",
	},
	"linux/arm64": {
		"libonnxruntime.so." + runtimeVersion,
		"manylinux_2_28_aarch64", "8aa3b76b28c778a2b1dd660d34161adb1d508c9ccd04ff9dc80e26eca5df8467",
		"linux/arm64/libonnxruntime.so.1", "152fb7d2f4f06acc5a38627fbca3e56ba2a9b984cb060d2ac500ac272afbb9ba",
	},
	"darwin/arm64": {
		"libonnxruntime." + runtimeVersion + ".dylib",
		"macosx_14_0_arm64", "d586cbe89effc085a09d3341b3cfbd5c322517f9d397aeb20814af21433f2b36",
		"darwin/arm64/libonnxruntime.1.dylib", "9a362365243b56da98a2ad65128a32d6f8066d1f39ce697e0fce997adf0586dc",
	},
	"windows/amd64": {
		"onnxruntime.dll",
		"win_amd64", "e45f61e50d8650885452be538a00bb14a715e46a1bc3691000ce947e89ed0306",
		"win32/x64/onnxruntime.dll", "beb6e1edba0e74c132453fe4df113da2ea2b99ef8ea7dfc25696a872efd11c45",
	},
	"windows/arm64": {
		"onnxruntime.dll",
		"win_arm64", "dc9e2fe646a72829386a24ac9185a7a4e26d7dbe5dc433d41df063603c00bbc7",
		"win32/arm64/onnxruntime.dll", "14d1cd398fa5bc8b5c61bdfba899f17b40550012ec2884955ce656a5d8a8ff77",
	},
}

// isAt reports whether path holds one of the pinned builds. As the file is code,
// it is hashed each time.
func (r release) isAt(ctx context.Context, path string) bool {
	return checkFile(ctx, path, r.wheelSHA256) == nil || checkFile(ctx, path, r.npmSHA256) == nil
}

// A client is a package manager. It knows the user's mirror, proxy and
// certificates, and is asked only to save a package, never to install or run it.
type client struct {
	commands []string // the first that works is run
	args     []string
	member   string // the library's path in the package
	sha256   string
	unpack   func(archive, member string, use func(io.Reader) error) error
}

func (r release) clients() []client {
	return []client{{
		commands: []string{"pip3", "pip", "python3 -m pip", "python -m pip", "py -m pip"},
		args: []string{"download", "--no-deps", "--only-binary", ":all:", "--platform", r.wheelTag,
			"--python-version", "3.12", "--dest", ".", "--retries", "2", "--no-input",
			"--disable-pip-version-check", "onnxruntime==" + runtimeVersion},
		member: "onnxruntime/capi/" + r.name, sha256: r.wheelSHA256, unpack: unzip,
	}, {
		commands: []string{"npm"},
		args: []string{"pack", "--ignore-scripts", "--fetch-retries=0", "--no-update-notifier",
			"--loglevel=error", "onnxruntime-node@" + runtimeVersion},
		member: "package/bin/napi-v6/" + r.npmMember, sha256: r.npmSHA256, unpack: untar,
	}}
}

// obtain puts the library at path with the first client that can.
func (r release) obtain(ctx context.Context, path string, progress Progress) error {
	if progress == nil {
		progress = func(string, int64, int64) {}
	}
	var failures []string
	for _, c := range r.clients() {
		err := c.obtain(ctx, path, func() { progress(r.name, 0, 0) })
		if err == nil {
			if info, err := os.Stat(path); err == nil {
				progress(r.name, info.Size(), info.Size())
			}
			return nil
		}
		failures = append(failures, fmt.Sprintf("%s: %v", c.commands[0], err))
	}
	return errors.New(strings.Join(failures, "; "))
}

func (c client) obtain(ctx context.Context, path string, started func()) error {
	cmd := c.command(ctx)
	if cmd == nil {
		return cmp.Or(ctx.Err(), errors.New("not installed"))
	}
	dir, err := os.MkdirTemp("", "occ-onnxruntime-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	var stderr strings.Builder
	cmd.Dir, cmd.Stderr, cmd.WaitDelay = dir, &stderr, time.Second
	started()
	if err := cmd.Run(); err != nil {
		return cmp.Or(ctx.Err(), complaint(stderr.String()), err)
	}
	saved, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range saved {
		if strings.HasPrefix(entry.Name(), "onnxruntime") {
			return c.unpack(filepath.Join(dir, entry.Name()), c.member, func(library io.Reader) error {
				return WriteFile(path, func(w io.Writer) error { return copyChecked(ctx, w, library, c.sha256) })
			})
		}
	}
	return errors.New("it saved no package")
}

// command returns the first of the client's commands that can tell its version.
// Being on the PATH is not enough: Windows comes with a python3 that only points
// to its Store, and a real Python may lack pip.
func (c client) command(ctx context.Context) *exec.Cmd {
	for _, command := range c.commands {
		words := strings.Fields(command)
		with := func(args ...string) *exec.Cmd {
			return exec.CommandContext(ctx, words[0], slices.Concat(words[1:], args)...)
		}
		if with("--version").Run() == nil {
			return with(c.args...)
		}
	}
	return nil
}

// complaint picks the first error in a client's output, or else its last line.
func complaint(output string) error {
	var last error
	for line := range strings.Lines(strings.TrimSpace(output)) {
		last = fmt.Errorf("%.160s", strings.TrimSpace(line))
		if strings.Contains(line, "ERROR") || strings.HasPrefix(line, "npm ") {
			break
		}
	}
	return last
}

func unzip(archive, member string, use func(io.Reader) error) error {
	z, err := zip.OpenReader(archive)
	if err != nil {
		return err
	}
	defer z.Close()
	f, err := z.Open(member)
	if err != nil {
		return err
	}
	defer f.Close()
	return use(f)
}

func untar(archive, member string, use func(io.Reader) error) error {
	f, err := os.Open(archive)
	if err != nil {
		return err
	}
	defer f.Close()
	z, err := gzip.NewReader(f)
	if err != nil {
		return err
	}
	for members := tar.NewReader(z); ; {
		header, err := members.Next()
		if err != nil {
			return fmt.Errorf("looking for %s: %w", member, err)
		}
		if header.Name == member {
			return use(members)
		}
	}
}
