//go:build !race

#include "go_asm.h"
#include "textflag.h"

DATA constants<>+0(SB)/4, $const_tagLow
DATA constants<>+4(SB)/4, $const_tagHigh
DATA constants<>+8(SB)/4, $const_bucketLow
DATA constants<>+12(SB)/4, $const_bucketHigh
DATA constants<>+16(SB)/4, $const_allFacts
DATA constants<>+20(SB)/4, $const_written
DATA constants<>+24(SB)/4, $const_seen
GLOBL constants<>(SB), RODATA|NOPTR, $28

// In hashTwin and gatherTwin the last vector ends where the input does, so it may overlap the one
// before. That reads and writes nothing beyond the input's length.

// func hashTwin(txn []core.Access, buckets int, tags *uint32, bucketOf *int32)
TEXT ·hashTwin(SB), NOSPLIT, $0-48
	MOVQ         txn_base+0(FP), SI
	MOVQ         txn_len+8(FP), CX
	MOVQ         buckets+24(FP), AX
	MOVQ         tags+32(FP), DI
	MOVQ         bucketOf+40(FP), DX
	VMOVD        AX, X7
	VPBROADCASTD X7, Y7
	VPBROADCASTD constants<>+0(SB), Y8
	VPBROADCASTD constants<>+4(SB), Y9
	VPBROADCASTD constants<>+8(SB), Y10
	VPBROADCASTD constants<>+12(SB), Y11
	VPBROADCASTD constants<>+16(SB), Y12
	VPBROADCASTD constants<>+20(SB), Y13
	VPBROADCASTD constants<>+24(SB), Y14
	SUBQ         $8, CX                   // where the last vector starts
	XORQ         AX, AX

next:
	CMPQ    AX, CX
	CMOVQGT CX, AX

	// Y2 gets the low halves of eight accesses, and Y3 their high halves.
	VMOVDQU     (SI)(AX*8), X0
	VMOVDQU     16(SI)(AX*8), X1
	VINSERTI128 $1, 32(SI)(AX*8), Y0, Y0
	VINSERTI128 $1, 48(SI)(AX*8), Y1, Y1
	VSHUFPS     $0x88, Y1, Y0, Y2
	VSHUFPS     $0xdd, Y1, Y0, Y3
	VPAND       Y13, Y2, Y4
	VPOR        Y14, Y4, Y4              // the facts
	VPSRLD      $1, Y2, Y2

	VPMULLD Y8, Y2, Y0
	VPMULLD Y9, Y3, Y1
	VPADDD  Y1, Y0, Y0
	VPSRLD  $15, Y0, Y1
	VPXOR   Y1, Y0, Y0
	VPANDN  Y0, Y12, Y0
	VPOR    Y4, Y0, Y0
	VMOVDQU Y0, (DI)(AX*4)

	VPMULLD  Y10, Y2, Y0
	VPMULLD  Y11, Y3, Y1
	VPADDD   Y1, Y0, Y0
	VPSRLD   $16, Y0, Y0
	VPMULHUW Y7, Y0, Y0
	VMOVDQU  Y0, (DX)(AX*4)

	CMPQ AX, CX
	LEAQ 8(AX), AX
	JLT  next
	VZEROUPPER
	RET

#define COUNT(i) \
	MOVL i(SI), AX; \
	INCL (DI)(AX*4)

// func countTwin(bucketOf []int32, sizes *int32)
TEXT ·countTwin(SB), NOSPLIT, $0-32
	MOVQ bucketOf_base+0(FP), SI
	MOVQ bucketOf_len+8(FP), CX
	MOVQ sizes+24(FP), DI
	LEAQ (SI)(CX*4), CX

next:
	COUNT(0); COUNT(4); COUNT(8); COUNT(12); COUNT(16); COUNT(20); COUNT(24); COUNT(28)
	ADDQ $32, SI
	CMPQ SI, CX
	JCS  next
	RET

// AX is the bucket, and BX the place.
#define SCATTER(i) \
	MOVL i(DI), AX;      \
	MOVL (R8)(AX*4), BX; \
	MOVL i(SI), DX;      \
	MOVL DX, (R9)(BX*4); \
	MOVL BX, i(DI);      \
	INCL BX;             \
	MOVL BX, (R8)(AX*4)

// func scatterTwin(tags []uint32, places, next *int32, sorted *uint32)
TEXT ·scatterTwin(SB), NOSPLIT, $0-48
	MOVQ tags_base+0(FP), SI
	MOVQ tags_len+8(FP), CX
	MOVQ places+24(FP), DI
	MOVQ next+32(FP), R8
	MOVQ sorted+40(FP), R9
	LEAQ (SI)(CX*4), CX

next:
	SCATTER(0); SCATTER(4); SCATTER(8); SCATTER(12); SCATTER(16); SCATTER(20); SCATTER(24); SCATTER(28)
	ADDQ $32, SI
	ADDQ $32, DI
	CMPQ SI, CX
	JCS  next
	RET

