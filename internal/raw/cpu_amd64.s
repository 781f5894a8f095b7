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

// func prefetchSpan(s *span, offset uintptr)
// It takes every 64th byte and then the last, so its turns depend only on the size, and are predicted.
TEXT ·prefetchSpan(SB), NOSPLIT, $0-16
	MOVQ s+0(FP), AX
	MOVQ offset+8(FP), CX
	MOVQ span_last(AX), BX
	ADDQ CX, BX
	ADDQ span_first(AX), CX

read:
	PREFETCHT0 (CX)
	ADDQ       $64, CX
	CMPQ       CX, BX
	JCS        read
	PREFETCHT0 (BX)
	RET

// func prefetchSpans(toRead, toWrite []span)
TEXT ·prefetchSpans(SB), NOSPLIT, $0-48
	MOVQ  toWrite_base+24(FP), AX
	MOVQ  toWrite_len+32(FP), DX
	TESTQ DX, DX
	JEQ   written

writeSpan:
	MOVQ (AX), CX
	MOVQ 8(AX), BX

write:
	BYTE $0x0f; BYTE $0x0d; BYTE $0x09 // PREFETCHW (CX)
	ADDQ $64, CX
	CMPQ CX, BX
	JCS  write
	BYTE $0x0f; BYTE $0x0d; BYTE $0x0b // PREFETCHW (BX)
	ADDQ $16, AX
	DECQ DX
	JNE  writeSpan

written:
	MOVQ  toRead_base+0(FP), AX
	MOVQ  toRead_len+8(FP), DX
	TESTQ DX, DX
	JEQ   done

readSpan:
	MOVQ (AX), CX
	MOVQ 8(AX), BX

read:
	PREFETCHT0 (CX)
	ADDQ       $64, CX
	CMPQ       CX, BX
	JCS        read
	PREFETCHT0 (BX)
	ADDQ       $16, AX
	DECQ       DX
	JNE        readSpan

done:
	RET

// func signature() uint32
TEXT ·signature(SB), NOSPLIT, $0-4
	MOVL $1, AX
	XORL CX, CX
	CPUID
	MOVL AX, ret+0(FP)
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
