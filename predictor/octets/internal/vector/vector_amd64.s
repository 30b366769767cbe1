#include "textflag.h"

// TERM adds to Y0 the products of the eight inputs at a byte offset.
#define TERM(at) \
	VMOVUPS at(R8), Y1      \
	VADDPS  at(R9), Y1, Y1  \
	VADDPS  at(R10), Y1, Y1 \
	VADDPS  at(R11), Y1, Y1 \
	VADDPS  at(R12), Y1, Y1 \
	VMULPS  at(AX), Y1, Y1  \
	VADDPS  Y1, Y0, Y0

// func dotAVX2(x *Vector, s *Selection) float32
TEXT ·dotAVX2(SB), NOSPLIT, $0-20
	MOVQ   x+0(FP), AX
	MOVQ   s+8(FP), BX
	MOVQ   0(BX), R8
	MOVQ   8(BX), R9
	MOVQ   16(BX), R10
	MOVQ   24(BX), R11
	MOVQ   32(BX), R12
	VXORPS Y0, Y0, Y0
	TERM(0)
	TERM(32)
	TERM(64)
	TERM(96)
	VEXTRACTF128 $1, Y0, X1
	VADDPS       X1, X0, X0
	VHADDPS      X0, X0, X0
	VHADDPS      X0, X0, X0
	VZEROUPPER
	MOVSS        X0, ret+16(FP)
	RET

// STEP adds eight inputs times Y6 to the weights at a byte offset.
#define STEP(inputs, at) \
	VMULPS  inputs, Y6, Y7 \
	VADDPS  at(DX), Y7, Y7 \
	VMOVUPS Y7, at(DX)

// func trainAVX2(x *Vector, s *Selection, rates *[Sets]float32, err float32)
TEXT ·trainAVX2(SB), NOSPLIT, $0-28
	MOVQ         x+0(FP), AX
	MOVQ         s+8(FP), BX
	MOVQ         rates+16(FP), CX
	VBROADCASTSS err+24(FP), Y5
	VMOVUPS      0(AX), Y0
	VMOVUPS      32(AX), Y1
	VMOVUPS      64(AX), Y2
	VMOVUPS      96(AX), Y3
	XORQ         SI, SI

set:
	MOVQ         (BX)(SI*8), DX
	VBROADCASTSS (CX)(SI*4), Y6
	VMULPS       Y5, Y6, Y6
	STEP(Y0, 0)
	STEP(Y1, 32)
	STEP(Y2, 64)
	STEP(Y3, 96)
	INCQ         SI
	CMPQ         SI, $5
	JLT          set
	VZEROUPPER
	RET
