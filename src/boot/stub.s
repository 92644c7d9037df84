# The boot code of a volume that does not boot: it prints the text that follows it.
# It finds its own address, so it can stand after any BPB.
	.code16
	.arch	i8086
	.intel_syntax noprefix
	.include "bios.inc"

	sti
	cld
	push	cs
	pop	ds
	call	here
here:
	pop	si
	add	si, offset text - here
	give_up
text:
