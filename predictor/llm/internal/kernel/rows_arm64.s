//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "neon_arm64.h"

// EACH and NEXT enclose a loop that takes n of the R0 elements at a time.
#define EACH CBZ R0, done; loop:
#define NEXT(n) SUBS $n, R0; BGT loop; done:

// SUM64 leaves the sum of the two lanes of V7 in R0.
#define SUM64 VMOV V7.D[0], R0; VMOV V7.D[1], R1; ADD R1, R0

TEXT ·scaleNEON(SB), NOSPLIT, $0-100
	MOVD  dst_base+0(FP), R1
	MOVD  dst_len+8(FP), R0
	MOVD  dots_base+24(FP), R2
	MOVD  steps_base+48(FP), R3
	MOVD  bias_base+72(FP), R4
	FMOVS step+96(FP), F7
	VDUP  V7.S[0], V7.S4
	EACH
	VLD1.P 16(R2), [V0.S4]
	VLD1.P 16(R3), [V1.S4]
	VLD1.P 16(R4), [V2.S4]
	SCVTF4(0, 0)
	FMUL4(7, 0, 0)
	FMUL4(1, 0, 0)
	FADD4(2, 0, 0)
	VST1.P [V0.S4], 16(R1)
	NEXT(4)
	RET

TEXT ·multiplyNEON(SB), NOSPLIT, $0-72
	MOVD dst_base+0(FP), R1
	MOVD dst_len+8(FP), R0
	MOVD x_base+24(FP), R2
	MOVD y_base+48(FP), R3
	EACH
	VLD1.P 16(R2), [V0.S4]
	VLD1.P 16(R3), [V1.S4]
	FMUL4(1, 0, 0)
	VST1.P [V0.S4], 16(R1)
	NEXT(4)
	RET

TEXT ·addNEON(SB), NOSPLIT, $0-48
	MOVD dst_base+0(FP), R1
	MOVD dst_len+8(FP), R0
	MOVD x_base+24(FP), R2
	EACH
	VLD1   (R1), [V0.S4]
	VLD1.P 16(R2), [V1.S4]
	FADD4(1, 0, 0)
	VST1.P [V0.S4], 16(R1)
	NEXT(4)
	RET

TEXT ·boundsNEON(SB), NOSPLIT, $0-32
	MOVD x_base+0(FP), R1
	MOVD x_len+8(FP), R0
	VLD1 (R1), [V6.S4]
	VLD1 (R1), [V7.S4]
	EACH
	VLD1.P 32(R1), [V0.S4, V1.S4]
	FMIN4(0, 1, 2)
	FMAX4(0, 1, 3)
	FMIN4(2, 6, 6)
	FMAX4(3, 7, 7)
	NEXT(8)
	FMINV(6, 6)
	FMAXV(7, 7)
	FMOVS F6, low+24(FP)
	FMOVS F7, high+28(FP)
	RET

TEXT ·roundNEON(SB), NOSPLIT, $0-52
	MOVD  dst_base+0(FP), R1
	MOVD  dst_len+8(FP), R0
	MOVD  x_base+24(FP), R2
	FMOVS scale+48(FP), F7
	VDUP  V7.S[0], V7.S4
	EACH
	VLD1.P 32(R2), [V0.S4, V1.S4]
	FMUL4(7, 0, 0)
	FMUL4(7, 1, 1)
	FCVTNS4(0, 0)
	FCVTNS4(1, 1)
	VUZP1  V1.H8, V0.H8, V0.H8
	VST1.P [V0.H8], 16(R1)
	NEXT(8)
	RET

TEXT ·squaresNEON(SB), NOSPLIT, $0-32
	MOVD  x_base+0(FP), R1
	MOVD  x_len+8(FP), R0
	VMOVI $0, V7.B16
	EACH
	VLD1.P 16(R1), [V0.H8]
	SMULL4(0, 0, 1)
	SMLAL2(0, 0, 1)
	UADALP(1, 7)
	NEXT(8)
	SUM64
	MOVD R0, ret+24(FP)
	RET

TEXT ·expNEON(SB), NOSPLIT, $0-64
	MOVD  dst_base+0(FP), R1
	MOVD  dst_len+8(FP), R0
	MOVD  logits_base+24(FP), R2
	FMOVS top+48(FP), F6
	VDUP  V6.S[0], V6.S4
	MOVD  $const_expBits, R3
	VDUP  R3, V5.S4
	MOVD  $·expConstants(SB), R3
	VLD4R (R3), [V16.S4, V17.S4, V18.S4, V19.S4]
	ADD   $16, R3
	VLD3R (R3), [V20.S4, V21.S4, V22.S4]
	VMOVI $0, V7.B16
	EACH
	VLD1.P 16(R2), [V0.S4]
	FSUB4(6, 0, 0)
	FMUL4(16, 0, 0)
	FMAX4(17, 0, 0)
	FCVTNS4(0, 1) // the whole part
	SCVTF4(1, 2)
	FSUB4(2, 0, 0) // the fraction
	FMUL4(18, 0, 2)
	FADD4(19, 2, 2)
	FMUL4(0, 2, 2)
	FADD4(20, 2, 2)
	FMUL4(0, 2, 2)
	FADD4(21, 2, 2)
	FMUL4(0, 2, 2)
	FADD4(22, 2, 2)
	VADD V5.S4, V1.S4, V1.S4
	VSHL $23, V1.S4, V1.S4
	VADD V1.S4, V2.S4, V2.S4
	FCVTZS4(2, 2)
	UADALP(2, 7)
	VST1.P [V2.S4], 16(R1)
	NEXT(4)
	SUM64
	MOVD R0, ret+56(FP)
	RET

TEXT ·shrinkNEON(SB), NOSPLIT, $0-28
	MOVD  x_base+0(FP), R1
	MOVD  x_len+8(FP), R0
	FMOVS factor+24(FP), F7
	VDUP  V7.S[0], V7.S4
	EACH
	VLD1 (R1), [V0.S4]
	SCVTF4(0, 0)
	FMUL4(7, 0, 0)
	FCVTZS4(0, 0)
	VST1.P [V0.S4], 16(R1)
	NEXT(4)
	RET

TEXT ·prefetchNEON(SB), NOSPLIT, $0-24
	MOVD x_base+0(FP), R1
	MOVD x_len+8(FP), R0
	EACH
	PRFM (R1), PLDL1KEEP
	ADD  $64, R1
	NEXT(16)
	RET
