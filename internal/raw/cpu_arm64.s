#include "go_asm.h"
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

// func prefetchSpan(s *span, offset uintptr)
TEXT ·prefetchSpan(SB), NOSPLIT, $0-16
	MOVD  s+0(FP), R2
	MOVD  offset+8(FP), R3
	LDP   (R2), (R0, R1)
	ADD   R3, R0
	ADD   R3, R1
	AND   $~63, R0

read:
	PRFM (R0), PLDL1KEEP
	ADD  $64, R0
	CMP  R1, R0
	BLS  read
	RET

// func prefetchSpans(toRead, toWrite []span)
TEXT ·prefetchSpans(SB), NOSPLIT, $0-48
	MOVD toWrite_base+24(FP), R2
	MOVD toWrite_len+32(FP), R3

writeSpan:
	CBZ   R3, written
	LDP.P 16(R2), (R0, R1)
	AND   $~63, R0
	SUB   $1, R3

write:
	PRFM (R0), PSTL1KEEP
	ADD  $64, R0
	CMP  R1, R0
	BLS  write
	B    writeSpan

written:
	MOVD toRead_base+0(FP), R2
	MOVD toRead_len+8(FP), R3

readSpan:
	CBZ   R3, done
	LDP.P 16(R2), (R0, R1)
	AND   $~63, R0
	SUB   $1, R3

read:
	PRFM (R0), PLDL1KEEP
	ADD  $64, R0
	CMP  R1, R0
	BLS  read
	B    readSpan

done:
	RET

// func Relax()
TEXT ·Relax(SB), NOSPLIT, $0-0
	ISB $15
	RET

// func CallerHash() uint64
TEXT ·CallerHash(SB), NOSPLIT|NOFRAME, $0-8
	MOVD $0x9e3779b97f4a7c15, R3
	MOVD R29, R1
	MOVD $const_callerDepth, R2
	MOVD ZR, R0

frame:
	CBZ  R1, done
	MOVD 8(R1), R4
	EOR  R4, R0
	MUL  R3, R0
	ROR  $35, R0
	MOVD (R1), R1
	SUB  $1, R2
	CBNZ R2, frame

done:
	MOVD R0, ret+0(FP)
	RET
