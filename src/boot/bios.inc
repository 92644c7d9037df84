# What the boot sectors share: sizing up the drive, reading a sector, and giving up.
# Only 8086 instructions, unless asked. DS and SS are one segment. The including file gives the
# addresses, from BP, of drive, track_sectors, heads and the byte extended, which starts as 0.

# Asks the BIOS about the drive. Its geometry is the one that counts for CHS reads, whatever the
# disk was made with. A floppy keeps the BPB's: the BIOS describes the drive, not the medium.
.macro probe_drive floppies=1, packets=1
	mov	[bp + drive], dl
.if \floppies
	test	dl, dl
	jns	.Lprobed
.endif
	mov	ah, 0x08
	int	0x13
	jc	.Lno_geometry
	and	cx, 0x3f
	mov	[bp + track_sectors], cx
	mov	cl, dh
	inc	cx
	mov	[bp + heads], cx
.Lno_geometry:
.if \packets
	mov	ah, 0x41
	mov	bx, 0x55aa
	mov	dl, [bp + drive]
	int	0x13
	jc	.Lprobed
	cmp	bx, 0xaa55
	jne	.Lprobed
	and	cl, 1			# packet reads are supported
	mov	[bp + extended], cl
.endif
.Lprobed:
.endm

# Defines read_sector, which reads LBA DX:AX of the disk to DS:BX and adds 1 to DX:AX.
# It sets ES to DS and changes SI and DI. With `retries` it tries three times before `failure`.
.macro define_read_sector failure, retries=1, i386=0
read_sector:
.if \i386
	pusha
	.byte	0x66, 0x6a, 0		# push dword 0: the disk address packet, built on the stack
	push	dx
	push	ax
	push	ds
	push	bx
	push	1
	push	16
.else
	push	cx
.if \retries
	mov	di, 3
.endif
.Lretry:
	xor	si, si			# the same packet
	push	si
	push	si
	push	dx
	push	ax
	push	ds
	push	bx
	inc	si
	push	si
	mov	si, 16
	push	si
.endif
	mov	si, sp
	mov	cx, 0x4200
	cmp	[bp + extended], cl
	xchg	ax, cx
	jne	.Lcall
	xchg	ax, dx			# divide in two steps: there may be over 65,535 tracks
	xor	dx, dx
	div	word ptr [bp + track_sectors]
	xchg	ax, cx
	div	word ptr [bp + track_sectors]
	inc	dx
	xchg	cx, dx
	div	word ptr [bp + heads]
	cmp	ah, 4			# past cylinder 1023
	jae	\failure
	mov	dh, dl
	mov	ch, al
.if \i386
	shl	ah, 6
.else
	ror	ah, 1
	ror	ah, 1
.endif
	or	cl, ah
	mov	ax, 0x0201
.Lcall:
	push	ds
	pop	es
	mov	dl, [bp + drive]
	int	0x13
.if \retries
	jnc	.Lread
	dec	di
	jz	\failure
	xor	ax, ax			# reset, for a floppy that is still spinning up
	int	0x13
	stc
.Lread:
.else
	jc	\failure
.endif
.if \i386
	lea	sp, [si + 16]
	popa
.else
	lea	sp, [si + 8]
	pop	ax
	pop	dx
	pop	cx
	pop	cx
.if \retries
	jc	.Lretry
.endif
	pop	cx
.endif
	inc	ax
	jnz	.Lcounted
	inc	dx
.Lcounted:
	ret
.endm

# Prints the text at DS:SI, waits for a key, and lets the BIOS try again.
# `terse` saves three bytes, and prints the final zero, which shows as a space.
.macro give_up terse=0
.Lprint:
	lodsb
.if \terse
	mov	ah, 0x0e
	xor	bx, bx
	int	0x10
	test	al, al
	jnz	.Lprint
.else
	test	al, al
	jz	.Lwait
	mov	ah, 0x0e
	mov	bx, 7
	int	0x10
	jmp	.Lprint
.endif
.Lwait:
	cbw
	int	0x16
	int	0x19
.endm
