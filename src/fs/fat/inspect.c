/* FAT's records, field by field. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/fat/parts.h"

static const platter_field bpb_fields[] = {
    {0, 3, AS_JUMP, N_("jump")},
    {3, 8, AS_TEXT, N_("OEM name")},
    {11, 2, AS_NUMBER, N_("bytes per sector")},
    {13, 1, AS_NUMBER, N_("sectors per cluster")},
    {14, 2, AS_NUMBER, N_("reserved sectors")},
    {16, 1, AS_NUMBER, N_("number of FATs")},
    {17, 2, AS_NUMBER, N_("root entries")},
    {19, 2, AS_NUMBER, N_("total sectors (16 bits)")},
    {21, 1, AS_HEX, N_("media byte")},
    {22, 2, AS_NUMBER, N_("sectors per FAT")},
    {24, 2, AS_NUMBER, N_("sectors per track")},
    {26, 2, AS_NUMBER, N_("heads")},
    {0},
};

static const platter_field short_bpb_fields[] = {{28, 2, AS_NUMBER, N_("hidden sectors")}, {0}};

static const platter_field long_bpb_fields[] = {{28, 4, AS_NUMBER, N_("hidden sectors")},
                                                {32, 4, AS_NUMBER, N_("total sectors (32 bits)")},
                                                {0}};

static const platter_field fat32_fields[] = {
    {36, 4, AS_NUMBER, N_("sectors per FAT (FAT32)")},
    {40, 2, AS_HEX, N_("mirroring flags")},
    {42, 2, AS_HEX, N_("revision")},
    {44, 4, AS_NUMBER, N_("root cluster")},
    {48, 2, AS_NUMBER, N_("FSInfo sector")},
    {50, 2, AS_NUMBER, N_("backup boot sector")},
    {52, 12, AS_RESERVED, N_("reserved")},
    {0},
};

static const platter_field identity_fields[] = {
    {0, 1, AS_HEX, N_("drive number")},
    {1, 1, AS_HEX, N_("flags")},
    {2, 1, AS_HEX, N_("extended signature")},
    {3, 4, AS_SERIAL, N_("serial number")},
    {7, 11, AS_TEXT, N_("label")},
    {18, 8, AS_TEXT, N_("type string")},
    {0},
};

static const platter_field info_fields[] = {
    {0, 4, AS_TEXT, N_("signature")},
    {4, 480, AS_RESERVED, N_("reserved")},
    {484, 4, AS_TEXT, N_("signature")},
    {488, 4, AS_NUMBER, N_("free clusters")},
    {492, 4, AS_NUMBER, N_("next free cluster")},
    {496, 14, AS_RESERVED, N_("reserved")},
    {0},
};

static const platter_field short_slot_fields[] = {
    {0, 11, AS_TEXT, N_("short name")},
    {11, 1, AS_ATTRIBUTES, N_("attributes")},
    {12, 1, AS_HEX, N_("lower-case flags")},
    {13, 1, AS_NUMBER, N_("created, 1/100 s")},
    {14, 4, AS_TIME, N_("created")},
    {18, 2, AS_DATE, N_("accessed")},
    {20, 2, AS_NUMBER, N_("first cluster, high")},
    {22, 4, AS_TIME, N_("modified")},
    {26, 2, AS_NUMBER, N_("first cluster")},
    {28, 4, AS_NUMBER, N_("size")},
    {0},
};

static const platter_field long_slot_fields[] = {
    {0, 1, AS_HEX, N_("order")},
    {1, 10, AS_UTF16, N_("name")},
    {11, 1, AS_HEX, N_("attributes")},
    {12, 1, AS_RESERVED, N_("reserved")},
    {13, 1, AS_HEX, N_("checksum")},
    {14, 12, AS_UTF16, N_("name")},
    {26, 2, AS_RESERVED, N_("reserved")},
    {28, 4, AS_UTF16, N_("name")},
    {0},
};

/* It goes by the bytes, so that a boot sector too damaged to decode is still shown. */
static void add_fat_fields(structure *current, const platter_volume *volume)
{
    const bool fat32 = get16(current->bytes + 22) == 0;
    const uint16_t code =
        volume->fat.is_short
            ? 30
            : (uint16_t)platter_fat_code_offset(fat32 ? PLATTER_FS_FAT32 : PLATTER_FS_FAT16);
    if (volume->fat.is_implied) {
        platter_structure_fields(
            current, (const platter_field[]){{0, 510, AS_CODE, N_("boot code")}, {0}}, 0, "");
        return;
    }
    platter_structure_fields(current, bpb_fields, 0, "");
    platter_structure_fields(current, volume->fat.is_short ? short_bpb_fields : long_bpb_fields, 0,
                             "");
    if (fat32)
        platter_structure_fields(current, fat32_fields, 0, "");
    if (!volume->fat.is_short)
        platter_structure_fields(current, identity_fields, code - 26U, "");
    platter_structure_fields(
        current,
        (const platter_field[]){{code, (uint16_t)(510 - code), AS_CODE, N_("boot code")}, {0}}, 0,
        "");
}

bool platter_fat_inspect(structure *current, const platter_region *region,
                         const platter_volume *volume, const char *name, platter_error *error)
{
    const uint64_t info = (uint64_t)volume->fat.info_sector * volume->sector_bytes;
    add_fat_fields(current, volume);
    platter_structure_fields(current, platter_fields_signature, 0, "");
    if (volume->sector_bytes == 0)
        return true;
    if (info != 0 && info < region->size_bytes) {
        if (!platter_structure_begin(current, region->disk, region->offset_bytes + info,
                                     PLATTER_SECTOR_MIN, error, _("FSInfo of %s"), name))
            return false;
        platter_structure_fields(current, info_fields, 0, "");
        platter_structure_fields(current, platter_fields_signature, 0, "");
    }
    platter_structure_start_map(current, region, volume, name);
    platter_structure_region(current, region, volume, _("reserved sectors"), 1,
                             volume->layout.reserved_sectors - 1);
    platter_structure_region(current, region, volume, _("FSInfo sector"), volume->fat.info_sector,
                             info != 0);
    platter_structure_backup(current, region, volume);
    platter_structure_layout(current, region, volume);
    return true;
}

const platter_field *platter_fat_slot_fields(uint32_t slot, uint32_t slot_count)
{
    return slot + 1 < slot_count ? long_slot_fields : short_slot_fields;
}
