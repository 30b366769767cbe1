//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// These kernels take one or two rows through three panels at a time. So few
// rows wait for memory, which serves three runs of addresses faster than one.
//
//	BX, R8   the weights of the first panel, and the size of a panel
//	R12      the address to fetch for the first panel
//	SI, DX   the inputs of row 0, and their stride
//	DI, R10  the outputs of row 0, and their stride
//	R11, CX  the panels left, and the bytes left of this one
//	Y0 to Y5 the sums of row 0, and Y6 to Y11 those of row 1

// LEAD is how far ahead of each panel's weights the next are fetched.
#define LEAD 768

// HALFn multiplies one pair's weights for eight outputs by n rows, whose inputs are in Y12 and Y13.
#define HALF1(w, a, b) VPMOVSXBW w, Y14; VPMADDWD Y14, Y12, Y14; VPADDD Y14, a, a
#define HALF2(w, a, b) \
	VPMOVSXBW w, Y14; \
	VPMADDWD Y14, Y12, Y15; \
	VPMADDWD Y14, Y13, Y14; \
	VPADDD Y15, a, a; \
	VPADDD Y14, b, b
#define INPUTS1(at) VPBROADCASTD at(SI), Y12
#define INPUTS2(at) INPUTS1(at); VPBROADCASTD at(SI)(DX*1), Y13

#define PAIR(HALF, low, high) \
	HALF(low(BX), Y0, Y6); HALF(high(BX), Y1, Y7); \
	HALF(low(BX)(R8*1), Y2, Y8); HALF(high(BX)(R8*1), Y3, Y9); \
	HALF(low(BX)(R8*2), Y4, Y10); HALF(high(BX)(R8*2), Y5, Y11)

#define STORE(out, a, b, c, d, e, f) \
	VMOVDQU a, out; VMOVDQU b, 32 out; VMOVDQU c, 64 out; \
	VMOVDQU d, 96 out; VMOVDQU e, 128 out; VMOVDQU f, 160 out
#define STORE1 STORE((DI), Y0, Y1, Y2, Y3, Y4, Y5)
#define STORE2 STORE1; STORE((DI)(R10*1), Y6, Y7, Y8, Y9, Y10, Y11)

// Near a panel's end, the fetching moves on to the next three.
#define ABREAST(INPUTS, HALF, STORES) \
	MOVQ p+0(FP), AX; \
	MOVQ panels+8(FP), R11; \
	MOVQ Product_Out(AX), DI; \
	MOVQ Product_W(AX), BX; \
	MOVQ Product_Pairs(AX), R8; \
	SHLQ $5, R8; \
	MOVQ Product_XStride(AX), DX; \
	SHLQ $1, DX; \
	MOVQ Product_OutStride(AX), R10; \
	SHLQ $2, R10; \
three: \
	MOVQ Product_X(AX), SI; \
	MOVQ R8, CX; \
	VZEROALL; \
	PCALIGN $32; \
pairs: \
	LEAQ LEAD(BX), R12; \
	LEAQ (R12)(R8*2), R13; \
	CMPQ CX, $LEAD; \
	CMOVQLE R13, R12; \
	PREFETCHT0 (R12); \
	PREFETCHT0 (R12)(R8*1); \
	PREFETCHT0 (R12)(R8*2); \
	INPUTS(0); \
	PAIR(HALF, 0, 16); \
	INPUTS(4); \
	PAIR(HALF, 32, 48); \
	ADDQ $64, BX; \
	ADDQ $8, SI; \
	SUBQ $64, CX; \
	JGT  pairs; \
	STORES; \
	LEAQ (BX)(R8*2), BX; \
	ADDQ $192, DI; \
	SUBQ $3, R11; \
	JGT  three; \
	VZEROUPPER; \
	RET

TEXT ·abreast1AVX2(SB), NOSPLIT, $0-16
	ABREAST(INPUTS1, HALF1, STORE1)

TEXT ·abreast2AVX2(SB), NOSPLIT, $0-16
	ABREAST(INPUTS2, HALF2, STORE2)
