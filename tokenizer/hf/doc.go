// Package hf puts Hugging Face's tokenizers library, through
// github.com/daulet/tokenizers, behind the tokenizer.Tokenizer interface.
//
// It gives the same symbols as tokenizer.BPE, which needs no cgo and is the
// default. The package is empty without the build tag hf. Its script builds the
// Rust library that it links:
//
//	CGO_LDFLAGS="-L$(tokenizer/hf/build.sh)" go build -tags hf ./...
package hf
