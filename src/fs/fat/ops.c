/* FAT12, FAT16 and FAT32, in the table of file systems. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/fat/ondisk.h"
#include "fs/fat/parts.h"

/* Puts `volume->fat` in the terms that all kinds share. */
static void adopt(platter_volume *volume)
{
    const platter_fat_boot *boot = &volume->fat;
    const platter_fat_layout *own = &boot->layout;
    const uint64_t unit = own->sector_bytes;
    platter_volume_set_fs(volume, own->fs);
    volume->sector_bytes = own->sector_bytes;
    volume->size_bytes = own->total_sectors * unit;
    volume->capacity_bytes = (uint64_t)own->cluster_count * own->cluster_sectors * unit;
    volume->geometry = boot->geometry;
    volume->hidden_sectors = boot->hidden_sectors;
    volume->dirty = boot->dirty;
    volume->layout = (platter_layout){.cluster_sectors = own->cluster_sectors,
                                      .cluster_count = own->cluster_count,
                                      .reserved_sectors = own->reserved_sectors,
                                      .fat_count = own->fat_count,
                                      .fat_sectors = own->fat_sectors,
                                      .root_entries = own->root_entries,
                                      .root_sectors = own->root_sectors,
                                      .data_sector = own->data_sector,
                                      .media = own->media};
    volume->boot = (platter_boot_record){
        .length = PLATTER_SECTOR_MIN,
        .backup_offset = boot->backup_sector != boot->info_sector ? boot->backup_sector * unit : 0,
        .needs_signature = !boot->is_short && !boot->is_atari, /* nor did early DOS write one */
        .has_geometry = !boot->is_implied,
        .hidden_at = 28,
        .hidden_bytes = boot->is_implied || boot->is_atari ? 0
                        : boot->is_short                   ? 2
                                                           : 4};
}

static platter_recognition recognise(const platter_region *region, const uint8_t *sector,
                                     platter_volume *volume, platter_error *fault)
{
    const bool claimed = platter_fat_claims(sector) || volume->type[0] != '\0';
    /* Tools that erase a FAT volume zero its jump and leave the rest. */
    if (!platter_fat_read_boot(region, sector, &volume->fat, fault) ||
        !(claimed || sector[0] == 0xEB || sector[0] == 0xE9 || volume->fat.is_atari ||
          volume->fat.is_implied)) {
        if (claimed)
            platter_volume_set_fs(volume, PLATTER_FS_NONE);
        return claimed ? PLATTER_DAMAGED : PLATTER_NOT_THIS;
    }
    adopt(volume);
    if (volume->fat.has_serial)
        platter_volume_set_serial(volume, volume->fat.serial);
    return PLATTER_SOUND;
}

fat_flags platter_fat_read_flags(const uint8_t first_bytes[8], uint32_t entry_bits)
{
    const uint64_t mask = (UINT64_C(1) << MIN(entry_bits, 28)) - 1,
                   entry = get64(first_bytes) >> entry_bits & mask,
                   clean = entry_bits == 12 ? 0 : mask / 2 + 1;
    return (entry | clean | clean / 2) < mask - 7 ? FAT_FLAGS_DAMAGED
           : (entry & clean) != clean             ? FAT_DIRTY
                                                  : FAT_CLEAN;
}

/* Windows keeps its dirty flag in the FAT, and not in the boot sector. */
static bool measure(const platter_region *region, uint32_t codepage, platter_volume *volume,
                    platter_error *fault)
{
    const platter_fat_layout *layout = &volume->fat.layout;
    uint8_t bytes[8];
    if (platter_region_read(region, (uint64_t)layout->reserved_sectors * layout->sector_bytes,
                            bytes, sizeof bytes, fault))
        volume->dirty |=
            platter_fat_read_flags(bytes, platter_fat_entry_bits(layout->fs)) == FAT_DIRTY;
    return platter_volume_read_root(region, codepage, volume, fault);
}

static platter_phrase describe(const platter_volume *volume)
{
    platter_phrase phrase;
    const platter_layout *layout = &volume->layout;
    const char *title = platter_volume_title(volume);
    const platter_word cluster =
        platter_size_format((uint64_t)volume->sector_bytes * layout->cluster_sectors);
    if (volume->fs == PLATTER_FS_FAT32)
        snprintf(phrase.text, sizeof phrase.text,
                 P_("%s: %u clusters of %s, %u FAT of %u sectors",
                    "%s: %u clusters of %s, %u FATs of %u sectors", layout->fat_count),
                 title, layout->cluster_count, cluster.text, layout->fat_count,
                 layout->fat_sectors);
    else
        snprintf(phrase.text, sizeof phrase.text,
                 P_("%s: %u clusters of %s, %u FAT of %u sectors, %u root entries",
                    "%s: %u clusters of %s, %u FATs of %u sectors, %u root entries",
                    layout->fat_count),
                 title, layout->cluster_count, cluster.text, layout->fat_count, layout->fat_sectors,
                 layout->root_entries);
    return phrase;
}

