#include "platter/fs/fs.h"

#include "base/common.h"
#include "platter/base/checksum.h"
#include "platter/base/text.h"

static const struct {
    const char *name, *title;
} names[PLATTER_FS_COUNT] = {
    {"fat", "FAT"},     {"fat12", "FAT12"}, {"fat16", "FAT16"}, {"fat32", "FAT32"},
    {"exfat", "exFAT"}, {"ntfs", "NTFS"},   {"ext4", "ext4"},
};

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
               _("'%s' is not a file system that platter makes; choose fat12, fat16, fat32, exfat, ntfs or ext4"),
               name);
}

bool platter_fs_is_fat(platter_fs fs)
{
    return fs >= PLATTER_FS_FAT12 && fs <= PLATTER_FS_FAT32;
}

uint8_t platter_fs_type_code(platter_fs fs, uint64_t sector_count, bool beyond_chs)
{
    if (fs == PLATTER_FS_EXT4)
        return 0x83;
    if (!platter_fs_is_fat(fs))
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
    return plain == 0x83 ? fs == PLATTER_FS_EXT4 : plain != 0x82 && plain != 0;
}

uint32_t platter_fs_serial(const platter_site *site, const platter_fs_options *options,
                           const platter_stamp *stamp)
{
    /* Even with a fixed time, volumes that differ in place, size or label get different ids. */
    const uint64_t place = site->region.offset_bytes * 3 + site->region.size_bytes;
    return options->has_serial
               ? options->serial
               : (uint32_t)platter_stamp_id(
                     stamp, "volume",
                     platter_checksum_hash(place, options->label, strlen(options->label)));
}
