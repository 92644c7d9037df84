/* Dynamic VHD and VHDX. */
#include "base/bytes.h"
#include "base/common.h"
#include "source/codec/codec.h"
#include "source/virtual/parts.h"

bool platter_vet_vhd(virtual_disk *disk, platter_error *error)
{
    enum { DIFFERENCING = 4 };
    uint8_t footer[PLATTER_SECTOR_MIN];
    const uint64_t size = disk->file->size_bytes;
    if (get_big(disk->head + 60, 4) == DIFFERENCING)
        return platter_virtual_fail_parent(disk, error);
    /* The header is a copy of the footer, which may be one byte short. */
    return platter_virtual_has(disk, 0, 3 * sizeof footer, error) &&
           platter_disk_read(disk->file, size - sizeof footer, footer, sizeof footer, error) &&
           (memcmp(footer + (size % sizeof footer != 0), "conectix", 8) == 0 ||
            platter_codec_fail(disk->name, NULL, error));
}

enum { REGIONS_AT = 192 * 1024, TABLE_BYTES = 64 * 1024, ENTRY_BYTES = 32 };
/* The first fields of their GUIDs. */
#define REGION_BAT UINT32_C(0x2DC27766)
#define REGION_METADATA UINT32_C(0x8B7CA206)
#define ITEM_PARAMETERS UINT32_C(0xCAA16737)
#define ITEM_SIZE UINT32_C(0x2FA54224)

/* Gives the 16 bytes that follow the entry's GUID. */
static bool find_entry(virtual_disk *disk, uint64_t table_at, size_t first, uint32_t id,
                       uint8_t fields[16], platter_error *error)
{
    uint8_t *table = platter_virtual_read_table(disk, table_at, TABLE_BYTES, error);
    bool found = false;
    if (table == NULL)
        return false;
    for (size_t at = first; !found && at + ENTRY_BYTES <= TABLE_BYTES; at += ENTRY_BYTES) {
        found = get32(table + at) == id;
        memcpy(fields, table + at + 16, 16);
    }
    free(table);
    return found || platter_virtual_fail_header(disk, error);
}

static bool read_item(virtual_disk *disk, uint64_t metadata_at, uint32_t id, uint8_t value[8],
                      platter_error *error)
{
    uint8_t fields[16];
    return find_entry(disk, metadata_at, 32, id, fields, error) &&
           platter_virtual_has(disk, metadata_at + get32(fields), 8, error) &&
           platter_disk_read(disk->file, metadata_at + get32(fields), value, 8, error);
}

bool platter_vet_vhdx(virtual_disk *disk, platter_error *error)
{
    enum { HAS_PARENT = 2, FULLY_PRESENT = 6 };
    uint8_t metadata[16], region[16], parameters[8], size[8];
    if (!find_entry(disk, REGIONS_AT, 16, REGION_METADATA, metadata, error) ||
        !find_entry(disk, REGIONS_AT, 16, REGION_BAT, region, error) ||
        !read_item(disk, get64(metadata), ITEM_PARAMETERS, parameters, error) ||
        !read_item(disk, get64(metadata), ITEM_SIZE, size, error))
        return false;
    if ((parameters[4] & HAS_PARENT) != 0)
        return platter_virtual_fail_parent(disk, error);
    const uint64_t block_bytes = get32(parameters);
    uint8_t *table = platter_virtual_read_table(disk, get64(region), get32(region + 8), error);
    bool ok = table != NULL;
    /* The entries for bitmaps among them make the last blocks count as shorter; qemu-img checks
     * those. */
    for (uint64_t i = 0; ok && i < get32(region + 8) / 8; i++)
        ok = (table[i * 8] & 7) != FULLY_PRESENT ||
             platter_virtual_has(disk, round_down(get64(table + i * 8), MIB),
                                 MIN(block_bytes, get64(size) - MIN(get64(size), i * block_bytes)),
                                 error);
    free(table);
    return ok;
}
