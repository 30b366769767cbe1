package fetch

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

// This file reads Hugging Face's environment variables as its own library, huggingface_hub, does.

func isTrue(value string) bool {
	switch strings.ToLower(value) {
	case "1", "on", "yes", "true":
		return true
	}
	return false
}

// offlineBy returns the variable by which the user has forbidden downloads, or "".
// The first that has a value decides, even if that is 0.
func offlineBy() string {
	for _, name := range []string{"HF_HUB_OFFLINE", "TRANSFORMERS_OFFLINE"} {
		if value := os.Getenv(name); isTrue(value) {
			return name
		} else if value != "" {
			break
		}
	}
	return ""
}

func hubEndpoint() string {
	return strings.TrimRight(cmp.Or(os.Getenv("HF_ENDPOINT"), "https://huggingface.co"), "/")
}

// hubToken returns the user's access token, or "".
func hubToken() string {
	if isTrue(os.Getenv("HF_HUB_DISABLE_IMPLICIT_TOKEN")) {
		return ""
	}
	return strings.TrimSpace(cmp.Or(os.Getenv("HF_TOKEN"), os.Getenv("HUGGING_FACE_HUB_TOKEN")))
}

// hubCache returns the folder in which Hugging Face's libraries keep models.
func hubCache() string {
	caches := cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join("~", ".cache"))
	home := cmp.Or(os.Getenv("HF_HOME"), filepath.Join(caches, "huggingface"))
	path := cmp.Or(os.Getenv("HF_HUB_CACHE"), os.Getenv("HUGGINGFACE_HUB_CACHE"), filepath.Join(home, "hub"))
	return expandVariables(expandHome(path))
}

// expandHome replaces a leading ~, which reaches a program from a service's
// file or a container's settings, where no shell has seen it.
func expandHome(path string) string {
	rest, found := strings.CutPrefix(path, "~")
	if !found || rest != "" && !os.IsPathSeparator(rest[0]) {
		return path
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return path
	}
	return home + rest
}

var reference = regexp.MustCompile(`\$\w+|\$\{\w+\}|%\w+%`)

// expandVariables replaces the variables that are set, and leaves the rest as they are written.
func expandVariables(path string) string {
	return reference.ReplaceAllStringFunc(path, func(written string) string {
		value, set := os.LookupEnv(strings.Trim(written, "${}%"))
		if !set || written[0] == '%' && runtime.GOOS != "windows" {
			return written
		}
		return value
	})
}
