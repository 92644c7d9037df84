# What the boot sectors share: sizing up the drive, reading a sector, and giving up.
# Only 8086 instructions. DS and SS are one segment and BP is 0. The including file gives the
# addresses of drive, track_sectors, heads and the byte extended, which starts as 0.

# Asks the BIOS about the drive. Its geometry is the one that counts for CHS reads, whatever the
# disk was made with. A floppy keeps the BPB's: the BIOS describes the drive, not the medium.
.macro probe_drive floppies=1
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
	mov	ah, 0x41
	mov	bx, 0x55aa
	mov	dl, [bp + drive]
	int	0x13
	jc	.Lprobed
	cmp	bx, 0xaa55
	jne	.Lprobed
	and	cl, 1			# packet reads are supported
	mov	[bp + extended], cl
.Lprobed:
.endm

# Defines read_sector, which reads LBA DX:AX of the disk to DS:BX and adds 1 to DX:AX.
# It sets ES to DS and changes SI and DI. A floppy gets three tries before `failure`.
.macro define_read_sector failure, floppies=1
read_sector:
	push	cx
.if \floppies
	mov	di, 3
.endif
.Lretry:
	xor	si, si			# the disk address packet, built on the stack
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
	ror	ah, 1
	ror	ah, 1
	or	cl, ah
	mov	ax, 0x0201
.Lcall:
	push	ds
	pop	es
	mov	dl, [bp + drive]
	int	0x13
.if \floppies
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
	lea	sp, [si + 8]
	pop	ax
	pop	dx
	pop	cx
	pop	cx
.if \floppies
	jc	.Lretry
.endif
	pop	cx
	inc	ax
	jnz	.Lcounted
	inc	dx
.Lcounted:
	ret
.endm

# Prints the text at DS:SI, waits for a key, and lets the BIOS try again.
.macro give_up
.Lprint:
	lodsb
	test	al, al
	jz	.Lwait
	mov	ah, 0x0e
	mov	bx, 7
	int	0x10
	jmp	.Lprint
.Lwait:
	cbw
	int	0x16
	int	0x19
.endm
