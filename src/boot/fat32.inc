# The part of loader.s that knows FAT32. It needs a 386.
	.arch	i386
	probe_drive floppies=0
	movzx	eax, word ptr [bp + reserved]
	add	[bp + fat_start], eax
	mov	al, [bp + fat_count]
	cbw
	mul	dword ptr [bp + fat32_sectors]
	add	eax, [bp + fat_start]
	mov	[bp + data_start], eax
	mov	eax, [bp + root_cluster]

	# One loop serves the root directory's chain and then the file's.
next_cluster:
	push	eax
	sub	eax, 2
	cmp	eax, 0x0ffffff5		# free, bad, or the end of the chain
	jae	fail
	movzx	ecx, byte ptr [bp + cluster_sectors]
	mul	ecx
	add	eax, [bp + data_start]
	shld	edx, eax, 16
next_sector:
	mov	bx, BUFFER
	call	read_sector
	cmp	[bp + remaining], bp
	je	search
	store_sector sector_done

found:
	mov	eax, [bx + 28]
	dec	eax
	shr	eax, 9
	inc	ax
	mov	[bp + remaining], ax
	push	word ptr [bx + 20]
	push	word ptr [bx + 26]
	pop	eax
	jmp	next_cluster

search:
	search_sector
sector_done:
	loop	next_sector
	pop	eax
	mov	cl, al
	shr	eax, 7
	add	eax, [bp + fat_start]
	shld	edx, eax, 16
	call	read_sector		# BX is BUFFER or just past it, and either will do
	add	cl, cl
	add	bx, cx
	add	bx, cx
	and	byte ptr [bx + 3], 0x0f	# cluster numbers have 28 bits
	mov	eax, [bx]
	jmp	next_cluster

fail:
	mov	si, offset message
	give_up terse=1

	define_read_sector fail, retries=0, i386=1
