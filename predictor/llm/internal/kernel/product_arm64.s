//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "neon_arm64.h"

// A tile keeps the sums of up to four rows and one panel in V16 to V31.
//
//	R0        the Product
//	R1        the weights, which are read once from end to end
//	R2, R11   the next address to fetch, and its pace
//	R3, R4    the strides of the inputs and the outputs
//	R5, R6    the inputs and the outputs of row 0
//	R7, R8    the panels left, and the pairs left of this one
//	R9        runs down the rows
//	R10       the inputs of row 0 that are next
//	V0 to V3  four inputs of each row
//	V8 to V15 their weights: two registers for each input

// ROWSn applies a macro to each row's input register, as a name and as a
// number, and to its four sums, as the first number and as names.
#define ROWS1(M) M(F0, 0, 16, V16, V17, V18, V19)
#define ROWS2(M) ROWS1(M); M(F1, 1, 20, V20, V21, V22, V23)
#define ROWS3(M) ROWS2(M); M(F2, 2, 24, V24, V25, V26, V27)
#define ROWS4(M) ROWS3(M); M(F3, 3, 28, V28, V29, V30, V31)

#define CLEAR(f, x, sum, a, b, c, d) VMOVI $0, a.B16; VMOVI $0, b.B16; VMOVI $0, c.B16; VMOVI $0, d.B16
#define LOAD(f, x, sum, a, b, c, d) VLD1 (R9), [a.S4, b.S4, c.S4, d.S4]; ADD R4, R9
#define STORE(f, x, sum, a, b, c, d) VST1 [a.S4, b.S4, c.S4, d.S4], (R9); ADD R4, R9
#define INPUTS(f, x, sum, a, b, c, d) FMOVD (R9), f; ADD R3, R9

#define INPUT(x, i, sum) \
	SMLAL_LANE(x, i, 8+2*i, sum); \
	SMLAL2_LANE(x, i, 8+2*i, sum+1); \
	SMLAL_LANE(x, i, 9+2*i, sum+2); \
	SMLAL2_LANE(x, i, 9+2*i, sum+3)
#define INPUT0(f, x, sum, a, b, c, d) INPUT(x, 0, sum)
#define INPUT1(f, x, sum, a, b, c, d) INPUT(x, 1, sum)
#define INPUT2(f, x, sum, a, b, c, d) INPUT(x, 2, sum)
#define INPUT3(f, x, sum, a, b, c, d) INPUT(x, 3, sum)

#define NEON(ROWS) \
	MOVD p+0(FP), R0; \
	MOVD out_base+8(FP), R6; \
	MOVD x_base+32(FP), R5; \
	MOVD Product_W(R0), R1; \
	MOVD Product_Next(R0), R2; \
	MOVD Product_fetched(R0), R9; \
	ADD  R9, R2; \
	MOVD Product_pace(R0), R11; \
	MOVD Product_XStride(R0), R3; \
	LSL  $1, R3; \
	MOVD Product_OutStride(R0), R4; \
	LSL  $2, R4; \
	MOVD Product_Panels(R0), R7; \
panel: \
	MOVD R5, R10; \
	MOVD Product_Pairs(R0), R8; \
	ROWS(CLEAR); \
	MOVBU Product_Add(R0), R9; \
	CBZ  R9, pairs; \
	MOVD R6, R9; \
	ROWS(LOAD); \
pairs: \
	PRFM (R2), PLDL1KEEP; \
	VLD2.P 32(R1), [V4.B16, V5.B16]; \
	VLD2.P 32(R1), [V6.B16, V7.B16]; \
	MOVD R10, R9; \
	ROWS(INPUTS); \
	SXTL(4, 8); SXTL2(4, 9); \
	SXTL(5, 10); SXTL2(5, 11); \
	SXTL(6, 12); SXTL2(6, 13); \
	SXTL(7, 14); SXTL2(7, 15); \
	ROWS(INPUT0); \
	ROWS(INPUT1); \
	ROWS(INPUT2); \
	ROWS(INPUT3); \
	ADD  R11, R2; \
	ADD  $8, R10; \
	SUBS $2, R8; \
	BGT  pairs; \
	MOVD R6, R9; \
	ROWS(STORE); \
	ADD  $64, R6; \
	SUBS $1, R7; \
	BGT  panel; \
	RET

TEXT ·tile1NEON(SB), NOSPLIT, $0-56
	NEON(ROWS1)

TEXT ·tile2NEON(SB), NOSPLIT, $0-56
	NEON(ROWS2)

TEXT ·tile3NEON(SB), NOSPLIT, $0-56
	NEON(ROWS3)

TEXT ·tile4NEON(SB), NOSPLIT, $0-56
	NEON(ROWS4)
