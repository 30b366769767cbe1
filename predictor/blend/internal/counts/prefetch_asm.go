//go:build amd64 || arm64

package counts

import "unsafe"

// prefetch asks the CPU to bring some memory into its cache, and does not wait for it.
//
//go:noescape
func prefetch(p unsafe.Pointer)
