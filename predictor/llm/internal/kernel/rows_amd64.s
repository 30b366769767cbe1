//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// EACH and NEXT enclose a loop in which AX counts to CX, eight elements at a time.
#define EACH XORQ AX, AX; JMP test; loop:
#define NEXT ADDQ $8, AX; test: CMPQ AX, CX; JLT loop

// FOLD combines the eight floats of y, whose low half is x, into its first.
#define FOLD(OP, y, x) \
	VEXTRACTF128 $1, y, X0; \
	OP X0, x, x; \
	VPSHUFD $0x4e, x, X0; \
	OP X0, x, x; \
	VPSHUFD $0xb1, x, X0; \
	OP X0, x, x

// SUM64 leaves the sum of the four 64-bit lanes of Y7 in AX.
#define SUM64 \
	VEXTRACTI128 $1, Y7, X0; \
	VPADDQ X0, X7, X7; \
	VPSHUFD $0x4e, X7, X0; \
	VPADDQ X0, X7, X7; \
	VMOVQ X7, AX

// SPLAT fills y with an integer, and SPLATF with the same as a float.
#define SPLAT(n, y) MOVL $n, AX; VMOVD AX, X0; VPBROADCASTD X0, y
#define SPLATF(n, y) SPLAT(n, y); VCVTDQ2PS y, y

TEXT ·scaleAVX2(SB), NOSPLIT, $0-100
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ dots_base+24(FP), SI
	MOVQ steps_base+48(FP), BX
	MOVQ bias_base+72(FP), DX
	VBROADCASTSS step+96(FP), Y7
	EACH
	VCVTDQ2PS (SI)(AX*4), Y0
	VMULPS    Y7, Y0, Y0
	VMULPS    (BX)(AX*4), Y0, Y0
	VADDPS    (DX)(AX*4), Y0, Y0
	VMOVUPS   Y0, (DI)(AX*4)
	NEXT
	VZEROUPPER
	RET

TEXT ·multiplyAVX2(SB), NOSPLIT, $0-72
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ x_base+24(FP), SI
	MOVQ y_base+48(FP), BX
	EACH
	VMOVUPS (SI)(AX*4), Y0
	VMULPS  (BX)(AX*4), Y0, Y0
	VMOVUPS Y0, (DI)(AX*4)
	NEXT
	VZEROUPPER
	RET

TEXT ·addAVX2(SB), NOSPLIT, $0-48
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ x_base+24(FP), SI
	EACH
	VMOVUPS (DI)(AX*4), Y0
	VADDPS  (SI)(AX*4), Y0, Y0
	VMOVUPS Y0, (DI)(AX*4)
	NEXT
	VZEROUPPER
	RET

TEXT ·boundsAVX2(SB), NOSPLIT, $0-32
	MOVQ    x_base+0(FP), SI
	MOVQ    x_len+8(FP), CX
	VMOVUPS (SI), Y6
	VMOVUPS (SI), Y7
	EACH
	VMOVUPS (SI)(AX*4), Y0
	VMINPS  Y0, Y6, Y6
	VMAXPS  Y0, Y7, Y7
	NEXT
	FOLD(VMINPS, Y6, X6)
	FOLD(VMAXPS, Y7, X7)
	VMOVSS X6, low+24(FP)
	VMOVSS X7, high+28(FP)
	VZEROUPPER
	RET

TEXT ·roundAVX2(SB), NOSPLIT, $0-52
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ x_base+24(FP), SI
	VBROADCASTSS scale+48(FP), Y7
	EACH
	VMULPS       (SI)(AX*4), Y7, Y0
	VCVTPS2DQ    Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPACKSSDW    X1, X0, X0
	VMOVDQU      X0, (DI)(AX*2)
	NEXT
	VZEROUPPER
	RET

TEXT ·squaresAVX2(SB), NOSPLIT, $0-32
	MOVQ  x_base+0(FP), SI
	MOVQ  x_len+8(FP), CX
	VPXOR Y7, Y7, Y7
	EACH
	VMOVDQU   (SI)(AX*2), X0
	VPMADDWD  X0, X0, X0
	VPMOVZXDQ X0, Y0
	VPADDQ    Y0, Y7, Y7
	NEXT
	SUM64
	MOVQ AX, ret+24(FP)
	VZEROUPPER
	RET

