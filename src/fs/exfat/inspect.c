/* exFAT's records, field by field. */
#include "base/common.h"
#include "fs/exfat/parts.h"

static const platter_field boot_fields[] = {
    {0, 3, AS_JUMP, N_("jump")},
    {3, 8, AS_TEXT, N_("OEM name")},
    {11, 53, AS_RESERVED, N_("reserved")},
    {64, 8, AS_NUMBER, N_("partition offset")},
    {72, 8, AS_NUMBER, N_("total sectors")},
    {80, 4, AS_NUMBER, N_("FAT offset")},
    {84, 4, AS_NUMBER, N_("sectors per FAT")},
    {88, 4, AS_NUMBER, N_("cluster heap offset")},
    {92, 4, AS_NUMBER, N_("number of clusters")},
    {96, 4, AS_NUMBER, N_("root cluster")},
    {100, 4, AS_SERIAL, N_("serial number")},
    {104, 2, AS_HEX, N_("revision")},
    {106, 2, AS_HEX, N_("flags")},
    {108, 1, AS_POWER, N_("bytes per sector")},
    {109, 1, AS_POWER, N_("sectors per cluster")},
    {110, 1, AS_NUMBER, N_("number of FATs")},
    {111, 1, AS_HEX, N_("drive number")},
    {112, 1, AS_NUMBER, N_("percent in use")},
    {113, 7, AS_RESERVED, N_("reserved")},
    {120, 390, AS_CODE, N_("boot code")},
    {0},
};

static const platter_field file_fields[] = {
    {0, 1, AS_HEX, N_("type")},
    {1, 1, AS_NUMBER, N_("further entries")},
    {2, 2, AS_HEX, N_("checksum")},
    {4, 2, AS_ATTRIBUTES, N_("attributes")},
    {6, 2, AS_RESERVED, N_("reserved")},
    {8, 4, AS_TIME, N_("created")},
    {12, 4, AS_TIME, N_("modified")},
    {16, 4, AS_TIME, N_("accessed")},
    {20, 1, AS_NUMBER, N_("created, 1/100 s")},
    {21, 1, AS_NUMBER, N_("modified, 1/100 s")},
    {22, 3, AS_HEX, N_("time zones")},
    {25, 7, AS_RESERVED, N_("reserved")},
    {0},
};

static const platter_field stream_fields[] = {
    {0, 1, AS_HEX, N_("type")},
    {1, 1, AS_HEX, N_("flags")},
    {2, 1, AS_RESERVED, N_("reserved")},
    {3, 1, AS_NUMBER, N_("name length")},
    {4, 2, AS_HEX, N_("name hash")},
    {6, 2, AS_RESERVED, N_("reserved")},
    {8, 8, AS_NUMBER, N_("valid size")},
    {16, 4, AS_RESERVED, N_("reserved")},
    {20, 4, AS_NUMBER, N_("first cluster")},
    {24, 8, AS_NUMBER, N_("size")},
    {0},
};

static const platter_field name_fields[] = {
    {0, 1, AS_HEX, N_("type")}, {1, 1, AS_HEX, N_("flags")}, {2, 30, AS_UTF16, N_("name")}, {0}};

bool platter_exfat_inspect(structure *current, const platter_region *region,
                           const platter_volume *volume, const char *name, platter_error *error)
{
    (void)error;
    platter_structure_fields(current, boot_fields, 0, "");
    platter_structure_fields(current, platter_fields_signature, 0, "");
    if (volume->sector_bytes == 0)
        return true;
    platter_structure_start_map(current, region, volume, name);
    platter_structure_backup(current, region, volume);
    platter_structure_layout(current, region, volume);
    return true;
}

const platter_field *platter_exfat_slot_fields(uint32_t slot, uint32_t slot_count)
{
    (void)slot_count;
    return slot == 0 ? file_fields : slot == 1 ? stream_fields : name_fields;
}
