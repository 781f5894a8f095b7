#include "textflag.h"

// func prefetch(toRead, toWrite []uintptr)
TEXT ·prefetch(SB), NOSPLIT, $0-48
	MOVD toWrite_base+24(FP), R0
	MOVD toWrite_len+32(FP), R1

write:
	CBZ    R1, written
	MOVD.P 8(R0), R2
	PRFM   (R2), PSTL1KEEP
	SUB    $1, R1
	B      write

written:
	MOVD toRead_base+0(FP), R0
	MOVD toRead_len+8(FP), R1

read:
	CBZ    R1, done
	MOVD.P 8(R0), R2
	PRFM   (R2), PLDL1KEEP
	SUB    $1, R1
	B      read

done:
	RET

// func Relax()
TEXT ·Relax(SB), NOSPLIT, $0-0
	ISB $15
	RET
