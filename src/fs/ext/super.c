/* The superblock, and finding a volume by any copy of it. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/ext/parts.h"

enum { GROUP_NUMBER_AT = 90, INODE_HEADER_BYTES = 64 };
enum { STATE_CLEAN = 1, STATE_ERRORS = 2 };
enum { COMPAT_HAS_JOURNAL = 4, COMPAT_RESIZE_INODE = 0x10 };
enum { INCOMPAT_RECOVER = 4 };
enum { RO_COMPAT_QUOTA = 0x100, RO_COMPAT_BIGALLOC = 0x200, RO_COMPAT_ORPHAN_PRESENT = 0x10000 };

static void decode_condition(const uint8_t *sector, ext_super *super)
{
    const uint32_t state = get16(sector + 58), compat = get32(sector + 92);
    super->inodes_in_use = get32(sector) - MIN(get32(sector), get32(sector + 16));
    super->unclean = !(state & STATE_CLEAN) || (get32(sector + 96) & INCOMPAT_RECOVER) ||
                     (get32(sector + 100) & RO_COMPAT_ORPHAN_PRESENT) ||
                     get32(sector + 232) != 0; /* the first orphan */
    super->written_time = get32(sector + 48);
    super->has_errors = state & STATE_ERRORS;
    super->has_external_journal = (compat & COMPAT_HAS_JOURNAL) && !all_zero(sector + 208, 16);
    super->has_resize_inode = compat & COMPAT_RESIZE_INODE;
    super->has_quota = get32(sector + 100) & RO_COMPAT_QUOTA;
    super->has_bigalloc = get32(sector + 100) & RO_COMPAT_BIGALLOC;
}

bool platter_ext_decode(const uint8_t *sector, ext_super *super)
{
    if (get16(sector + 56) != 0xEF53 || get32(sector + 24) > 6)
        return false;
    const bool wide = get32(sector + 96) & 0x80;
    const uint64_t unit = KIB << get32(sector + 24), group = get16(sector + GROUP_NUMBER_AT),
                   size_bytes =
                       (get32(sector + 4) | (wide ? (uint64_t)get16(sector + 336) << 32 : 0)) *
                       unit,
                   free_bytes =
                       (get32(sector + 12) | (wide ? (uint64_t)get16(sector + 344) << 32 : 0)) *
                       unit;
    *super = (ext_super){unit,
                         size_bytes,
                         MIN(size_bytes, free_bytes),
                         group == 0 ? EXT_SUPER_AT
                                    : (group * get32(sector + 32) + get32(sector + 20)) * unit,
                         wide,
                         .inode_bytes = get32(sector + 76) == 0 ? 128 : get16(sector + 88)};
    decode_condition(sector, super);
    return true;
}

bool platter_ext_read_super(const platter_region *region, ext_super *super)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_error ignored;
    return platter_region_read(region, EXT_SUPER_AT, sector, sizeof sector, &ignored) &&
           platter_ext_decode(sector, super);
}

/* By the group descriptors that follow this copy of the superblock. False if it is no folder. */
static bool read_root_inode(const platter_region *region, const ext_super *super,
                            uint8_t inode[INODE_HEADER_BYTES])
{
    uint8_t group[44];
    platter_error ignored;
    return platter_region_read(
               region, round_down(super->offset_bytes, super->block_bytes) + super->block_bytes,
               group, sizeof group, &ignored) &&
           platter_region_read(
               region,
               (get32(group + 8) | (super->wide ? (uint64_t)get16(group + 40) << 32 : 0)) *
                       super->block_bytes +
                   super->inode_bytes,
               inode, INODE_HEADER_BYTES, &ignored) &&
           get16(inode) >> 12 == 4 && get32(inode + 4) % KIB == 0 && get16(inode + 26) != 0;
}

/* The journal holds copies of the first superblock, which the root's inode tells from the real one.
 */
