//go:build !race

#include "textflag.h"

// func copyVectors(dst, src *byte, size int)
// The last 32 bytes may overlap those before them.
TEXT ·copyVectors(SB), NOSPLIT, $0-24
	MOVQ    dst+0(FP), DI
	MOVQ    src+8(FP), SI
	MOVQ    size+16(FP), CX
	VMOVDQU -32(SI)(CX*1), Y2
	LEAQ    -32(DI)(CX*1), DX
	SUBQ    $64, CX
	JLT     half

lines:
	VMOVDQU (SI), Y0
	VMOVDQU 32(SI), Y1
	VMOVDQU Y0, (DI)
	VMOVDQU Y1, 32(DI)
	ADDQ    $64, SI
	ADDQ    $64, DI
	SUBQ    $64, CX
	JGE     lines

half:
	CMPQ    CX, $-32
	JLE     last
	VMOVDQU (SI), Y0
	VMOVDQU Y0, (DI)

last:
	VMOVDQU Y2, (DX)
	VZEROUPPER
	RET

// func sumVectors(words *uint64, lines int) uint64
TEXT ·sumVectors(SB), NOSPLIT, $0-24
	MOVQ  words+0(FP), SI
	MOVQ  lines+8(FP), CX
	VPXOR Y0, Y0, Y0
	VPXOR Y1, Y1, Y1

line:
	VPADDQ       (SI), Y0, Y0
	VPADDQ       32(SI), Y1, Y1
	ADDQ         $64, SI
	DECQ         CX
	JNE          line
	VPADDQ       Y1, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPADDQ       X1, X0, X0
	VPSHUFD      $0x4e, X0, X1
	VPADDQ       X1, X0, X0
	VMOVQ        X0, ret+16(FP)
	VZEROUPPER
	RET

// func addVectors(words *uint64, lines int, delta uint64)
TEXT ·addVectors(SB), NOSPLIT, $0-24
	MOVQ         words+0(FP), SI
	MOVQ         lines+8(FP), CX
	MOVQ         delta+16(FP), AX
	VMOVQ        AX, X2
	VPBROADCASTQ X2, Y2

line:
	VPADDQ  (SI), Y2, Y0
	VPADDQ  32(SI), Y2, Y1
	VMOVDQU Y0, (SI)
	VMOVDQU Y1, 32(SI)
	ADDQ    $64, SI
	DECQ    CX
	JNE     line
	VZEROUPPER
	RET
