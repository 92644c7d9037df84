# A kernel for an emulator without a serial log. It writes itself, with the drive that it was handed,
# to the second sector of that drive.
	.code16
	.intel_syntax noprefix
	mov	cs:[drive], dl
	push	cs
	pop	es
	xor	bx, bx
	mov	cx, 2
	mov	dh, 0
	mov	ax, 0x0301
	int	0x13
	mov	ax, 0x0201		# DOSBox writes its buffer out at the next seek
	int	0x13
halt:	hlt
	jmp	halt
	.ascii	"booted from "
drive:	.byte	0xff
