/* Checking a boot sector against its spare copy. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/outside.h"
#include "platter/survey/mend.h"
#include "platter/table/type.h"
#include "survey/check/parts.h"

enum { REGION_BYTES = PLATTER_EXFAT_BOOT_SECTORS * PLATTER_SECTOR_MAX, RECORD_HEAD_BYTES = 48 };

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

static bool read_first_record(const platter_region *region, const platter_ntfs_boot *boot,
                              uint64_t cluster, uint8_t head[static RECORD_HEAD_BYTES])
{
    platter_error ignored;
    return cluster < region->size_bytes / boot->cluster_bytes &&
           platter_region_read(region, cluster * boot->cluster_bytes, head, RECORD_HEAD_BYTES,
                               &ignored) &&
           memcmp(head, "FILE", 4) == 0 && (head[22] & 1) != 0 /* in use */ &&
           get32(head + 28) == boot->record_bytes;
}

static bool fits_ntfs(const platter_region *region, const uint8_t *sector)
{
    platter_ntfs_boot boot;
    platter_error ignored;
    uint8_t mft[RECORD_HEAD_BYTES], mirror[RECORD_HEAD_BYTES];
    /* Drivers insist that the fields which only FAT uses are zero. */
    return all_zero(sector + 14, 7) && all_zero(sector + 22, 2) && all_zero(sector + 32, 4) &&
           platter_ntfs_decode(sector, &boot, &ignored) &&
           read_first_record(region, &boot, boot.mft_cluster, mft) &&
           read_first_record(region, &boot, boot.mirror_cluster, mirror) &&
           boot.mft_cluster != boot.mirror_cluster &&
           get32(mft + 44) == get32(mirror + 44) && /* the record's number */
           boot.index_bytes == 4096; /* what mkntfs gives; any other size is left in doubt */
}

/* Whether the rest of the volume bears out this boot sector. */
static bool fits_volume(const examination *state, const platter_place *place, const uint8_t *sector)
{
    if (place->volume->fs == PLATTER_FS_NTFS)
        return fits_ntfs(&place->region, sector);
    platter_plan trial, unused;
    platter_findings findings = {0};
    platter_error ignored;
    platter_plan_init(&trial, place->region.disk);
    platter_plan_write(&trial, place->region.offset_bytes, sector, PLATTER_SECTOR_MIN);
    platter_region seen = place->region;
    bool fits = (seen.disk = platter_plan_view(&trial, &ignored)) != NULL;
    if (fits) {
        platter_plan_init(&unused, seen.disk);
        fits = platter_fat_check(&seen, state->settings->codepage, &findings, &unused, &ignored) &&
               !platter_findings_incoherent(&findings) &&
               findings.seen[PLATTER_FINDING_CLUSTER_COUNT] +
                       findings.seen[PLATTER_FINDING_RESERVED_ENTRIES] ==
                   0;
        platter_plan_free(&unused);
    }
    platter_findings_free(&findings);
    platter_disk_close(seen.disk, NULL);
    platter_plan_free(&trial);
    return fits;
}

/* Whether both are boot sectors, and put the volume's parts in different places. */
static bool layouts_differ(platter_fs fs, const uint8_t *main, const uint8_t *spare)
{
    platter_fat_boot fat;
    platter_error ignored;
    const size_t end = fs == PLATTER_FS_NTFS ? 72 : 48;
    const bool is_boot_sector =
        fs == PLATTER_FS_NTFS ? platter_ntfs_claims(spare)
                              : fs == PLATTER_FS_FAT32 && platter_fat_decode(spare, &fat, &ignored);
    return is_boot_sector &&
           (memcmp(main + 11, spare + 11, 13) != 0 || memcmp(main + 32, spare + 32, end - 32) != 0);
}

static bool check_signature(examination *state, const platter_place *place, uint8_t *main,
                            platter_error *error)
{
    /* Early DOS did not write one on floppies. */
    if (has_boot_signature(main) || place->volume->fat.is_short)
        return true;
    platter_findings_add(state->findings, PLATTER_FINDING_BOOT_SECTOR, true,
                         _("the boot sector lacks the signature 55 AA"));
    put_boot_signature(main);
    return platter_plan_patch(state->repairs, place->region.offset_bytes, main, PLATTER_SECTOR_MIN,
                              error);
}

