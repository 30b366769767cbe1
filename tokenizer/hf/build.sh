#!/usr/bin/env bash
# Builds libtokenizers.a, which package hf links, and prints its folder:
#
#   CGO_LDFLAGS="-L$(tokenizer/hf/build.sh)" go test -tags hf ./tokenizer/hf
#
# It needs Go, cargo and a C++ compiler. A finished build is kept in occ's
# cache folder and used again.
set -euo pipefail

module=github.com/daulet/tokenizers
cd "$(dirname "${BASH_SOURCE[0]}")"

case "$(uname -s)" in
Darwin) user_cache=$HOME/Library/Caches ;;
*) user_cache=${XDG_CACHE_HOME:-$HOME/.cache} ;;
esac
version=$(go list -m -f '{{.Version}}' "$module")
folder=${OCC_CACHE:-$user_cache/occ}/tokenizers/$version-$(go env GOHOSTOS)-$(go env GOHOSTARCH)

if [[ ! -s $folder/libtokenizers.a ]]; then
	if ! command -v cargo >/dev/null; then
		echo "build.sh: cargo is missing: install Rust, then run this again" >&2
		exit 1
	fi
	go mod download "$module"
	source=$(go list -m -f '{{.Dir}}' "$module")
	work=$(mktemp -d)
	trap 'rm -rf "$work"' EXIT
	cp -R "$source/src" "$work"
	chmod -R u+w "$work"

	# The module takes tiktoken-rs from a branch of a fork. Use its release,
	# and leave out the benchmarks, which end the file.
	sed -e 's/^tiktoken-rs = .*/tiktoken-rs = "0.9"/' -e '/^\[dev-dependencies\]/,$d' \
		"$source/Cargo.toml" >"$work/Cargo.toml"
	cargo build --release --manifest-path "$work/Cargo.toml" --target-dir "$work/target" >&2

	mkdir -p "$folder"
	cp "$work/target/release/libtokenizers.a" "$folder/partial.$$"
	mv "$folder/partial.$$" "$folder/libtokenizers.a"
fi
echo "$folder"
