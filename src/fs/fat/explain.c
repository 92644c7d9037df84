/* The words of the sizing engine: what it accepts, why it chose a layout, why it refuses. */
#include "base/common.h"
#include "fs/fat/solve.h"

static bool check_options(const platter_mkfs_target *target, const platter_fs_options *options,
                          platter_error *error)
{
    const uint32_t per_sector = target->sector_bytes / FAT_SLOT_BYTES, root = options->root_entries;
    if (options->cluster_sectors != 0 &&
        (!is_power_of_two(options->cluster_sectors) || options->cluster_sectors > 128))
        return platter_fail(error,
                            _("a FAT cluster has 1, 2, 4, 8, 16, 32, 64 or 128 sectors, not %u"),
                            options->cluster_sectors);
    if (options->fat_count > 4)
        return platter_fail(error, _("a volume has from 1 to 4 FATs, not %u"), options->fat_count);
    if (options->reserved_sectors > UINT16_MAX)
        return platter_fail(error, _("there can be at most 65535 reserved sectors"));
    if (root % per_sector != 0 || root > UINT16_MAX)
        return platter_fail(
            error,
            _("%u root entries do not fill whole sectors, and systems would disagree about them; use %ju"),
            root, MIN(round_up(root, per_sector), round_down(UINT16_MAX, per_sector)));
    if (options->media != 0 && options->media != 0xF0 && options->media < 0xF8)
        return platter_fail(error,
                            _("the media byte must be 0xf0 or from 0xf8 to 0xff, not 0x%02x"),
                            options->media);
    if (target->region.size_bytes / target->sector_bytes > UINT32_MAX)
        return platter_fail(
            error,
            _("FAT counts sectors in 32 bits, so it stops short of %s, and %s has %s; use --fs exfat"),
            platter_size_format((UINT64_C(1) << 32) * target->sector_bytes).text,
            target->subject.text, platter_size_format(target->region.size_bytes).text);
    return true;
}

static platter_word cluster_size(const platter_fat_layout *layout)
{
    return platter_size_format((uint64_t)layout->cluster_sectors * layout->sector_bytes);
}

/* The size of such a volume with `clusters` clusters. */
static uint64_t size_with(const platter_fat_layout *layout, const platter_fs_options *options,
                          uint64_t clusters)
{
    const uint64_t fat_sectors =
        MAX(options->fat_sectors, divide_up((clusters + 2) * platter_fat_entry_bits(layout->fs),
                                            UINT64_C(8) * layout->sector_bytes));
    const uint64_t head =
        layout->reserved_sectors + layout->fat_count * fat_sectors + layout->root_sectors;
    return (round_up(head, layout->cluster_sectors) + clusters * layout->cluster_sectors) *
           layout->sector_bytes;
}

/* Names the least change to the request that would work. */
static void advise(const platter_mkfs_target *target, const platter_fs_options *options,
                   fat_verdict verdict, platter_error *error)
{
    fat_solution other;
    platter_fs_options relaxed = *options;
    relaxed.cluster_sectors = 0;
    if (options->cluster_sectors != 0 && platter_fat_search(target, &relaxed, &other)) {
        platter_error_advise(error, _("use clusters of %s (-s %u)"),
                             cluster_size(&other.layout).text, other.layout.cluster_sectors);
        return;
    }
    relaxed.fs = PLATTER_FS_NONE;
    if (platter_fat_search(target, &relaxed, &other))
        platter_error_advise(error,
                             verdict == FAT_TOO_FEW_CLUSTERS ? _("use --fs %s or enlarge it")
                                                             : _("use --fs %s"),
                             platter_fs_name(other.layout.fs));
}

static void explain_refusal(const platter_mkfs_target *target, const platter_fs_options *options,
                            const fat_solution *solution, platter_error *error)
{
    const platter_fat_layout *layout = &solution->plain;
    const platter_word size = platter_size_format(target->region.size_bytes);
    char kind[128];
    snprintf(kind, sizeof kind,
             options->cluster_sectors != 0 ? _("%s with clusters of %s") : "%s%.0s",
             platter_fs_title(layout->fs), cluster_size(layout).text);
    if (solution->verdict == FAT_FIELD_CLASH) {
        platter_error_set(error, "%s", solution->clash);
        return;
    } else if (solution->verdict == FAT_TABLE_TOO_SHORT) {
        platter_fs_options open = *options;
        fat_solution other;
        open.fat_sectors = 0;
        platter_error_set(error, _("a FAT of %u sectors is too short for %u clusters"),
                          layout->fat_sectors, layout->cluster_count);
        if (platter_fat_search(target, &open, &other))
            platter_error_advise(error, _("use --fat-sectors %u or more"), other.plain.fat_sectors);
        return;
    } else if (solution->verdict == FAT_TOO_FEW_CLUSTERS) {
        const uint64_t least = size_with(layout, options, platter_fat_fewest_clusters(layout->fs));
        platter_error_set(error, _("%s needs at least %s and %s has %s"), kind,
                          platter_size_format(round_up(least, least > MIB ? MIB : KIB)).text,
                          target->subject.text, size.text);
    } else {
        platter_error_set(
            error, _("%s holds at most %s and %s has %s"), kind,
            platter_size_format(size_with(layout, options, platter_fat_most_clusters(layout->fs)))
                .text,
            target->subject.text, size.text);
    }
    advise(target, options, solution->verdict, error);
}

