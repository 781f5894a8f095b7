#include "go_asm.h"
#include "textflag.h"

// func prefetch(toRead, toWrite []uintptr)
TEXT ·prefetch(SB), NOSPLIT, $0-48
	MOVQ toWrite_base+24(FP), AX
	MOVQ toWrite_len+32(FP), BX
	LEAQ (AX)(BX*8), BX
	JMP  writing

write:
	MOVQ (AX), CX
	BYTE $0x0f; BYTE $0x0d; BYTE $0x09 // PREFETCHW (CX), which the assembler lacks
	ADDQ $8, AX

writing:
	CMPQ AX, BX
	JCS  write

	MOVQ toRead_base+0(FP), AX
	MOVQ toRead_len+8(FP), BX
	LEAQ (AX)(BX*8), BX
	JMP  reading

read:
	MOVQ       (AX), CX
	PREFETCHT0 (CX)
	ADDQ       $8, AX

reading:
	CMPQ AX, BX
	JCS  read
	RET

// func prefetchSpan(address uintptr, size int, write bool)
// It takes every 64th byte and then the last, so its turns depend only on the size, and are predicted.
TEXT ·prefetchSpan(SB), NOSPLIT, $0-17
	MOVQ address+0(FP), CX
	MOVQ size+8(FP), BX
	LEAQ -1(CX)(BX*1), BX
	CMPB write+16(FP), $0
	JNE  write

read:
	PREFETCHT0 (CX)
	ADDQ       $64, CX
	CMPQ       CX, BX
	JCS        read
	PREFETCHT0 (BX)
	RET

write:
	BYTE $0x0f; BYTE $0x0d; BYTE $0x09 // PREFETCHW (CX)
	ADDQ $64, CX
	CMPQ CX, BX
	JCS  write
	BYTE $0x0f; BYTE $0x0d; BYTE $0x0b // PREFETCHW (BX)
	RET

// func Relax()
TEXT ·Relax(SB), NOSPLIT, $0-0
	PAUSE
	RET

// func CallerHash() uint64
TEXT ·CallerHash(SB), NOSPLIT|NOFRAME, $0-8
	MOVQ $0x9e3779b97f4a7c15, DX
	MOVQ BP, BX
	MOVQ $const_callerDepth, CX
	XORQ AX, AX

frame:
	TESTQ BX, BX
	JEQ   done
	XORQ  8(BX), AX
	IMULQ DX, AX
	ROLQ  $29, AX
	MOVQ  (BX), BX
	DECQ  CX
	JNE   frame

done:
	MOVQ AX, ret+0(FP)
	RET
