/* The table of file systems, and their names and partition types. */
#include "fs/kinds.h"

#include "base/checksum.h"
#include "base/common.h"
#include "fs/files/engine.h"
#include "platter/base/text.h"

static const struct {
    const char *name, *title;
    const platter_fs_ops *ops;
} names[PLATTER_FS_COUNT] = {
    {"fat", "FAT", &platter_fat_ops},       {"fat12", "FAT12", &platter_fat_ops},
    {"fat16", "FAT16", &platter_fat_ops},   {"fat32", "FAT32", &platter_fat_ops},
    {"exfat", "exFAT", &platter_exfat_ops}, {"ntfs", "NTFS", &platter_ntfs_ops},
    {"ext4", "ext4", &platter_ext_ops},     {"swap", "swap", &platter_swap_ops},
};

const platter_fs_ops *platter_fs_ops_of(platter_fs fs)
{
    return names[fs].ops;
}

const platter_fs_ops *platter_fs_ops_at(size_t index)
{
    /* FAT has the weakest marks, so the others' boot sectors are ruled out first. */
    static const platter_fs_ops *const kinds[] = {&platter_exfat_ops, &platter_ntfs_ops,
                                                  &platter_fat_ops, &platter_ext_ops,
                                                  &platter_swap_ops};
    return index < COUNT_OF(kinds) ? kinds[index] : NULL;
}

platter_files *platter_files_open(const platter_region *region, uint32_t codepage,
                                  const platter_stamp *stamp, platter_plan *plan,
                                  platter_error *error)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    if (!platter_region_read(region, 0, sector, sizeof sector, error))
        return NULL;
    const platter_fs_ops *ops =
        platter_exfat_claims(sector) ? &platter_exfat_ops : &platter_fat_ops;
    return platter_files_start(ops->files, region, codepage, stamp, plan, error);
}

const char *platter_fs_name(platter_fs fs)
{
    return names[fs].name;
}

const char *platter_fs_title(platter_fs fs)
{
    return names[fs].title;
}

bool platter_fs_parse(const char *name, platter_fs *fs, platter_error *error)
{
    for (*fs = 0; *fs < PLATTER_FS_COUNT; (*fs)++)
        if (platter_text_same(name, names[*fs].name))
            return true;
    *fs = PLATTER_FS_NONE;
    return platter_text_same(name, "vfat") ||
           platter_fail(
               error,
               _("'%s' is not a file system that platter makes; choose fat12, fat16, fat32, exfat, ntfs, ext4 or swap"),
               name);
}

bool platter_fs_can_fill(platter_fs fs)
{
    return names[fs].ops->files != NULL || names[fs].ops->estimate != NULL;
}

bool platter_fs_has_fixed_root(platter_fs fs)
{
    return fs <= PLATTER_FS_FAT16;
}

bool platter_fs_suits_floppy(platter_fs fs)
{
    return fs <= PLATTER_FS_FAT12;
}

platter_fs platter_fs_of_code(uint8_t code)
{
    if (code == 0x0B || code == 0x0C)
        return PLATTER_FS_FAT32;
    if (code == 0x04 || code == 0x06 || code == 0x0E)
        return PLATTER_FS_FAT16;
    return code == 0x01 ? PLATTER_FS_FAT12 : PLATTER_FS_NONE;
}

uint8_t platter_fs_type_code(platter_fs fs, uint64_t sector_count, bool beyond_chs)
{
    if (fs == PLATTER_FS_EXT4 || fs == PLATTER_FS_SWAP)
        return fs == PLATTER_FS_SWAP ? 0x82 : 0x83;
    if (fs == PLATTER_FS_NONE || fs > PLATTER_FS_FAT32)
        return 0x07;
    if (fs == PLATTER_FS_FAT32)
        return beyond_chs ? 0x0C : 0x0B;
    if (beyond_chs)
        return 0x0E;
    if (sector_count >= 65536)
        return 0x06;
    return fs == PLATTER_FS_FAT12 ? 0x01 : 0x04;
}

bool platter_fs_suits_code(uint8_t code, platter_fs fs, uint64_t sector_count)
{
    const uint8_t plain = code < 0x20 ? code & 0x0F : code; /* without the hidden bit */
    if (plain == 0x01)
        return fs == PLATTER_FS_FAT12;
    if (plain == 0x04 || plain == 0x06 || plain == 0x0E)
        return fs <= PLATTER_FS_FAT16 && (plain != 0x04 || sector_count < 65536);
    if (plain == 0x0B || plain == 0x0C)
        return fs == PLATTER_FS_FAT32;
    if (plain == 0x07)
        return fs == PLATTER_FS_EXFAT || fs == PLATTER_FS_NTFS;
    if (fs == PLATTER_FS_SWAP)
        return plain != 0;
    return plain == 0x83 ? fs == PLATTER_FS_EXT4 : plain != 0x82 && plain != 0;
}

uint32_t platter_fs_serial(const platter_mkfs_target *target, const platter_fs_options *options,
                           const platter_stamp *stamp)
{
    /* Even with a fixed time, volumes that differ in place, size or label get different ids. */
    const uint64_t place = target->region.offset_bytes * 3 + target->region.size_bytes;
    return options->has_serial
               ? options->serial
               : (uint32_t)platter_stamp_id(
                     stamp, "volume",
                     platter_checksum_hash(place, options->label, strlen(options->label)));
}

platter_fs_traits platter_fs_traits_of(platter_fs fs)
{
    const platter_fs_ops *ops = platter_fs_ops_of(fs);
    platter_error missing;
    return (platter_fs_traits){ops->available == NULL || ops->available(&missing),
                               ops->has_bpb,
                               platter_fs_has_fixed_root(fs),
                               ops->most_fats > 1,
                               platter_fs_can_fill(fs),
                               ops->firmware_reads,
                               ops->takes_serial};
}
