/* NTFS, which mkntfs makes. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/ntfs/mft.h"
#include "fs/outside.h"

enum { RECORD_HEADER_BYTES = 48 };

static const formatter maker = {PLATTER_FS_NTFS,    "mkntfs", &platter_ntfs_tools,
                                platter_ntfs_check, 0,        2 * MIB};

static platter_recognition recognise(const platter_region *region, const uint8_t *sector,
                                     platter_volume *volume, platter_error *fault)
{
    ntfs_boot boot;
    (void)region;
    if (!platter_ntfs_claims(sector))
        return PLATTER_NOT_THIS;
    platter_volume_set_fs(volume, PLATTER_FS_NTFS);
    if (!platter_ntfs_decode(sector, &boot, fault))
        return PLATTER_DAMAGED;
    volume->sector_bytes = boot.sector_bytes;
    volume->size_bytes = (boot.total_sectors + 1) * boot.sector_bytes;
    volume->geometry = boot.geometry;
    volume->hidden_sectors = boot.hidden_sectors;
    volume->boot = (platter_boot_record){.length = PLATTER_SECTOR_MIN,
                                         .backup_offset = boot.total_sectors * boot.sector_bytes,
                                         .needs_signature = true,
                                         .has_geometry = true,
                                         .hidden_at = 28,
                                         .hidden_bytes = 4};
    return PLATTER_SOUND;
}

static bool available(platter_error *error)
{
    return platter_outside_available(&maker, error);
}

static bool design(const platter_mkfs_input *request, platter_volume *volume,
                   platter_notes *reasons, platter_error *error)
{
    const char *label = request->options->label;
    uint16_t units[32];
    size_t count;
    return available(error) && platter_text_check(label, error) &&
           (platter_text_to_utf16(label, units, COUNT_OF(units), &count) ||
            platter_fail(error, _("the label '%s' is too long: %s allows %d characters"), label,
                         "NTFS", (int)COUNT_OF(units))) &&
           platter_outside_design(&maker, request, MIB + request->target->sector_bytes, volume,
                                  reasons, error);
}

/* mkntfs takes the serial number from the time in seconds, and so repeats itself. */
static bool set_serial(replica *made, const platter_mkfs_input *request, platter_error *error)
{
    const platter_mkfs_target *target = request->target;
    uint8_t sector[PLATTER_SECTOR_MIN];
    if (!platter_region_read(&made->region, 0, sector, sizeof sector, error))
        return false;
    put64(sector + 72,
          platter_stamp_id(request->stamp, "ntfs",
                           platter_fs_serial(target, request->options, request->stamp)));
    return platter_replica_write(made, 0, sector, sizeof sector, error) &&
           platter_replica_write(made, get64(sector + 40) * target->sector_bytes, sector,
                                 sizeof sector, error);
}

static bool format(const platter_mkfs_input *request, const platter_volume *volume,
                   platter_plan *plan, platter_error *error)
{
    const platter_mkfs_target *target = request->target;
    const platter_fs_options *options = request->options;
    argument_list list = {.words = {"-Q"}, .count = 1};
    (void)volume;
    if (options->cluster_sectors != 0)
        platter_outside_add_number(&list, "-c",
                                   (uint64_t)options->cluster_sectors * target->sector_bytes);
    if (request->stamp->fixed)
        platter_outside_add(&list, "-T", NULL);
    platter_outside_add_number(&list, "-s", target->sector_bytes);
    platter_outside_add_number(&list, "-p",
                               options->has_hidden                    ? options->hidden_sectors
                               : target->hidden_sectors <= UINT32_MAX ? target->hidden_sectors
                                                                      : 0);
    platter_outside_add_number(&list, "-H", target->geometry.heads);
    platter_outside_add_number(&list, "-S", target->geometry.sectors);
    return platter_outside_format(&maker, request, &(format_run){&list, NULL, 0, set_serial}, plan,
                                  error);
}

static bool read_first_record(const platter_region *region, const ntfs_boot *boot, uint64_t cluster,
                              uint8_t head[static RECORD_HEADER_BYTES])
{
    platter_error ignored;
    return cluster < region->size_bytes / boot->cluster_bytes &&
           platter_region_read(region, cluster * boot->cluster_bytes, head, RECORD_HEADER_BYTES,
                               &ignored) &&
           memcmp(head, "FILE", 4) == 0 && (head[22] & 1) != 0 /* in use */ &&
           get32(head + 28) == boot->record_bytes;
}

static bool fits_volume(const platter_region *region, const uint8_t *sector)
{
    ntfs_boot boot;
    platter_error ignored;
    uint8_t mft[RECORD_HEADER_BYTES], mirror[RECORD_HEADER_BYTES];
    /* Drivers insist that the fields which only FAT uses are zero. */
    return all_zero(sector + 14, 7) && all_zero(sector + 22, 2) && all_zero(sector + 32, 4) &&
           platter_ntfs_decode(sector, &boot, &ignored) &&
           read_first_record(region, &boot, boot.mft_cluster, mft) &&
           read_first_record(region, &boot, boot.mirror_cluster, mirror) &&
           boot.mft_cluster != boot.mirror_cluster &&
           get32(mft + 44) == get32(mirror + 44) && /* the record's number */
           boot.index_bytes == 4096; /* what mkntfs gives; any other size is left in doubt */
}

