#include "platter/survey/mend.h"

#include "base/bytes.h"
#include "base/common.h"

uint64_t platter_volume_backup_offset(const platter_place *place)
{
    const platter_volume *volume = place->volume;
    uint64_t sector =
        volume->fat.backup_sector != volume->fat.info_sector ? volume->fat.backup_sector : 0;
    if (volume->fs == PLATTER_FS_EXFAT)
        sector = PLATTER_EXFAT_BOOT_SECTORS;
    if (volume->fs == PLATTER_FS_NTFS && volume->sector_bytes != 0)
        sector = volume->size_bytes / volume->sector_bytes - 1;
    return (sector + 1) * volume->sector_bytes <= place->region.size_bytes
               ? sector * volume->sector_bytes
               : 0;
}

/* Changes one copy. Where the spare should be there may be something else, which is left alone. */
static bool patch_copy(const platter_place *place, uint64_t start, size_t offset,
                       const uint8_t *bytes, size_t length, platter_plan *plan,
                       platter_error *error)
{
    uint8_t sectors[PLATTER_EXFAT_BOOT_SECTORS * PLATTER_SECTOR_MAX];
    const bool exfat = place->volume->fs == PLATTER_FS_EXFAT;
    const size_t span =
        exfat ? PLATTER_EXFAT_BOOT_SECTORS * place->volume->sector_bytes : PLATTER_SECTOR_MIN;
    if (start + span > place->region.size_bytes)
        return true;
    if (!platter_plan_read(plan, place->region.offset_bytes + start, sectors, span, error))
        return false;
    if ((start != 0 && !has_boot_signature(sectors)) ||
        memcmp(sectors + offset, bytes, length) == 0)
        return true;
    memcpy(sectors + offset, bytes, length);
    if (exfat)
        platter_exfat_seal(sectors, place->volume->sector_bytes);
    platter_plan_write(plan, place->region.offset_bytes + start, sectors, span);
    /* exFAT's checksum is in another sector, so one copy must be whole while the other changes. */
    if (exfat)
        platter_plan_barrier(plan);
    return true;
}

static bool patch(const platter_place *place, size_t offset, const uint8_t *bytes, size_t length,
                  platter_plan *plan, platter_error *error)
{
    const uint64_t backup = platter_volume_backup_offset(place);
    return (backup == 0 || patch_copy(place, backup, offset, bytes, length, plan, error)) &&
           patch_copy(place, 0, offset, bytes, length, plan, error);
}

bool platter_mend_geometry(const platter_place *place, platter_geometry geometry,
                           platter_plan *plan, platter_error *error)
{
    uint8_t fields[4];
    put16(fields, geometry.sectors);
    put16(fields + 2, geometry.heads);
    return place->volume->fs == PLATTER_FS_EXFAT ||
           patch(place, 24, fields, sizeof fields, plan, error);
}

bool platter_mend_hidden(const platter_place *place, uint64_t hidden_sectors, platter_plan *plan,
                         platter_error *error)
{
    uint8_t field[8];
    put64(field, hidden_sectors);
    if (place->volume->fs == PLATTER_FS_EXFAT)
        return patch(place, 64, field, 8, plan, error);
    return patch(place, 28, field, place->volume->fat.is_short ? 2 : 4, plan, error);
}
