// Package onnx runs a quantised GPT-2 on ONNX Runtime, with the same logits as
// the reference engine.
//
// The graph holds only element-wise IEEE operations, maxima, table look-ups and
// sums of integers that fit exactly, so the order in which the runtime adds,
// on any CPU and with any number of threads, cannot change a bit.
package onnx

import "github.com/occ/occ/internal/fetch"

// Options configure [New].
type Options struct {
	// Library is the path of ONNX Runtime. If it is empty, the library is found
	// or obtained as [fetch.Runtime] says.
	Library string
	// Local allows only a library that is already on the machine.
	Local bool
	// CUDA runs the graph on the first GPU.
	CUDA bool
	// Threads is the number of CPU threads of one run. If it is 0, the runtime chooses.
	Threads  int
	Progress fetch.Progress
}