static bool design(const platter_mkfs_input *request, platter_volume *volume,
                   platter_notes *reasons, platter_error *error)
{
    if (!platter_fat_design(request->target, request->options, request->stamp, &volume->fat,
                            reasons, error))
        return false;
    adopt(volume);
    return true;
}

static bool format(const platter_mkfs_input *request, const platter_volume *volume,
                   platter_plan *plan, platter_error *error)
{
    (void)error;
    platter_fat_format(&request->target->region, &volume->fat, request->stamp, plan);
    return true;
}

bool platter_fat_fits(const platter_plan *trial, const platter_region *region, uint32_t codepage)
{
    platter_plan unused;
    platter_findings findings = {0};
    platter_error ignored;
    platter_region seen = *region;
    bool fits = (seen.disk = platter_plan_view(trial, &ignored)) != NULL;
    if (fits) {
        platter_plan_init(&unused, seen.disk);
        fits = platter_fat_check(&seen, codepage, &findings, &unused, &ignored) &&
               !platter_findings_incoherent(&findings) &&
               findings.seen[PLATTER_FINDING_CLUSTER_COUNT] +
                       findings.seen[PLATTER_FINDING_RESERVED_ENTRIES] ==
                   0;
        platter_plan_free(&unused);
    }
    platter_findings_free(&findings);
    platter_disk_close(seen.disk, NULL);
    return fits;
}

static bool fits_volume(const platter_region *region, uint32_t codepage, const uint8_t *sector)
{
    platter_plan trial;
    platter_plan_init(&trial, region->disk);
    platter_plan_write(&trial, region->offset_bytes, sector, PLATTER_SECTOR_MIN);
    const bool fits = platter_fat_fits(&trial, region, codepage);
    platter_plan_free(&trial);
    return fits;
}

static const char *doubt(const platter_region *region, const platter_volume *volume,
                         uint32_t codepage, const uint8_t *main, const uint8_t *spare,
                         bool *spare_fits)
{
    platter_fat_boot other;
    platter_error ignored;
    (void)volume;
    if (!platter_fat_decode(spare, &other, &ignored) ||
        !platter_bpb_layouts_differ(main, spare, 48) || fits_volume(region, codepage, main))
        return NULL;
    *spare_fits = fits_volume(region, codepage, spare);
    return _("the boot sector does not fit the volume, and its backup differs");
}

static void level(const uint8_t *main, uint8_t *spare)
{
    spare[65] = main[65]; /* the flags */
    /* SYSLINUX puts its name and its code only in the main copy. */
    if (memcmp(main + 3, "SYSLINUX", 8) == 0 &&
        memcmp(main + 11, spare + 11, platter_fat_code_offset(PLATTER_FS_FAT32) - 11) == 0)
        memcpy(spare, main, PLATTER_SECTOR_MIN);
}

static uint64_t spare_offset(const uint8_t *sector)
{
    return (uint64_t)get16(sector + 50) * get16(sector + 11);
}

static bool find_spare(const platter_region *region, uint64_t *offset, size_t *length)
{
    const uint64_t unit = region->disk->sector_bytes;
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_fat_boot boot;
    platter_error ignored;
    *offset = 6 * unit;
    *length = sizeof sector;
    return platter_region_read(region, *offset, sector, sizeof sector, &ignored) &&
           platter_fat_claims(sector) && platter_fat_decode(sector, &boot, &ignored) &&
           boot.backup_sector == 6 && boot.layout.total_sectors * unit <= region->size_bytes;
}

const platter_fs_ops platter_fat_ops = {
    .signature = "vfat",
    .has_bpb = true,
    .takes_serial = true,
    .firmware_reads = true,
    .most_fats = 4,
    .most_card_cluster_sectors = 64,
    .recognise = recognise,
    .measure = measure,
    .map = platter_clusters_map,
    .describe = describe,
    .confirms_sector_size = platter_bpb_confirms_sector_size,
    .inspect = platter_fat_inspect,
    .slot_fields = platter_fat_slot_fields,
    .files = &platter_fat_files_ops,
    .design = design,
    .format = format,
    .check = platter_fat_check,
    .doubt = doubt,
    .level = level,
    .spare_offset = spare_offset,
    .find_spare = find_spare,
    .recover = platter_clusters_recover,
    .resize = platter_fat_resize,
    .trace = platter_fat_trace,
    .add_remnants = platter_clusters_add_remnants,
    .sample = platter_volume_sample_root,
};
