# The master boot record. It loads the first sector of the active partition to 0000:7C00 and
# jumps there with the drive in DL and DS:SI at the partition's entry. On a GPT disk it takes the
# first partition that is marked legacy-bootable.
	.code16
	.arch	i8086
	.intel_syntax noprefix
	.include "bios.inc"

	.set	LOADED, 0x7c00
	.set	MOVED, 0x600		# the address that this code is linked for
	.set	TABLE, MOVED + 446

	cli
	xor	ax, ax
	mov	ss, ax
	mov	sp, LOADED
	mov	ds, ax
	mov	es, ax
	mov	bp, ax
	sti
	cld
	mov	si, sp
	mov	di, MOVED
	mov	cx, 256
	rep movsw
	ljmp	0, offset moved
moved:
	# DOSBox enters with DL = 0 from a hard disk. So does a BIOS that takes a stick for a floppy,
	# and there it is right. That drive is ours only if it starts with this very sector.
	test	dl, dl
	js	drive_known
	push	dx
	mov	ax, 0x0201
	mov	bx, LOADED + 512
	inc	cx
	mov	dh, ch
	int	0x13
	pop	dx
	jc	hard_disk
	mov	si, LOADED
	mov	di, LOADED + 512
	mov	cx, 256
	repe cmpsw
	je	drive_known
hard_disk:
	mov	dl, 0x80
drive_known:
	probe_drive floppies=0
	mov	bx, LOADED
	mov	si, TABLE
	mov	cx, 4
find_active:
	cmp	byte ptr [si + 4], 0xee
	je	find_in_gpt
	test	byte ptr [si], 0x80
	jnz	load
	add	si, 16
	loop	find_active
none_active:
	mov	si, offset no_partition
	jmp	fail

find_in_gpt:
	push	si
	mov	ax, 1
	cwd
	call	read_sector
	mov	ax, [bx + 72]		# the entries, taken to be 128 bytes each
	mov	dx, [bx + 74]
	mov	cx, [bx + 80]
next_sector:
	call	read_sector
	mov	si, bx
next_entry:
	test	byte ptr [si + 48], 4
	jnz	found_in_gpt
	dec	cx
	jz	none_active
	sub	si, -128
	cmp	si, LOADED + 512
	jb	next_entry
	jmp	next_sector
found_in_gpt:
	les	ax, [si + 32]		# hand over the protective entry, with this start
	pop	si
	mov	[si + 8], ax
	mov	[si + 10], es

load:
	push	si
	mov	ax, [si + 8]
	mov	dx, [si + 10]
	call	read_sector
	mov	si, offset no_system
	cmp	word ptr [bx + 510], 0xaa55
	jne	fail
	pop	si
	mov	dl, [bp + drive]
	jmp	bx

read_failed:
	mov	si, offset read_error
fail:
	give_up

	define_read_sector read_failed

no_partition:	.asciz	"No active partition\r\n"
no_system:	.asciz	"No boot sector\r\n"
read_error:	.asciz	"Disk read error\r\n"
drive:		.byte	0
extended:	.byte	0
track_sectors:	.word	0
heads:		.word	0
	.org	440
