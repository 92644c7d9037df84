# The boot sector for MS-DOS and PC DOS. It looks for the kernel's BIOS file in the first sector of
# the root directory, which it leaves at 0000:0500, and loads the start of that file to 0070:0000.
# That part must be in one piece. DOS loads the rest itself, by the BPB at 0000:7C00, which is given
# the BIOS's geometry. It is assembled for VERSION 6 with BITS of 16, which serves FAT12 too, and
# for VERSION 7 with 16 and 32.
#
# Up to 6: entry at 0070:0000 with 29 KiB loaded, the drive in DL, the media byte in CH, the data
#   area's LBA in AX:BX, and DS:SI at the BIOS's floppy table.
# 7: entry at 0070:0200 with 2 KiB loaded, the data area's LBA at [BP - 4], the first cluster in
#   SI:DI, and on the stack the address of the floppy table's vector and then its old value.
	.code16
	.arch	i8086
	.intel_syntax noprefix
	.include "bios.inc"

	.set	LOADED, 0x7c00		# BP stays here
	.set	ROOT, 0x500
	.set	KERNEL, 0x700
	.set	VECTOR, 0x1e * 4
	.set	FLOPPY_TABLE, 0x7e00
	.set	STACK, 0x8600

	.set	data_start, -4
	.set	lba_mark, 2
	.set	cluster_sectors, 13
	.set	reserved, 14
	.set	fat_count, 16
	.set	root_entries, 17
	.set	media, 21
	.set	fat_sectors, 22
	.set	track_sectors, 24
	.set	heads, 26
	.set	hidden, 28
	.set	fat32_sectors, 36
	.set	root_cluster, 44
.if BITS == 32
	.set	drive, 64
.else
	.set	drive, 36
.endif

	jmp	start
	nop
	.org	drive + 26
start:
	cld
	xor	ax, ax
	mov	es, ax
	mov	ss, ax			# holds off interrupts for one instruction
	mov	sp, STACK
	mov	bp, LOADED

	# An old BIOS reads no sector beyond the last that its floppy table gives.
	mov	bx, VECTOR
	lds	si, es:[bx]
	push	ds
	push	si
	mov	di, FLOPPY_TABLE
	mov	es:[bx], di
	mov	es:[bx + 2], ax
	mov	cx, 11
	rep movsb
	mov	ds, ax
	mov	cl, [bp + track_sectors]
	mov	[di - 7], cl
.if VERSION == 7
	push	ax
	push	bx
.endif
	probe_drive (BITS != 32)

.if BITS == 32
	.arch	i386
	movzx	eax, byte ptr [bp + fat_count]
	mul	dword ptr [bp + fat32_sectors]
	movzx	ecx, word ptr [bp + reserved]
	add	eax, ecx
	add	eax, [bp + hidden]
	mov	[bp + data_start], eax
	mov	eax, [bp + root_cluster]
	call	find_cluster
.else
	mov	al, [bp + fat_count]
	cbw
	mul	word ptr [bp + fat_sectors]
	add	ax, [bp + reserved]
	add	ax, [bp + hidden]
	adc	dx, [bp + hidden + 2]
	mov	bx, [bp + root_entries]
	add	bx, 15
	mov	cl, 4
	shr	bx, cl
	add	bx, ax
	mov	[bp + data_start], bx
	mov	[bp + data_start + 2], dx
	adc	word ptr [bp + data_start + 2], 0
.endif
	mov	bx, ROOT
	call	read_sector
search:
	mov	si, bx
	mov	di, offset file_name + LOADED
	mov	cx, 11
	repe cmpsb
	je	found
.if VERSION == 7
	add	bx, 32
	cmp	bh, KERNEL >> 8
	jb	search
.endif
fail:
	mov	si, offset message + LOADED
	give_up

found:
.if BITS == 32
	push	word ptr [bx + 20]
	push	word ptr [bx + 26]
	mov	si, sp
	mov	eax, [si]
	call	find_cluster
.else
	mov	ax, [bx + 26]
.if VERSION == 7
	push	cx			# 0
	push	ax
.endif
	dec	ax
	dec	ax
	mov	cl, [bp + cluster_sectors]
	mul	cx
	add	ax, [bp + data_start]
	adc	dx, [bp + data_start + 2]
.endif
	mov	bx, KERNEL
.if VERSION == 7
	mov	cl, 4
.else
	mov	cl, 58
.endif
load:
	call	read_sector
	add	bh, 2
	loop	load

	mov	dl, [bp + drive]
.if VERSION == 7
	cmp	[bp + extended], cl
	je	by_chs
	mov	byte ptr [bp + lba_mark], 0x0e
by_chs:
	pop	di
	pop	si
	ljmp	KERNEL >> 4, 0x200
.else
	mov	ch, [bp + media]
	mov	bx, [bp + data_start]
	mov	ax, [bp + data_start + 2]
	pop	si
	pop	ds
	ljmp	KERNEL >> 4, 0
.endif

.if BITS == 32
# From a cluster in EAX to its LBA in DX:AX. It clears CH.
find_cluster:
	sub	eax, 2
	movzx	ecx, byte ptr [bp + cluster_sectors]
	mul	ecx
	add	eax, [bp + data_start]
	shld	edx, eax, 16
	ret
	define_read_sector fail, retries=0, i386=1
.else
	define_read_sector fail
.endif

message:	.asciz	"Boot error"
extended:	.byte	0

	# The installer fills this in.
	.org	491
file_name:	.space	11
	.org	510
	.word	0xaa55
