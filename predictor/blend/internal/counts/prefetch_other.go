//go:build !amd64 && !arm64

package counts

import "unsafe"

func prefetch(unsafe.Pointer) {}
