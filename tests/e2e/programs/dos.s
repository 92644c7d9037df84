# A stand-in for a DOS kernel, which reports what its boot sector hands it, in hex: CS, IP, AX, BX,
# CX, DX, SI, DI and BP; the long at SS:BP - 4; the BPB at BPB_AT; the first two names of the root
# directory at 0000:0500; and a sum of its own first SIZE bytes. ENTRY is where it is entered.
	.code16
	.intel_syntax noprefix
.if ENTRY
	.ascii	"MZ"
	.org	ENTRY
.endif
	push	bp
	push	di
	push	si
	push	dx
	push	cx
	push	bx
	push	ax
	call	here
here:	pop	ax
	sub	ax, 10			# the pushes and the call
	push	ax
	push	cs
	mov	si, sp
	push	ds
	push	ss
	pop	ds
	mov	cx, 18
	call	put_bytes
	lea	si, [bp - 4]
	mov	cl, 4
	call	put_bytes
	pop	ds
.if BPB_AT
	mov	ds, cx
	mov	si, BPB_AT
.else
	mov	si, bp
.endif
	mov	cl, 62
	call	put_bytes
	mov	ds, cx
	mov	si, 0x500
	mov	cl, 64
	call	put_bytes
	push	cs
	pop	ds
	xor	si, si
	xor	bx, bx
	mov	cx, SIZE
sum:	rol	bx, 1
	lodsb
	add	bl, al
	loop	sum
	push	bx
	mov	si, sp
	push	ss
	pop	ds
	mov	cl, 2
	call	put_bytes
	mov	al, '!'
	out	dx, al
halt:	hlt
	jmp	halt

put_bytes:
	mov	dx, 0x3f8
1:	lodsb
	aam	16
	xchg	al, ah
	call	put_digit
	mov	al, ah
	call	put_digit
	loop	1b
	ret
put_digit:
	cmp	al, 10
	jb	1f
	add	al, 7
1:	add	al, '0'
	out	dx, al
	ret
