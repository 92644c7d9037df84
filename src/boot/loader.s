# The FAT boot sector, assembled once for each BITS of 12, 16 and 32, and once more for a FLOPPY,
# which has retries where the others have LBA. It finds a file in the root directory, follows its
# chain into memory, and jumps to it with the drive in DL and BL, and with DS:BP and SS:BP at a copy
# of the boot sector's first 90 bytes as they are on the disk.
#
# It first moves to the top 9 KiB of conventional memory, so the file may load anywhere below,
# 0000:7C00 included. Sectors pass through a buffer there, which never straddles the 64 KiB
# boundaries that floppy DMA cannot cross. FAT12 and FAT16 use only 8086 instructions.
	.code16
	.arch	i8086
	.intel_syntax noprefix
	.include "bios.inc"

	.set	PRISTINE, 0x20c		# where the first copy ends
	.set	BUFFER, 0x400
	.set	TABLE, 0x600		# one sector of the FAT, or all of a FAT12
	.set	STACK, 0x2400

	# BP stays 0, which makes these short. Variables reuse fields that are not needed.
	.set	drive, 4
	.set	cached, 5	# which FAT sector is in TABLE
	.set	extended, 11		# the low byte of 512, so 0
	.set	cluster_sectors, 13
	.set	reserved, 14
	.set	fat_count, 16
	.set	root_entries, 17
	.set	fat_sectors, 22		# 0 on FAT32
	.set	remaining, 22		# sectors of the file, once it is found
	.set	track_sectors, 24
	.set	heads, 26
	.set	fat_start, 28	# hidden sectors, until the reserved ones are added
	.set	data_start, 32
	.set	fat32_sectors, 36
	.set	root_cluster, 44

# Looks through BUFFER for the file, and goes to `found` with BX at its entry.
.macro search_sector
.Lentry:
	cmp	byte ptr [bx], 0
	je	fail
	mov	si, bx
	mov	di, offset file_name
	push	cx
	mov	cx, 11
	repe cmpsb
	pop	cx
	jne	.Lother
	test	byte ptr [si], 0x18	# a label, a long name or a folder
	jz	found
.Lother:
	add	bx, 32
	cmp	bh, (BUFFER + 512) >> 8
	jb	.Lentry
.endm

# Moves BUFFER to its place in memory, and starts the file after its last sector.
.macro store_sector more
	push	cx
	mov	si, offset load_address
	les	di, [si]
	add	word ptr [si + 2], 0x20
	mov	cx, cs
	cmp	[si + 2], cx		# the file has grown into this code
	jae	fail
	mov	si, bx
	mov	cx, 256
	rep movsw
	pop	cx
	dec	word ptr [bp + remaining]
	jnz	\more
	mov	bx, [bp + drive]
	mov	dx, bx
	mov	bp, PRISTINE
	jmp	dword ptr [entry_point]
.endm

	jmp	start
	nop
.if BITS == 32
	.org	90
.else
	.org	62
.endif
start:
	cld
	int	0x12
	mov	cl, 6
	shl	ax, cl
	sub	ax, STACK >> 4
	mov	es, ax
	mov	ss, ax			# holds off interrupts for one instruction
	mov	sp, STACK
	xor	bp, bp
	mov	ds, bp
	mov	si, 0x7c00
	xor	di, di
	mov	ch, 1			# 262 words
	rep movsw
	sub	si, di
	mov	cl, 45
	rep movsw
	push	es
.if BITS == 32
	.arch	i386
	push	offset moved
.else
	mov	ax, offset moved
	push	ax
.endif
	retf
moved:
	push	cs
	pop	ds

.if BITS == 32
	.include "fat32.inc"
.else
	.include "fat16.inc"
.endif

message:	.asciz	"Boot error"

	# The installer fills these in.
	.org	491
file_name:	.space	11
load_address:	.space	4		# the entry point again, with an offset below 16
entry_point:	.space	4
	.word	0xaa55
