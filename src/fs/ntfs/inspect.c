/* NTFS's boot sector, field by field. */
#include "base/common.h"
#include "fs/ntfs/parts.h"

static const platter_field boot_fields[] = {
    {0, 3, AS_JUMP, N_("jump")},
    {3, 8, AS_TEXT, N_("OEM name")},
    {11, 2, AS_NUMBER, N_("bytes per sector")},
    {13, 1, AS_OWN, N_("sectors per cluster")},
    {14, 7, AS_RESERVED, N_("reserved")},
    {21, 1, AS_HEX, N_("media byte")},
    {22, 2, AS_RESERVED, N_("reserved")},
    {24, 2, AS_NUMBER, N_("sectors per track")},
    {26, 2, AS_NUMBER, N_("heads")},
    {28, 4, AS_NUMBER, N_("hidden sectors")},
    {32, 4, AS_RESERVED, N_("reserved")},
    {36, 4, AS_HEX, N_("drive number")},
    {40, 8, AS_NUMBER, N_("total sectors")},
    {48, 8, AS_NUMBER, N_("MFT cluster")},
    {56, 8, AS_NUMBER, N_("MFT mirror cluster")},
    {64, 1, AS_OWN, N_("file record size")},
    {65, 3, AS_RESERVED, N_("reserved")},
    {68, 1, AS_OWN, N_("index block size")},
    {69, 3, AS_RESERVED, N_("reserved")},
    {72, 8, AS_SERIAL, N_("serial number")},
    {80, 4, AS_HEX, N_("checksum")},
    {84, 426, AS_CODE, N_("boot code")},
    {0},
};

static platter_word size_text(const structure *current, const platter_field *described)
{
    ntfs_boot boot;
    platter_error ignored;
    (void)platter_ntfs_decode(current->bytes, &boot, &ignored);
    if (described->offset == 13)
        return platter_word_format("%ju", boot.cluster_bytes / MAX(boot.sector_bytes, 1));
    return platter_word_format(_("%d: %ju bytes"), (int8_t)current->bytes[described->offset],
                               described->offset == 64 ? boot.record_bytes : boot.index_bytes);
}

bool platter_ntfs_inspect(structure *current, const platter_region *region,
                          const platter_volume *volume, const char *name, platter_error *error)
{
    const uint64_t unit = volume->sector_bytes;
    ntfs_boot boot;
    current->explain = size_text;
    platter_structure_fields(current, boot_fields, 0, "");
    platter_structure_fields(current, platter_fields_signature, 0, "");
    if (unit == 0)
        return true;
    if (!platter_ntfs_decode(current->bytes, &boot, error))
        return false;
    platter_structure_start_map(current, region, volume, name);
    platter_structure_region(current, region, volume, _("MFT, first record"),
                             boot.mft_cluster * (boot.cluster_bytes / unit),
                             divide_up(boot.record_bytes, unit));
    platter_structure_region(current, region, volume, _("MFT mirror"),
                             boot.mirror_cluster * (boot.cluster_bytes / unit),
                             4 * divide_up(boot.record_bytes, unit));
    platter_structure_backup(current, region, volume);
    return true;
}
