# The part of loader.s that knows FAT12 and FAT16.
	probe_drive packets=(1-FLOPPY)
	mov	ax, [bp + reserved]
	add	[bp + fat_start], ax
	adc	[bp + fat_start + 2], bp
.if BITS == 12
	les	ax, [bp + fat_start]
	mov	dx, es
	mov	bx, TABLE
read_fat:
	call	read_sector
	add	bh, 2
	cmp	bh, (TABLE >> 8) + 24	# 12 sectors hold the longest FAT12
	jb	read_fat
.else
	mov	byte ptr [bp + cached + 1], 1	# no sector's number: those are below 256
.endif
	mov	al, [bp + fat_count]
	cbw
	mul	word ptr [bp + fat_sectors]
	add	ax, [bp + fat_start]
	adc	dx, [bp + fat_start + 2]	# the root directory
	mov	bx, [bp + root_entries]
	dec	bx
	mov	cl, 4
	shr	bx, cl
	inc	bx
	mov	cx, bx
	add	bx, ax
	mov	[bp + data_start], bx
	mov	[bp + data_start + 2], dx
	adc	[bp + data_start + 2], bp
next_root_sector:
	mov	bx, BUFFER
	call	read_sector
	search_sector
	loop	next_root_sector
	jmp	fail

found:
	xor	cx, cx
	mov	ax, [bx + 29]		# the size in 256 bytes, rounded up to sectors
	cmp	ch, [bx + 28]
	adc	ax, 1
	rcr	ax, 1
	mov	[bp + remaining], ax
	mov	ax, [bx + 26]
next_cluster:
	push	ax
	dec	ax
	dec	ax
	cmp	ax, (1 << BITS) - 11	# free, bad, or an end of chain that comes too soon
	jae	fail
	mov	cl, [bp + cluster_sectors]	# CH is 0 throughout
	mul	cx
	add	ax, [bp + data_start]
	adc	dx, [bp + data_start + 2]
next_file_sector:
	mov	bx, BUFFER
	call	read_sector
	store_sector stored
stored:
	loop	next_file_sector
	pop	ax
.if BITS == 12
	mov	bx, ax
	shr	bx, 1
	sbb	cl, cl
	and	cl, 4			# an odd cluster is in the upper 12 bits
	add	bx, ax
	mov	ax, [bx + TABLE]
	shr	ax, cl
	and	ah, 0x0f
.else
	mov	bx, TABLE
	xchg	al, cl
	xchg	al, ah
	cmp	[bp + cached], ax
	je	in_cache
	mov	[bp + cached], ax
	cwd
	add	ax, [bp + fat_start]
	adc	dx, [bp + fat_start + 2]
	call	read_sector
in_cache:
	add	bx, cx
	add	bx, cx
	mov	ax, [bx]
.endif
	jmp	next_cluster

fail:
	mov	si, offset message
	give_up

	define_read_sector fail, retries=FLOPPY
