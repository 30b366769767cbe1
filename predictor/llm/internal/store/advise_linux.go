package store

import "golang.org/x/sys/unix"

// A step reads every page of the weights once, so large pages save it many
// misses in the CPU's address cache.
func adviseHugePages(data []byte) { _ = unix.Madvise(data, unix.MADV_HUGEPAGE) }

// Evict takes mapped weights out of this process's memory until they are next read.
func (w *Weights) Evict() {
	if w.mapped != nil {
		_ = unix.Madvise(w.mapped, unix.MADV_DONTNEED)
	}
}