static bool compare_copies(examination *state, const platter_place *place, bool *trusted,
                           platter_error *error)
{
    const platter_volume *volume = place->volume;
    const bool exfat = volume->fs == PLATTER_FS_EXFAT;
    const uint64_t offset = platter_volume_backup_offset(place);
    const size_t length =
        exfat ? PLATTER_EXFAT_BOOT_SECTORS * volume->sector_bytes : PLATTER_SECTOR_MIN;
    uint8_t main[REGION_BYTES], spare[REGION_BYTES];
    if (offset + length > place->region.size_bytes)
        return true;
    if (!platter_region_read(&place->region, 0, main, length, error) ||
        !platter_region_read(&place->region, offset, spare, length, error) ||
        (!exfat && !check_signature(state, place, main, error)))
        return false;
    if (offset == 0)
        return true;
    *trusted = exfat ? is_sealed(main, volume->sector_bytes)
                     : !layouts_differ(volume->fs, main, spare) || fits_volume(state, place, main);
    if (!*trusted) {
        const bool mendable =
            exfat ? is_sealed(spare, volume->sector_bytes) : fits_volume(state, place, spare);
        platter_findings_add(
            state->findings, PLATTER_FINDING_BOOT_SECTOR, mendable,
            exfat ? _("the checksum of the boot region is wrong")
                  : _("the boot sector does not fit the volume, and its backup differs"));
        return !mendable || copy_over(state, place, offset, 0, length, error);
    }
    /* Flags, and the share in use, are kept up only in the main copy. */
    static const size_t exfat_volatile[] = {106, 107, 112};
    for (size_t i = 0; i < COUNT_OF(exfat_volatile) && exfat; i++)
        spare[exfat_volatile[i]] = main[exfat_volatile[i]];
    if (volume->fs == PLATTER_FS_FAT32)
        spare[65] = main[65];
    /* SYSLINUX puts its name and its code only in the main copy. */
    const bool by_loader =
        volume->fs == PLATTER_FS_FAT32 && memcmp(main + 3, "SYSLINUX", 8) == 0 &&
        memcmp(main + 11, spare + 11, platter_fat_code_offset(volume->fs) - 11) == 0;
    if (by_loader || memcmp(main, spare, length) == 0)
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

/* A spare may be a leftover, so it replaces only a first sector that is blank, or that the table
 * says should be a boot sector. */
static bool expects_boot_sector(const examination *state, const platter_place *place)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_error ignored;
    const platter_partition *partition = place->partition;
    if (place->volume->type[0] != '\0' || state->survey->foreign_table[0] != '\0')
        return false;
    if (partition == NULL)
        return platter_region_read(&place->region, 0, sector, sizeof sector, &ignored) &&
               all_zero(sector, sizeof sector);
    static const uint8_t codes[] = {0x0B, 0x0C, PLATTER_TYPE_DATA, PLATTER_TYPE_ESP};
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        if (platter_type_equal(partition->type, platter_type_of(state->table.kind, codes[i])))
            return true;
    return false;
}

bool platter_check_backup(examination *state, const platter_place *place, bool *trusted,
                          platter_error *error)
{
    const platter_volume *volume = place->volume;
    *trusted = true;
    if (volume->sector_bytes != 0)
        return compare_copies(state, place, trusted, error);
    uint64_t offset;
    size_t length;
    const bool damaged = volume->fault[0] != '\0';
    const bool has_spare =
        (damaged || expects_boot_sector(state, place)) && find_spare(place, &offset, &length);
    if (damaged || has_spare)
        platter_findings_add(state->findings, PLATTER_FINDING_BOOT_SECTOR, has_spare, "%s",
                             damaged ? volume->fault
                                     : _("the boot sector is gone, but its backup is there"));
    return !has_spare || copy_over(state, place, offset, 0, length, error);
}
