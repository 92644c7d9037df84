/* Checking a boot sector against its spare copy. */
#include "base/bytes.h"
#include "base/common.h"
#include "job/check/parts.h"
#include "platter/mend.h"
#include "platter/outside.h"

enum { REGION_BYTES = PLATTER_EXFAT_BOOT_SECTORS * PLATTER_SECTOR_MAX };

static bool is_sealed(const uint8_t *region, uint32_t sector_bytes)
{
    uint8_t sealed[REGION_BYTES];
    const size_t length = (size_t)PLATTER_EXFAT_BOOT_SECTORS * sector_bytes;
    platter_exfat_seal(memcpy(sealed, region, length), sector_bytes);
    return platter_exfat_claims(region) && memcmp(sealed, region, length) == 0;
}

/* Copies one of the two over the other, as the plan so far leaves it. */
static bool copy_over(examination *state, const platter_place *place, uint64_t from, uint64_t to,
                      size_t length, platter_error *error)
{
    uint8_t bytes[REGION_BYTES];
    const uint64_t base = place->region.offset_bytes;
    return platter_plan_read(state->repairs, base + from, bytes, length, error) &&
           platter_plan_patch(state->repairs, base + to, bytes, length, error);
}

static bool compare_copies(examination *state, const platter_place *place, platter_error *error)
{
    const platter_volume *volume = place->volume;
    const bool exfat = volume->fs == PLATTER_FS_EXFAT;
    const uint64_t offset = platter_volume_backup_offset(place);
    const size_t length =
        exfat ? PLATTER_EXFAT_BOOT_SECTORS * volume->sector_bytes : PLATTER_SECTOR_MIN;
    uint8_t main[REGION_BYTES], spare[REGION_BYTES];
    if (offset == 0 || offset + length > place->region.size_bytes)
        return true;
    if (!platter_region_read(&place->region, 0, main, length, error) ||
        !platter_region_read(&place->region, offset, spare, length, error))
        return false;
    if (exfat && !is_sealed(main, volume->sector_bytes)) {
        const bool mendable = is_sealed(spare, volume->sector_bytes);
        platter_findings_add(state->findings, PLATTER_FINDING_BOOT_SECTOR, mendable,
                             _("the checksum of the boot region is wrong"));
        return !mendable || copy_over(state, place, offset, 0, length, error);
    }
    /* Flags, and the share in use, are kept up only in the main copy. */
    static const size_t exfat_volatile[] = {106, 107, 112};
    for (size_t i = 0; i < COUNT_OF(exfat_volatile) && exfat; i++)
        spare[exfat_volatile[i]] = main[exfat_volatile[i]];
    if (volume->fs == PLATTER_FS_FAT32)
        spare[65] = main[65];
    if (memcmp(main, spare, length) == 0)
        return true;
    /* SYSLINUX puts its name and its code only in the main copy. */
    const bool by_loader =
        volume->fs == PLATTER_FS_FAT32 && memcmp(main + 3, "SYSLINUX", 8) == 0 &&
        memcmp(main + 11, spare + 11, platter_fat_code_offset(volume->fs) - 11) == 0;
    if (by_loader)
        return true;
    platter_findings_add(state->findings, PLATTER_FINDING_BACKUP, true,
                         _("the backup boot sector differs from the boot sector"));
    return copy_over(state, place, 0, offset, length, error);
}

/* With the boot sector unreadable, the spare is looked for in the usual place of each format. */
static bool find_spare(const platter_place *place, uint64_t *offset, size_t *length)
{
    const platter_region *region = &place->region;
    const uint32_t unit = region->disk->sector_bytes;
    uint8_t bytes[REGION_BYTES];
    platter_fat_boot fat;
    platter_ntfs_boot ntfs;
    platter_error ignored;
    *length = PLATTER_SECTOR_MIN;
    if (platter_region_read(region, *offset = UINT64_C(6) * unit, bytes, *length, &ignored) &&
        platter_fat_claims(bytes) && platter_fat_decode(bytes, &fat, &ignored) &&
        fat.backup_sector == 6 && (uint64_t)fat.layout.total_sectors * unit <= region->size_bytes)
        return true;
    if (region->size_bytes > unit &&
        platter_region_read(region, *offset = region->size_bytes - unit, bytes, *length,
                            &ignored) &&
        platter_ntfs_claims(bytes) && platter_ntfs_decode(bytes, &ntfs, &ignored) &&
        ntfs.total_sectors * unit == *offset)
        return true;
    *offset = *length = (size_t)PLATTER_EXFAT_BOOT_SECTORS * unit;
    return platter_region_read(region, *offset, bytes, *length, &ignored) && is_sealed(bytes, unit);
}

bool platter_check_backup(examination *state, const platter_place *place, platter_error *error)
{
    const platter_volume *volume = place->volume;
    if (volume->sector_bytes != 0)
        return compare_copies(state, place, error);
    uint64_t offset;
    size_t length;
    const bool damaged = volume->fault[0] != '\0';
    const bool has_spare =
        (damaged || (volume->type[0] == '\0' && state->survey->foreign_table[0] == '\0')) &&
        find_spare(place, &offset, &length);
    if (damaged || has_spare)
        platter_findings_add(state->findings, PLATTER_FINDING_BOOT_SECTOR, has_spare, "%s",
                             damaged ? volume->fault
                                     : _("the boot sector is gone, but its backup is there"));
    return !has_spare || copy_over(state, place, offset, 0, length, error);
}
