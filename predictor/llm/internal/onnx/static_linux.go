//go:build cgo

package onnx

/*
#define _GNU_SOURCE
#include <link.h>

// The first object is the program itself, and any result but 0 ends the walk.
static int findLoader(struct dl_phdr_info *program, size_t size, void *data) {
	for (int i = 0; i < program->dlpi_phnum; i++) {
		if (program->dlpi_phdr[i].p_type == PT_INTERP) {
			return 1;
		}
	}
	return -1;
}

static int hasLoader(void) { return dl_iterate_phdr(findLoader, 0) > 0; }
*/
import "C"

// linkedStatically reports whether the program names no dynamic loader. glibc
// lets such a program open a library, which then crashes it.
func linkedStatically() bool { return C.hasLoader() == 0 }
