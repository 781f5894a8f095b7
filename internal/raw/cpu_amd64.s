#include "textflag.h"

// func prefetchEach(addresses []uintptr)
TEXT ·prefetchEach(SB), NOSPLIT, $0-24
	MOVQ addresses_base+0(FP), AX
	MOVQ addresses_len+8(FP), BX
	LEAQ (AX)(BX*8), BX
	JMP  test

each:
	MOVQ       (AX), CX
	PREFETCHT0 (CX)
	ADDQ       $8, AX

test:
	CMPQ AX, BX
	JCS  each
	RET

// func Relax()
TEXT ·Relax(SB), NOSPLIT, $0-0
	PAUSE
	RET