static const char *doubt(const platter_region *region, const platter_volume *volume,
                         uint32_t codepage, const uint8_t *main, const uint8_t *spare,
                         bool *spare_fits)
{
    (void)volume;
    (void)codepage;
    if (!platter_ntfs_claims(spare) || !platter_bpb_layouts_differ(main, spare, 72) ||
        fits_volume(region, main))
        return NULL;
    *spare_fits = fits_volume(region, spare);
    return _("the boot sector does not fit the volume, and its backup differs");
}

static uint64_t spare_offset(const uint8_t *sector)
{
    return get64(sector + 40) * get16(sector + 11);
}

static bool find_spare(const platter_region *region, uint64_t *offset, size_t *length)
{
    const uint32_t unit = region->disk->sector_bytes;
    uint8_t sector[PLATTER_SECTOR_MIN];
    ntfs_boot boot;
    platter_error ignored;
    *offset = region->size_bytes - unit;
    *length = sizeof sector;
    return region->size_bytes > unit &&
           platter_region_read(region, *offset, sector, sizeof sector, &ignored) &&
           platter_ntfs_claims(sector) && platter_ntfs_decode(sector, &boot, &ignored) &&
           boot.total_sectors * unit == *offset;
}

static bool trace(const platter_clue *clue, platter_candidate *candidate)
{
    ntfs_boot boot;
    platter_region region;
    platter_error ignored;
    uint8_t head[RECORD_HEADER_BYTES];
    if (memcmp(clue->sector, "FILE", 4) == 0 &&
        memmem(clue->sector, PLATTER_SECTOR_MIN, "$\0M\0F\0T\0M\0i", 11) != NULL) {
        candidate->basis = PLATTER_BY_TRACES;
        return true;
    }
    if (!platter_ntfs_claims(clue->sector) || !platter_ntfs_decode(clue->sector, &boot, &ignored))
        return false;
    const uint64_t last = boot.total_sectors * boot.sector_bytes;
    for (uint64_t back = 0; back <= last; back += last)
        if (platter_candidate_place(clue, back, last + boot.sector_bytes, candidate, &region) &&
            (read_first_record(&region, &boot, boot.mft_cluster, head) ||
             read_first_record(&region, &boot, boot.mirror_cluster, head)))
            return back == 0 || platter_candidate_take_spare(clue, PLATTER_SECTOR_MIN, candidate);
    return false;
}

/* The second record, in the file table and in its mirror. */
static void add_remnants(const platter_region *region, const platter_volume *volume,
                         platter_spans *sectors)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    ntfs_boot boot;
    platter_error ignored;
    (void)volume;
    if (!platter_region_read(region, 0, sector, sizeof sector, &ignored) ||
        !platter_ntfs_decode(sector, &boot, &ignored))
        return;
    platter_remnants_add(sectors, region,
                         boot.mft_cluster * boot.cluster_bytes + boot.record_bytes);
    platter_remnants_add(sectors, region,
                         boot.mirror_cluster * boot.cluster_bytes + boot.record_bytes);
}

/* Goes through the first records, which spares reading the root's index. */
static void sample(const platter_region *region, uint32_t codepage, platter_notes *names)
{
    enum { FIRST_USERS = 24, MOST_RECORDS = 512, FILE_NAME = 0x30, ROOT = 5, DOS_ONLY = 2 };
    ntfs_volume volume;
    uint8_t bytes[NTFS_RECORD_MAX];
    platter_error ignored;
    const bool open = platter_ntfs_open(region, &volume, &ignored);
    (void)codepage;
    for (uint64_t number = FIRST_USERS;
         open && number < MOST_RECORDS && names->lines.count < PLATTER_SAMPLE_NAMES; number++) {
        if (!platter_ntfs_read_record(&volume, number, bytes, &ignored) || !(bytes[22] & 1))
            continue;
        for (const uint8_t *at = NULL;
             (at = platter_ntfs_next_attribute(&volume, bytes, at)) != NULL;) {
            const uint32_t start = get16(at + 20), length = get32(at + 4);
            if (get32(at) != FILE_NAME || at[8] != 0 || start + 66 > length ||
                start + 66 + 2U * at[start + 64] > length || get32(at + start) != ROOT ||
                at[start + 65] == DOS_ONLY)
                continue;
            uint16_t units[UINT8_MAX];
            char name[3 * UINT8_MAX + 1];
            for (size_t i = 0; i < at[start + 64]; i++)
                units[i] = get16(at + start + 66 + 2 * i);
            platter_text_from_utf16(units, at[start + 64], name);
            platter_notes_add(names, PLATTER_NOTE_DETAIL, "%s%s", name, bytes[22] & 2 ? "/" : "");
        }
    }
    free(volume.mft.runs.items);
}

const platter_fs_ops platter_ntfs_ops = {
    .signature = "ntfs",
    .checker = "chkdsk /f",
    .recognise = recognise,
    .measure = platter_ntfs_measure,
    .map = platter_ntfs_map,
    .confirms_sector_size = platter_bpb_confirms_sector_size,
    .inspect = platter_ntfs_inspect,
    .available = available,
    .design = design,
    .format = format,
    .doubt = doubt,
    .spare_offset = spare_offset,
    .find_spare = find_spare,
    .resize = platter_ntfs_resize,
    .trace = trace,
    .add_remnants = add_remnants,
    .sample = sample,
};
