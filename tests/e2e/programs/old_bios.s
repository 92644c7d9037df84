# A boot floppy that takes the INT 13h extensions away, as in an old BIOS, and boots the hard disk.
	.code16
	.intel_syntax noprefix
	xor	ax, ax
	mov	ds, ax
	sub	word ptr ds:[0x413], 1	# keep the top kibibyte for the hook
	mov	ax, ds:[0x413]
	shl	ax, 6
	mov	es, ax
	mov	si, 0x7c00
	xor	di, di
	mov	cx, 256
	rep movsw
	mov	eax, ds:[0x4c]
	mov	es:[old], eax
	mov	word ptr ds:[0x4c], offset hook
	mov	ds:[0x4e], es
	push	es
	push	offset moved
	retf
moved:	push	ds
	pop	es
	mov	ax, 0x0201
	mov	bx, 0x7c00
	mov	cx, 1
	mov	dx, 0x80
	int	0x13
.ifdef DRIVE				# DOSBox hands over 0
	mov	dl, DRIVE
.endif
	ljmp	0, 0x7c00
hook:	cmp	ah, 0x41
	jae	refuse
	jmp	dword ptr cs:[old]
refuse:	mov	ah, 1
	stc
	retf	2
old:	.long	0
	.org	510
	.word	0xaa55