// func insertTwin(tags []uint32, cells *uint32, mask uint32, found *uint32) int
TEXT ·insertTwin(SB), NOSPLIT, $0-56
	MOVQ tags_base+0(FP), SI
	MOVQ tags_len+8(FP), R12
	MOVQ cells+24(FP), DI
	MOVL mask+32(FP), R8
	MOVQ found+40(FP), R9
	MOVL $const_becomesItem, R10
	LEAQ (SI)(R12*4), SI
	NEGQ R12                     // counts up to zero
	XORL R11, R11                // the items that are found

next:
	MOVL  (SI)(R12*4), AX        // the tag
	RORXL $const_factBits, AX, CX

probe:
	ANDL    R8, CX
	MOVL    (DI)(CX*4), BX // the cell before
	MOVL    BX, DX
	TESTL   BX, BX
	CMOVLEQ AX, DX
	XORL    AX, DX
	CMPL    DX, $const_allFacts
	JHI     taken

	LEAL (BX)(BX*1), DX
	ANDL $const_seenTwice, DX
	ORL  AX, DX
	ORL  BX, DX
	MOVL DX, (DI)(CX*4)
	MOVL CX, (SI)(R12*4)
	MOVL CX, (R9)(R11*4)
	SHRL $1, AX               // the carry says whether it writes
	ADCL BX, BX
	BTL  BX, R10
	ADCQ $0, R11
	INCQ R12
	JNE  next
	MOVQ R11, ret+48(FP)
	RET

taken:
	INCL CX
	JMP  probe

// func lookUpTwin(places []uint32, cells *uint32)
TEXT ·lookUpTwin(SB), NOSPLIT, $0-32
	MOVQ         places_base+0(FP), SI
	MOVQ         places_len+8(FP), CX
	MOVQ         cells+24(FP), DX
	LEAQ         (SI)(CX*4), CX
	VPBROADCASTD constants<>+16(SB), Y4

next:
	VMOVDQU    (SI), Y0
	VPCMPEQD   Y1, Y1, Y1
	VPXOR      Y2, Y2, Y2
	VPGATHERDD Y1, (DX)(Y0*4), Y2
	VPAND      Y4, Y2, Y3
	VPCMPEQD   Y4, Y3, Y3
	VPSRLD     $const_factBits, Y2, Y2
	VPAND      Y3, Y2, Y2
	VMOVDQU    Y2, (SI)
	ADDQ       $32, SI
	CMPQ       SI, CX
	JCS        next
	VZEROUPPER
	RET

// func gatherTwin(places []int32, items *uint32, out *int32) int
TEXT ·gatherTwin(SB), NOSPLIT, $0-48
	MOVQ  places_base+0(FP), SI
	MOVQ  places_len+8(FP), R8
	MOVQ  items+24(FP), DX
	MOVQ  out+32(FP), DI
	LEAQ  ·keptLanes(SB), R9
	VPXOR Y4, Y4, Y4
	SUBQ  $8, R8                 // where the last vector starts
	XORQ  AX, AX                 // the places that are done
	XORQ  BX, BX                 // the items that are kept

next:
	MOVQ    AX, CX
	CMPQ    AX, R8
	CMOVQGT R8, AX
	SUBQ    AX, CX // the lanes that are done already

	VMOVDQU    (SI)(AX*4), Y0
	VPCMPEQD   Y1, Y1, Y1
	VPXOR      Y2, Y2, Y2
	VPGATHERDD Y1, (DX)(Y0*4), Y2
	VPCMPGTD   Y4, Y2, Y3
	VMOVMSKPS  Y3, R10
	SHRL       CX, R10
	SHLL       CX, R10
	VPMOVZXBD  (R9)(R10*8), Y3
	VPERMD     Y2, Y3, Y2
	VMOVDQU    Y2, (DI)(BX*4)
	POPCNTL    R10, R10
	ADDQ       R10, BX

	CMPQ AX, R8
	LEAQ 8(AX), AX
	JLT  next
	MOVQ BX, ret+40(FP)
	VZEROUPPER
	RET

// func belowTwin(keys []core.Key, below *core.Key)
// It takes 8 keys at a time, so both arrays must have room up to a multiple of 8.
TEXT ·belowTwin(SB), NOSPLIT, $0-32
	MOVQ keys_base+0(FP), SI
	MOVQ keys_len+8(FP), CX
	MOVQ below+24(FP), DI
	XORQ AX, AX

eight:
	VMOVDQU (SI)(AX*8), Y0
	VMOVDQU 32(SI)(AX*8), Y1
	VPXOR   Y2, Y2, Y2
	VPXOR   Y3, Y3, Y3
	MOVQ    CX, BX

other:
	VPBROADCASTQ -8(SI)(BX*8), Y4
	VPCMPGTQ     Y4, Y0, Y5
	VPCMPGTQ     Y4, Y1, Y6
	VPSUBQ       Y5, Y2, Y2
	VPSUBQ       Y6, Y3, Y3
	DECQ         BX
	JNE          other
	VMOVDQU      Y2, (DI)(AX*8)
	VMOVDQU      Y3, 32(DI)(AX*8)
	ADDQ         $8, AX
	CMPQ         AX, CX
	JLT          eight
	VZEROUPPER
	RET