static const char *type_reason(const platter_fs_options *options, const fat_solution *solution)
{
    if (solution->layout.fs != solution->usual_fs)
        return _("the type that fits this size and these options");
    if (options->preferred != PLATTER_FS_NONE)
        return _("what the partition's type calls for");
    if (solution->usual_fs == PLATTER_FS_FAT12)
        return _("the default up to 4.1 MiB");
    return solution->usual_fs == PLATTER_FS_FAT16 ? _("the default below 512 MiB")
                                                  : _("the default from 512 MiB");
}

static const char *cluster_reason(const fat_solution *solution)
{
    if (solution->usual_cluster_sectors == solution->layout.cluster_sectors)
        return _("the standard for a volume of this size");
    return solution->usual_cluster_sectors == 0 ? _("the smallest that the type can count")
                                                : _("the nearest to the standard that fits");
}

/* The reason for a figure, given the one that applies if it was neither asked for nor padded. */
static const char *reason(uint32_t asked, bool padded, const fat_solution *solution,
                          const char *usual)
{
    if (asked != 0)
        return _("as asked");
    if (!padded)
        return usual;
    return solution->trimmed ? _("grown to keep the cluster count valid")
                             : _("grown to align the data area");
}

static void explain_layout(const platter_mkfs_target *target, const platter_fs_options *options,
                           const fat_solution *solution, platter_notes *notes)
{
    const platter_fat_layout *layout = &solution->layout, *plain = &solution->plain;
    const char *floppy =
        platter_fat_floppy(target, options) != NULL ? _("the standard for this floppy") : NULL;
    const char *usual = floppy != NULL ? floppy : _("the usual number");
    const bool fat32 = layout->fs == PLATTER_FS_FAT32;
    platter_notes_add(notes, PLATTER_NOTE_DETAIL, _("Type %s: %s"), platter_fs_title(layout->fs),
                      reason(options->fs, false, solution,
                             floppy != NULL ? floppy : type_reason(options, solution)));
    platter_notes_add(
        notes, PLATTER_NOTE_DETAIL, _("Cluster size %s: %s"), cluster_size(layout).text,
        reason(options->cluster_sectors, false, solution,
               floppy != NULL && solution->usual_cluster_sectors == layout->cluster_sectors
                   ? floppy
                   : cluster_reason(solution)));
    platter_notes_add(notes, PLATTER_NOTE_DETAIL, _("Reserved sectors %u: %s"),
                      layout->reserved_sectors,
                      reason(options->reserved_sectors,
                             layout->reserved_sectors != plain->reserved_sectors, solution, usual));
    platter_notes_add(notes, PLATTER_NOTE_DETAIL, _("FATs %u x %u sectors: %s"), layout->fat_count,
                      layout->fat_sectors,
                      reason(options->fat_sectors, layout->fat_sectors != plain->fat_sectors,
                             solution, _("the fewest that list every cluster")));
    if (fat32)
        platter_notes_add(notes, PLATTER_NOTE_DETAIL,
                          _("Root directory: from cluster 2, growing as needed"));
    else
        platter_notes_add(notes, PLATTER_NOTE_DETAIL, _("Root entries %u: %s"),
                          layout->root_entries,
                          reason(options->root_entries, layout->root_entries != plain->root_entries,
                                 solution, usual));
    const char *alignment = options->boundary_sectors != 0 ? _("on an erase block") : _("aligned");
    platter_notes_add(notes, PLATTER_NOTE_DETAIL, _("Data: %u clusters (%s) from sector %u, %s"),
                      layout->cluster_count,
                      platter_size_format((uint64_t)layout->cluster_count *
                                          layout->cluster_sectors * layout->sector_bytes)
                          .text,
                      layout->data_sector, solution->aligned ? alignment : _("not aligned"));
    if (layout->cluster_sectors * layout->sector_bytes > 32 * KIB)
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          _("DOS and many devices cannot read clusters over 32 KiB"));
    if (layout->fat_count > 2)
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          _("many systems and fsck.fat cannot handle more than two FATs"));
    if (layout->media == 0xFA)
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          _("Windows does not mount a volume with media byte 0xfa"));
}

bool platter_fat_solve(const platter_mkfs_target *target, const platter_fs_options *options,
                       platter_fat_layout *layout, platter_notes *reasons, platter_error *error)
{
    fat_solution solution;
    if (!check_options(target, options, error))
        return false;
    if (!platter_fat_search(target, options, &solution)) {
        explain_refusal(target, options, &solution, error);
        return false;
    }
    *layout = solution.layout;
    explain_layout(target, options, &solution, reasons);
    return true;
}
