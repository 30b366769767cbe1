// NEON instructions that Go's assembler lacks. Operands are register numbers in
// Go's order, with the destination last. Lanes are four of 32 bits unless stated.

#define OP2(code, n, d) WORD $((code) | ((n)<<5) | (d))
#define OP3(code, m, n, d) OP2((code) | ((m)<<16), n, d)

#define FADD4(m, n, d) OP3(0x4e20d400, m, n, d)
#define FSUB4(m, n, d) OP3(0x4ea0d400, m, n, d) // d = n - m
#define FMUL4(m, n, d) OP3(0x6e20dc00, m, n, d)
#define FMAX4(m, n, d) OP3(0x4e20f400, m, n, d)
#define FMIN4(m, n, d) OP3(0x4ea0f400, m, n, d)
#define FMAXV(n, d) OP2(0x6e30f800, n, d)
#define FMINV(n, d) OP2(0x6eb0f800, n, d)

#define SCVTF4(n, d) OP2(0x4e21d800, n, d)
#define FCVTNS4(n, d) OP2(0x4e21a800, n, d) // to nearest, ties to even
#define FCVTZS4(n, d) OP2(0x4ea1b800, n, d) // towards zero

// The low or the high half of n, from 8 bits to 16.
#define SXTL(n, d) OP2(0x0f08a400, n, d)
#define SXTL2(n, d) OP2(0x4f08a400, n, d)

// The low or the high halves of m and n, of 16 bits, multiplied.
#define SMULL4(m, n, d) OP3(0x0e60c000, m, n, d)
#define SMLAL2(m, n, d) OP3(0x4e608000, m, n, d)

// Adds the low or the high half of n, of 16 bits, times lane i < 4 of m < 16.
#define SMLAL_LANE(m, i, n, d) OP3(0x0f402000 | ((i)<<20), m, n, d)
#define SMLAL2_LANE(m, i, n, d) OP3(0x4f402000 | ((i)<<20), m, n, d)

// Adds neighbouring lanes of n to the two 64-bit lanes of d.
#define UADALP(n, d) OP2(0x6ea06800, n, d)
