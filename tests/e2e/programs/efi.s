# An EFI program that writes to the serial port.
	.intel_syntax noprefix
	.globl	start
start:	lea	rsi, [rip + text]
	mov	dx, 0x3f8
	mov	ecx, 12
	rep outsb
halt:	hlt
	jmp	halt
text:	.ascii	"EFI PROGRAM!"
