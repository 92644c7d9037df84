#include "disk/disk.h"

#include "base/common.h"

bool platter_disk_close(platter_disk *disk, platter_error *error)
{
    platter_error ignored;
    return disk == NULL || disk->ops->close(disk, error != NULL ? error : &ignored);
}

bool platter_disk_read(platter_disk *disk, uint64_t offset, void *bytes, size_t length,
                       platter_error *error)
{
    if (offset > disk->size_bytes || length > disk->size_bytes - offset)
        return platter_fail(
            error, _("byte %ju lies past the end of the disk, which may be a truncated image"),
            MAX(offset, disk->size_bytes));
    return disk->ops->read(disk, offset, bytes, length, error);
}

bool platter_disk_find_data(platter_disk *disk, uint64_t *offset, uint64_t limit, uint64_t *end)
{
    *end = limit;
    if (*offset < limit && disk->ops->find_data != NULL)
        disk->ops->find_data(disk, *offset, offset, end);
    *end = MIN(*end, limit);
    return *offset < limit;
}

void platter_disk_keep_data(platter_disk *disk, platter_spans *set)
{
    platter_spans data = {.incomplete = set->incomplete};
    for (size_t i = 0; i < set->count; i++)
        for (uint64_t at = set->items[i].start, end;
             platter_disk_find_data(disk, &at, MIN(set->items[i].end, disk->size_bytes), &end);
             at = end)
            platter_spans_add(&data, at, end);
    platter_spans_free(set);
    *set = data;
}

uint64_t platter_disk_sectors(const platter_disk *disk)
{
    return disk->size_bytes / disk->sector_bytes;
}

bool platter_disk_check_sector_size(uint64_t sector_bytes, platter_error *error)
{
    return (is_power_of_two(sector_bytes) && sector_bytes >= PLATTER_SECTOR_MIN &&
            sector_bytes <= PLATTER_SECTOR_MAX) ||
           platter_fail(error, _("the sector size must be 512, 1024, 2048 or 4096, not %ju"),
                        sector_bytes);
}

platter_region platter_region_whole(platter_disk *disk)
{
    return platter_region_of(disk, 0, UINT64_MAX);
}

platter_region platter_region_of(platter_disk *disk, uint64_t start_lba, uint64_t sector_count)
{
    const uint64_t sectors = platter_disk_sectors(disk);
    const uint64_t start = MIN(start_lba, sectors);
    return (platter_region){disk, start * disk->sector_bytes,
                            MIN(sector_count, sectors - start) * disk->sector_bytes};
}

bool platter_region_read(const platter_region *region, uint64_t offset, void *bytes, size_t length,
                         platter_error *error)
{
    if (offset > region->size_bytes || length > region->size_bytes - offset)
        return platter_fail(error, _("the volume is cut short: it needs byte %ju and ends at %ju"),
                            offset + length, region->size_bytes);
    return platter_disk_read(region->disk, region->offset_bytes + offset, bytes, length, error);
}

void platter_disk_expose_footer(platter_disk *disk)
{
    disk->size_bytes += disk->footer_bytes;
    disk->footer_bytes = 0;
}
