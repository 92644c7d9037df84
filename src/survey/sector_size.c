/* An image does not record its sector size, but what its table points at often shows it. */
#include "base/bytes.h"
#include "base/common.h"
#include "survey/survey.h"

static bool has_gpt_header(platter_disk *disk, uint64_t lba, uint32_t sector_bytes)
{
    uint8_t header[32];
    platter_error ignored;
    return platter_disk_read(disk, lba * sector_bytes, header, sizeof header, &ignored) &&
           platter_gpt_claims(header, lba);
}

/* At 512 bytes anything recognisable will do. A larger size has to be borne out by figures. */
static bool entry_suits(platter_disk *disk, const uint8_t *entry, uint32_t sector_bytes)
{
    const uint64_t start = get32(entry + 8), count = get32(entry + 12);
    const platter_region region = {disk, start * sector_bytes, count * sector_bytes};
    const bool usual = sector_bytes == PLATTER_SECTOR_MIN;
    uint8_t sector[PLATTER_SECTOR_MIN];

    platter_error ignored;
    if (start == 0 || !platter_region_read(&region, 0, sector, sizeof sector, &ignored))
        return false;
    platter_mark mark;
    if (platter_mark_decode(sector, &mark) &&
        (mark.from == region.offset_bytes || mark.to == region.offset_bytes))
        return true;
    if (entry[4] == 0xEE)
        return has_gpt_header(disk, 1, sector_bytes) ||
               has_gpt_header(disk, disk->size_bytes / sector_bytes - 1, sector_bytes);
    if (has_boot_signature(sector) && usual)
        return true;
    if (has_boot_signature(sector) &&
        platter_partition_is_extended(&(platter_partition){.type.code = entry[4]}))
        return all_zero(sector, 446) || platter_is_under_way(sector);
    return platter_volume_confirms_sector_size(&region, sector, sector_bytes);
}

bool platter_guess_sector_size(platter_disk *disk)
{
    uint8_t mbr[PLATTER_SECTOR_MIN];
    platter_error ignored;
    if (disk->sector_size_known || !platter_disk_read(disk, 0, mbr, sizeof mbr, &ignored) ||
        !has_boot_signature(mbr))
        return false;
    uint64_t first = UINT64_MAX, end = 0;
    for (uint32_t size = PLATTER_SECTOR_MIN; size <= PLATTER_SECTOR_MAX; size *= 2) {
        for (const uint8_t *entry = mbr + 446; entry < mbr + 510; entry += 16) {
            if (get32(entry + 12) == 0)
                continue;
            if (entry_suits(disk, entry, size)) {
                disk->sector_bytes = size;
                return false;
            }
            first = MIN(first, get32(entry + 8));
            end = MAX(end, (uint64_t)get32(entry + 8) + get32(entry + 12));
        }
    }
    /* With no volume to ask: a start at sector 256, and nothing beyond the first eighth. */
    if (first != MIB / PLATTER_SECTOR_MAX || end * PLATTER_SECTOR_MAX > disk->size_bytes)
        return false;
    disk->sector_bytes = PLATTER_SECTOR_MAX;
    return true;
}
