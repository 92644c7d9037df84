# A boot file. It sums all SIZE bytes of itself, and reports where it runs, its drive and the sum.
	.code16
	.intel_syntax noprefix
	mov	bp, dx
	call	here
here:	pop	si
	sub	si, offset here
	mov	ax, cs
	call	put_word
	mov	ax, si
	call	put_word
	mov	ax, bp
	xor	ah, ah
	call	put_word
	push	cs
	pop	ds
	mov	ecx, SIZE
	xor	bx, bx
sum:	rol	bx, 1
	add	bl, [si]
	inc	si
	jnz	1f
	mov	ax, ds
	add	ax, 0x1000
	mov	ds, ax
1:	dec	ecx
	jnz	sum
	mov	ax, bx
	call	put_word
	mov	al, '!'
	out	dx, al
halt:	hlt
	jmp	halt

put_word:
	mov	dx, 0x3f8
	mov	cx, 4
1:	rol	ax, 4
	push	ax
	and	al, 15
	cmp	al, 10
	sbb	al, 0x69
	das
	out	dx, al
	pop	ax
	loop	1b
	mov	al, '.'
	out	dx, al
	ret