bool platter_ext_trace(const platter_clue *clue, platter_candidate *candidate)
{
    ext_super super;
    platter_region region;
    uint8_t inode[INODE_HEADER_BYTES], copy[KIB];
    platter_error ignored;
    if (!platter_ext_decode(clue->sector, &super) ||
        !platter_candidate_place(clue, super.offset_bytes, super.size_bytes, candidate, &region) ||
        !read_root_inode(&region, &super, inode))
        return false;
    if (super.offset_bytes == EXT_SUPER_AT)
        return true;
    candidate->basis = PLATTER_BY_SPARE_ONLY;
    if (!platter_region_read(&region, super.offset_bytes, copy, sizeof copy, &ignored))
        return false;
    /* It keeps its group's number, by which its descriptors are found. */
    platter_plan_zero(&candidate->mends, region.offset_bytes, EXT_SUPER_AT);
    platter_plan_write(&candidate->mends, region.offset_bytes + EXT_SUPER_AT, copy, KIB);
    return true;
}

/* The backups of the superblock: in every group, or in the powers of 3, 5 and 7, or in two that it
 * names. */
void platter_ext_add_remnants(const platter_region *region, const platter_volume *volume,
                              platter_spans *sectors)
{
    enum { RO_COMPAT_SPARSE_SUPER = 1, BACKUP_GROUPS_AT = 588, MOST_GROUPS = 1 << 17 };
    uint8_t bytes[KIB];
    ext_super super;
    platter_error ignored;
    (void)volume;
    if (!platter_region_read(region, EXT_SUPER_AT, bytes, sizeof bytes, &ignored) ||
        !platter_ext_decode(bytes, &super) || get32(bytes + 32) == 0)
        return;
    const uint64_t first = get32(bytes + 20) * super.block_bytes,
                   group_bytes = get32(bytes + 32) * super.block_bytes,
                   groups = divide_up(region->size_bytes, group_bytes);
    const bool is_sparse = get32(bytes + 100) & RO_COMPAT_SPARSE_SUPER;
    for (uint64_t group = 1; !is_sparse && group < MIN(groups, MOST_GROUPS); group++)
        platter_remnants_add(sectors, region, first + group * group_bytes);
    for (uint64_t base = 3; base <= 7; base += 2)
        for (uint64_t group = 1; group < groups; group *= base)
            platter_remnants_add(sectors, region, first + group * group_bytes);
    for (size_t at = BACKUP_GROUPS_AT; at < BACKUP_GROUPS_AT + 8; at += 4)
        if (get32(bytes + at) != 0 && get32(bytes + at) < groups)
            platter_remnants_add(sectors, region, first + get32(bytes + at) * group_bytes);
}

void platter_ext_sample(const platter_region *region, uint32_t codepage, platter_notes *names)
{
    ext_super super;
    uint8_t inode[INODE_HEADER_BYTES], block[KIB];
    platter_error ignored;
    (void)codepage;
    if (!platter_ext_read_super(region, &super) || !read_root_inode(region, &super, inode))
        return;
    const bool has_extents = get16(inode + 40) == 0xF30A;
    const uint64_t first =
        has_extents ? get32(inode + 60) | (uint64_t)get16(inode + 58) << 32 : get32(inode + 40);
    if ((has_extents && get16(inode + 46) != 0) ||
        !platter_region_read(region, first * super.block_bytes, block, sizeof block, &ignored))
        return;
    for (size_t at = 0;
         at + 8 <= sizeof block && get16(block + at + 4) >= 8 &&
         at + 8 + block[at + 6] <= sizeof block && names->lines.count < PLATTER_SAMPLE_NAMES;
         at += get16(block + at + 4))
        if (get32(block + at) > 11) /* not the root itself, nor lost+found */
            platter_notes_add(names, PLATTER_NOTE_DETAIL, "%.*s%s", block[at + 6],
                              (const char *)block + at + 8, block[at + 7] == 2 ? "/" : "");
}