TEXT ·geluAVX2(SB), NOSPLIT, $0-32
	MOVQ x_base+0(FP), DI
	MOVQ x_len+8(FP), CX
	MOVQ table+24(FP), BX
	SPLATF(const_gateSteps, Y5)
	SPLATF(-const_gateZero, Y6)
	SPLATF(const_gateZero, Y7)
	EACH
	VMULPS     (DI)(AX*4), Y5, Y0
	VMAXPS     Y6, Y0, Y0
	VMINPS     Y7, Y0, Y0
	VCVTPS2DQ  Y0, Y0
	VPCMPEQD   Y1, Y1, Y1
	VPXOR      Y2, Y2, Y2
	VGATHERDPS Y1, (4*const_gateZero)(BX)(Y0*4), Y2
	VMULPS     (DI)(AX*4), Y2, Y2
	VMOVUPS    Y2, (DI)(AX*4)
	NEXT
	VZEROUPPER
	RET

TEXT ·weighAVX2(SB), NOSPLIT, $0-68
	MOVQ scores_base+0(FP), DI
	MOVQ scores_len+8(FP), CX
	MOVQ steps_base+24(FP), SI
	MOVQ table+48(FP), BX
	VBROADCASTSS top+56(FP), Y5
	SPLATF(const_expLast, Y6)
	VPXOR Y7, Y7, Y7
	EACH
	VSUBPS     (DI)(AX*4), Y5, Y0
	VMINPS     Y6, Y0, Y0
	VCVTPS2DQ  Y0, Y0
	VPCMPEQD   Y1, Y1, Y1
	VPXOR      Y2, Y2, Y2
	VGATHERDPS Y1, (BX)(Y0*4), Y2
	VADDPS     Y2, Y7, Y7
	VMULPS     (SI)(AX*4), Y2, Y2
	VMOVUPS    Y2, (DI)(AX*4)
	NEXT
	FOLD(VADDPS, Y7, X7)
	VMOVSS X7, ret+64(FP)
	VZEROUPPER
	RET

TEXT ·expAVX2(SB), NOSPLIT, $0-64
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ logits_base+24(FP), SI
	VBROADCASTSS top+48(FP), Y6
	VBROADCASTSS ·expConstants+0(SB), Y8
	VBROADCASTSS ·expConstants+4(SB), Y9
	VBROADCASTSS ·expConstants+8(SB), Y10
	VBROADCASTSS ·expConstants+12(SB), Y11
	VBROADCASTSS ·expConstants+16(SB), Y12
	VBROADCASTSS ·expConstants+20(SB), Y13
	VBROADCASTSS ·expConstants+24(SB), Y14
	SPLAT(const_expBits, Y5)
	VPXOR Y4, Y4, Y4
	VPXOR Y7, Y7, Y7
	EACH
	VMOVUPS    (SI)(AX*4), Y0
	VSUBPS     Y6, Y0, Y0
	VMULPS     Y8, Y0, Y0
	VMAXPS     Y9, Y0, Y0
	VCVTPS2DQ  Y0, Y1     // the whole part
	VCVTDQ2PS  Y1, Y2
	VSUBPS     Y2, Y0, Y0 // the fraction
	VMULPS     Y10, Y0, Y2
	VADDPS     Y11, Y2, Y2
	VMULPS     Y0, Y2, Y2
	VADDPS     Y12, Y2, Y2
	VMULPS     Y0, Y2, Y2
	VADDPS     Y13, Y2, Y2
	VMULPS     Y0, Y2, Y2
	VADDPS     Y14, Y2, Y2
	VPADDD     Y5, Y1, Y1
	VPSLLD     $23, Y1, Y1
	VPADDD     Y1, Y2, Y2
	VCVTTPS2DQ Y2, Y2
	VMOVDQU    Y2, (DI)(AX*4)
	VPUNPCKLDQ Y4, Y2, Y0
	VPUNPCKHDQ Y4, Y2, Y1
	VPADDQ     Y0, Y7, Y7
	VPADDQ     Y1, Y7, Y7
	NEXT
	SUM64
	MOVQ AX, ret+56(FP)
	VZEROUPPER
	RET

TEXT ·shrinkAVX2(SB), NOSPLIT, $0-28
	MOVQ x_base+0(FP), DI
	MOVQ x_len+8(FP), CX
	VBROADCASTSS factor+24(FP), Y7
	EACH
	VCVTDQ2PS  (DI)(AX*4), Y0
	VMULPS     Y7, Y0, Y0
	VCVTTPS2DQ Y0, Y0
	VMOVDQU    Y0, (DI)(AX*4)
	NEXT
	VZEROUPPER
	RET

TEXT ·prefetchAVX2(SB), NOSPLIT, $0-24
	MOVQ x_base+0(FP), SI
	MOVQ x_len+8(FP), CX
	EACH
	PREFETCHT0 (SI)(AX*4)
	ADDQ       $8, AX // a cache line is two turns
	NEXT
	RET
