//go:build !linux

package store

func adviseHugePages([]byte) {}

// Evict does nothing here: the system drops unused pages when it needs them.
func (w *Weights) Evict() {}
