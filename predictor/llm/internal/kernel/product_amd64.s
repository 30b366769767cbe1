//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// A tile keeps the sums of up to six rows and one panel in registers.
//
//	AX       the Product
//	BX       the weights, which are read once from end to end
//	R12, R13 the next address to fetch, and its pace
//	SI, R8   the inputs of rows 0 and 3, and DX their stride
//	DI, R9   the outputs of rows 0 and 3, and R10 their stride
//	R11, CX  the panels left, and the pairs left of this one

// ROWSn applies a macro to each row's inputs, its outputs and its two sums,
// which it names in both widths.
#define ROWS1(M) M((SI), (DI), Y0, Y1, Z0, Z1)
#define ROWS2(M) ROWS1(M); M((SI)(DX*1), (DI)(R10*1), Y2, Y3, Z2, Z3)
#define ROWS3(M) ROWS2(M); M((SI)(DX*2), (DI)(R10*2), Y4, Y5, Z4, Z5)
#define ROWS4(M) ROWS3(M); M((R8), (R9), Y6, Y7, Z6, Z7)
#define ROWS5(M) ROWS4(M); M((R8)(DX*1), (R9)(R10*1), Y8, Y9, Z8, Z9)
#define ROWS6(M) ROWS5(M); M((R8)(DX*2), (R9)(R10*2), Y10, Y11, Z10, Z11)

// This clears the whole of a 512-bit register too.
#define CLEAR(x, out, a, b, za, zb) VPXOR a, a, a; VPXOR b, b, b

// TILE runs STEP on each 64 bytes of weights, which are two pairs.
#define TILE(ROWS, LOAD, STEP, STORE) \
	MOVQ p+0(FP), AX; \
	MOVQ out_base+8(FP), DI; \
	MOVQ Product_W(AX), BX; \
	MOVQ Product_Next(AX), R12; \
	ADDQ Product_fetched(AX), R12; \
	MOVQ Product_pace(AX), R13; \
	MOVQ Product_XStride(AX), DX; \
	SHLQ $1, DX; \
	MOVQ Product_OutStride(AX), R10; \
	SHLQ $2, R10; \
	MOVQ Product_Panels(AX), R11; \
panel: \
	MOVQ x_base+32(FP), SI; \
	LEAQ (SI)(DX*2), R8; \
	ADDQ DX, R8; \
	LEAQ (DI)(R10*2), R9; \
	ADDQ R10, R9; \
	MOVQ Product_Pairs(AX), CX; \
	ROWS(CLEAR); \
	CMPB Product_Add(AX), $0; \
	JEQ  pairs; \
	ROWS(LOAD); \
	PCALIGN $32; \
pairs: \
	PREFETCHT0 (R12); \
	ADDQ R13, R12; \
	STEP(ROWS); \
	ADDQ $64, BX; \
	ADDQ $8, SI; \
	ADDQ $8, R8; \
	SUBQ $2, CX; \
	JGT  pairs; \
	ROWS(STORE); \
	ADDQ $64, DI; \
	DECQ R11; \
	JGT  panel; \
	VZEROUPPER; \
	RET

// With AVX2, a row's two sums are the halves of the panel.
#define LOAD2(x, out, a, b, za, zb) VMOVDQU out, a; VMOVDQU 32 out, b
#define STORE2(x, out, a, b, za, zb) VMOVDQU a, out; VMOVDQU b, 32 out
#define PAIR2(x, a, b) \
	VPBROADCASTD x, Y14; \
	VPMADDWD Y12, Y14, Y15; \
	VPMADDWD Y13, Y14, Y14; \
	VPADDD Y15, a, a; \
	VPADDD Y14, b, b
#define FIRST2(x, out, a, b, za, zb) PAIR2(x, a, b)
#define SECOND2(x, out, a, b, za, zb) PAIR2(4 x, a, b)
#define STEP2(ROWS) \
	VPMOVSXBW (BX), Y12; \
	VPMOVSXBW 16(BX), Y13; \
	ROWS(FIRST2); \
	VPMOVSXBW 32(BX), Y12; \
	VPMOVSXBW 48(BX), Y13; \
	ROWS(SECOND2)
#define AVX2(ROWS) TILE(ROWS, LOAD2, STEP2, STORE2)

// With AVX-512, they are the whole panel for the even and the odd pairs.
#define LOAD512(x, out, a, b, za, zb) VMOVDQU32 out, za
#define STORE512(x, out, a, b, za, zb) VPADDD zb, za, za; VMOVDQU32 za, out
#define PAIRS512(x, out, a, b, za, zb) VPDPWSSD.BCST x, Z12, za; VPDPWSSD.BCST 4 x, Z13, zb
#define STEP512(ROWS) \
	VPMOVSXBW (BX), Z12; \
	VPMOVSXBW 32(BX), Z13; \
	ROWS(PAIRS512)
#define VNNI(ROWS) TILE(ROWS, LOAD512, STEP512, STORE512)

TEXT ·tile1AVX2(SB), NOSPLIT, $0-56
	AVX2(ROWS1)

TEXT ·tile2AVX2(SB), NOSPLIT, $0-56
	AVX2(ROWS2)

TEXT ·tile3AVX2(SB), NOSPLIT, $0-56
	AVX2(ROWS3)

TEXT ·tile4AVX2(SB), NOSPLIT, $0-56
	AVX2(ROWS4)

TEXT ·tile5AVX2(SB), NOSPLIT, $0-56
	AVX2(ROWS5)

TEXT ·tile6AVX2(SB), NOSPLIT, $0-56
	AVX2(ROWS6)

TEXT ·tile1VNNI(SB), NOSPLIT, $0-56
	VNNI(ROWS1)

TEXT ·tile2VNNI(SB), NOSPLIT, $0-56
	VNNI(ROWS2)

TEXT ·tile3VNNI(SB), NOSPLIT, $0-56
	VNNI(ROWS3)

TEXT ·tile4VNNI(SB), NOSPLIT, $0-56
	VNNI(ROWS4)

TEXT ·tile5VNNI(SB), NOSPLIT, $0-56
	VNNI(ROWS5)

TEXT ·tile6VNNI(SB), NOSPLIT, $0-56
	VNNI(ROWS6)
