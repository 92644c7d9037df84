# A boot file that reports the heads and the sectors per track that the BIOS gives for its drive.
	.code16
	.intel_syntax noprefix
	mov	ah, 8
	int	0x13
	mov	bl, dh
	inc	bl
	and	cl, 0x3f
	mov	dx, 0x3f8
	mov	al, bl
	call	put_byte
	mov	al, cl
	call	put_byte
	mov	al, '!'
	out	dx, al
halt:	hlt
	jmp	halt
put_byte:
	aam	16
	xchg	al, ah
	call	put_digit
	mov	al, ah
put_digit:
	cmp	al, 10
	jb	1f
	add	al, 7
1:	add	al, '0'
	out	dx, al
	ret
