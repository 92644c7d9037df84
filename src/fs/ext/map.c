/* The one file that knows libext2fs. It reads through our disk, which may be a plan's view. */
#include "fs/ext/parts.h"

#include "base/common.h"
#include "base/library.h"

#ifdef PLATTER_HAVE_EXT2FS

#include <sys/types.h>

#include <ext2fs/ext2fs.h>

/* clang-format off */
#define FUNCTIONS(X) X(open2) X(free) X(check_desc) X(read_block_bitmap) X(blocks_count) \
    X(bg_free_blocks_count) X(find_first_zero_generic_bmap) X(find_first_set_generic_bmap)
/* clang-format on */
/* NOLINTNEXTLINE(bugprone-macro-parentheses): it is a member's name */
#define DECLARE(name) __typeof__(ext2fs_##name) *name;
#define LOOK_UP(name) {"ext2fs_" #name, &library->name},

typedef struct {
    FUNCTIONS(DECLARE)
} ext_library;

typedef struct {
    struct struct_io_channel channel;
    const platter_region *region;
} region_channel;

static bool load(ext_library *library, platter_error *error)
{
    const platter_symbol symbols[] = {FUNCTIONS(LOOK_UP){NULL, NULL}};
    return platter_library_load(PLATTER_HAVE_EXT2FS, NULL, symbols, error);
}

/* The library hands its back end nothing but a name, so the name is the channel's address. */
static errcode_t open_channel(const char *name, int flags, io_channel *channel)
{
    void *address = NULL;
    (void)flags;
    if (sscanf(name, "%p", &address) != 1)
        return EINVAL;
    *channel = address;
    return 0;
}

static errcode_t do_nothing(io_channel channel)
{
    (void)channel;
    return 0;
}

static errcode_t set_block_size(io_channel channel, int bytes)
{
    channel->block_size = bytes;
    return 0;
}

/* A negative count is of bytes. */
static errcode_t read_blocks(io_channel channel, unsigned long long block, int count, void *bytes)
{
    const uint64_t unit = (uint64_t)channel->block_size;
    platter_error ignored;
    return platter_region_read(((region_channel *)channel)->region, block * unit, bytes,
                               (size_t)(count < 0 ? 0 - (uint64_t)count : (uint64_t)count * unit),
                               &ignored)
               ? 0
               : EIO;
}

static errcode_t read_low_blocks(io_channel channel, unsigned long block, int count, void *bytes)
{
    return read_blocks(channel, block, count, bytes);
}

/* Says whether the bitmaps leave as much free as the groups' own counts do. */
static bool add_free_blocks(const ext_library *library, ext2_filsys fs, uint64_t base,
                            platter_spans *free_space)
{
    const uint64_t last = library->blocks_count(fs->super) - 1, unit = fs->blocksize;
    uint64_t counted = 0, found = 0;
    __u64 start, end = fs->super->s_first_data_block;
    while (end <= last &&
           library->find_first_zero_generic_bmap(fs->block_map, end, last, &start) == 0) {
        if (library->find_first_set_generic_bmap(fs->block_map, start, last, &end) != 0)
            end = last + 1;
        platter_spans_add(free_space, base + start * unit, base + end * unit);
        found += divide_up(end - start, UINT64_C(1) << fs->cluster_ratio_bits);
    }
    for (dgrp_t group = 0; group < fs->group_desc_count; group++)
        counted += library->bg_free_blocks_count(fs, group);
    return counted == found;
}

bool platter_ext_read_bitmaps(const platter_region *region, platter_spans *free_space,
                              platter_error *why)
{
    struct struct_io_manager manager = {.magic = EXT2_ET_MAGIC_IO_MANAGER,
                                        .name = "platter",
                                        .open = open_channel,
                                        .close = do_nothing,
                                        .set_blksize = set_block_size,
                                        .read_blk = read_low_blocks,
                                        .flush = do_nothing,
                                        .read_blk64 = read_blocks};
    region_channel channel = {
        {.magic = EXT2_ET_MAGIC_IO_CHANNEL, .manager = &manager, .block_size = 1024, .refcount = 1},
        region};
    ext_library library;
    ext2_filsys fs = NULL;
    if (!load(&library, why))
        return false;
    if (library.open2(platter_word_format("%p", (void *)&channel).text, NULL, EXT2_FLAG_64BITS, 0,
                      0, &manager, &fs) != 0)
        return platter_fail(why, _("it is damaged, or has features that libext2fs does not know"));
    const bool ok = (library.check_desc(fs) == 0 && library.read_block_bitmap(fs) == 0 &&
                     add_free_blocks(&library, fs, region->offset_bytes, free_space)) ||
                    platter_fail(why, "%s: %s", _("the allocation bitmap"), _("it is damaged"));
    library.free(fs);
    return ok;
}

#else

bool platter_ext_read_bitmaps(const platter_region *region, platter_spans *free_space,
                              platter_error *why)
{
    (void)region;
    (void)free_space;
    return platter_fail(
        why, _("this platter was built without %s; install the package %s and build it again"),
        "libext2fs", "libext2fs-dev");
}

#endif

bool platter_ext_map(const platter_region *region, const platter_volume *volume,
                     platter_spans *free_space, platter_error *why)
{
    ext_super super;
    if (!platter_ext_read_super(region, &super) || super.has_errors)
        return platter_fail(why, _("it is damaged"));
    if (super.unclean)
        return platter_fail(why, _("the dirty flag is set: the volume was not unmounted"));
    /* A bitmap that is wrong can have the right checksum and the right count. */
    return platter_ext_read_bitmaps(region, free_space, why) &&
           platter_ext_verify(
               &(platter_region){region->disk, region->offset_bytes, volume->size_bytes}, why);
}
