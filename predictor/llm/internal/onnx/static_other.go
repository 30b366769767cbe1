//go:build cgo && !linux

package onnx

// On macOS and Windows every program can load a library.
func linkedStatically() bool { return false }
