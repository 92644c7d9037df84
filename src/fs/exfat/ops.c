/* exFAT, in the table of file systems. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/exfat/ondisk.h"
#include "fs/exfat/parts.h"

/* Puts `volume->exfat` in the terms that all kinds share. */
static void adopt(platter_volume *volume)
{
    const platter_exfat_boot *own = &volume->exfat;
    const uint32_t length = PLATTER_EXFAT_BOOT_SECTORS * own->sector_bytes;
    platter_volume_set_fs(volume, PLATTER_FS_EXFAT);
    volume->sector_bytes = own->sector_bytes;
    volume->size_bytes = own->total_sectors * own->sector_bytes;
    volume->capacity_bytes =
        (uint64_t)own->cluster_count * own->cluster_sectors * own->sector_bytes;
    volume->hidden_sectors = own->hidden_sectors;
    volume->dirty = own->flags & EXFAT_DIRTY;
    volume->layout = (platter_layout){.cluster_sectors = own->cluster_sectors,
                                      .cluster_count = own->cluster_count,
                                      .reserved_sectors = own->fat_sector,
                                      .fat_count = own->fat_count,
                                      .fat_sectors = own->fat_sectors,
                                      .data_sector = own->data_sector,
                                      .system_clusters = own->root_cluster};
    volume->boot = (platter_boot_record){.length = length,
                                         .backup_offset = length,
                                         .hidden_at = 64,
                                         .hidden_bytes = 8,
                                         .hidden_optional = true};
}

static platter_recognition recognise(const platter_region *region, const uint8_t *sector,
                                     platter_volume *volume, platter_error *fault)
{
    (void)region;
    if (!platter_exfat_claims(sector))
        return PLATTER_NOT_THIS;
    platter_volume_set_fs(volume, PLATTER_FS_EXFAT);
    if (!platter_exfat_decode(sector, &volume->exfat, fault))
        return PLATTER_DAMAGED;
    adopt(volume);
    platter_volume_set_serial(volume, volume->exfat.serial);
    volume->boot.only_halts = sector[120] == 0xF4 || sector[120] == 0;
    return PLATTER_SOUND;
}

static platter_phrase describe(const platter_volume *volume)
{
    platter_phrase phrase;
    snprintf(
        phrase.text, sizeof phrase.text, _("%s: %u clusters of %s"), platter_volume_title(volume),
        volume->layout.cluster_count,
        platter_size_format((uint64_t)volume->sector_bytes * volume->layout.cluster_sectors).text);
    return phrase;
}

static bool confirms_sector_size(const platter_region *region, const uint8_t *sector,
                                 uint32_t sector_bytes)
{
    return has_boot_signature(sector) && platter_exfat_claims(sector) &&
           sector[108] == __builtin_ctz(sector_bytes) &&
           get64(sector + 64) == region->offset_bytes / sector_bytes;
}

static bool design(const platter_mkfs_input *request, platter_volume *volume,
                   platter_notes *reasons, platter_error *error)
{
    if (!platter_exfat_design(request->target, request->options, request->stamp, &volume->exfat,
                              reasons, error))
        return false;
    adopt(volume);
    return true;
}

static bool format(const platter_mkfs_input *request, const platter_volume *volume,
                   platter_plan *plan, platter_error *error)
{
    return platter_exfat_format(&request->target->region, &volume->exfat, request->options->label,
                                plan, error);
}

static const char *doubt(const platter_region *region, const platter_volume *volume,
                         uint32_t codepage, const uint8_t *main, const uint8_t *spare,
                         bool *spare_fits)
{
    (void)region;
    (void)codepage;
    *spare_fits = platter_exfat_is_sealed(spare, volume->sector_bytes);
    return platter_exfat_is_sealed(main, volume->sector_bytes)
               ? NULL
               : _("the checksum of the boot region is wrong");
}

static void level(const uint8_t *main, uint8_t *spare)
{
    memcpy(spare + EXFAT_FLAGS_AT, main + EXFAT_FLAGS_AT, 2);
    spare[EXFAT_PERCENT_AT] = main[EXFAT_PERCENT_AT];
}

static uint64_t spare_offset(const uint8_t *sector)
{
    return (uint64_t)PLATTER_EXFAT_BOOT_SECTORS << (sector[108] & 15);
}

static bool find_spare(const platter_region *region, uint64_t *offset, size_t *length)
{
    uint8_t bytes[PLATTER_BOOT_RECORD_MAX];
    platter_error ignored;
    *offset = *length = (size_t)PLATTER_EXFAT_BOOT_SECTORS * region->disk->sector_bytes;
    return platter_region_read(region, *offset, bytes, *length, &ignored) &&
           platter_exfat_is_sealed(bytes, region->disk->sector_bytes);
}

static bool trace(const platter_clue *clue, platter_candidate *candidate)
{
    /* A root directory starts with the label, the bitmap and the up-case table. */
    if (clue->sector[32] == EXFAT_BITMAP && clue->sector[64] == EXFAT_UPCASE &&
        all_zero(clue->sector + 34, 18)) {
        candidate->basis = PLATTER_BY_TRACES;
        return true;
    }
    platter_exfat_boot boot;
    platter_region region;
    platter_error ignored;
    uint8_t bytes[PLATTER_BOOT_RECORD_MAX];
    if (!platter_exfat_claims(clue->sector) || !platter_exfat_decode(clue->sector, &boot, &ignored))
        return false;
    const uint64_t unit = boot.sector_bytes, length = PLATTER_EXFAT_BOOT_SECTORS * unit;
    if (!platter_disk_read(clue->room.disk, clue->offset, bytes, (size_t)length, &ignored) ||
        !platter_exfat_is_sealed(bytes, boot.sector_bytes))
        return false;
    for (uint64_t back = 0; back <= length; back += length)
        if (platter_candidate_place(clue, back, boot.total_sectors * unit, candidate, &region) &&
            platter_region_read(&region, boot.fat_sector * unit, bytes, 4, &ignored) &&
            get32(bytes) == 0xFFFFFFF8)
            return back == 0 || platter_candidate_take_spare(clue, (size_t)length, candidate);
    return false;
}

const platter_fs_ops platter_exfat_ops = {
    .signature = "exfat",
    .takes_serial = true,
    .most_fats = 1,
    .most_card_cluster_sectors = UINT32_MAX,
    .recognise = recognise,
    .measure = platter_volume_read_root,
    .map = platter_clusters_map,
    .describe = describe,
    .confirms_sector_size = confirms_sector_size,
    .inspect = platter_exfat_inspect,
    .slot_fields = platter_exfat_slot_fields,
    .files = &platter_exfat_files_ops,
    .design = design,
    .format = format,
    .check = platter_exfat_check,
    .doubt = doubt,
    .level = level,
    .spare_offset = spare_offset,
    .find_spare = find_spare,
    .seal = platter_exfat_seal,
    .recover = platter_clusters_recover,
    .resize = platter_exfat_resize,
    .trace = trace,
    .add_remnants = platter_clusters_add_remnants,
    .sample = platter_volume_sample_root,
};
