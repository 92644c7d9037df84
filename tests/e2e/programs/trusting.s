# A FAT16 boot sector that, like DOS's, turns an LBA into CHS by the BPB's geometry. It reads its
# own sector that way, and says whether it got it.
	.code16
	.intel_syntax noprefix
	jmp	start
	nop
	.org	62
start:	xor	ax, ax
	mov	ds, ax
	mov	es, ax
	mov	ax, ds:[0x7c1c]
	xor	dx, dx
	div	word ptr ds:[0x7c18]
	mov	cx, dx
	inc	cx
	xor	dx, dx
	div	word ptr ds:[0x7c1a]
	mov	dh, dl
	mov	ch, al
	mov	dl, 0x80
	mov	bx, 0x8000
	mov	ax, 0x0201
	int	0x13
	mov	si, offset good + 0x7c00
	cmp	word ptr ds:[0x81fe], 0xaa55
	je	print
	mov	si, offset bad + 0x7c00
print:	mov	dx, 0x3f8
	mov	cx, 6
	rep outsb
halt:	hlt
	jmp	halt
good:	.ascii	"FOUND!"
bad:	.ascii	"WRONG!"
	.org	510
	.word	0xaa55
