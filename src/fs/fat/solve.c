/* The arithmetic of the sizing engine. */
#include "fs/fat/solve.h"

#include "base/common.h"

/* The first row whose limit is not below the volume's size applies. Limits are in 512 bytes. */
typedef struct {
    uint64_t limit;
    uint32_t value;
} size_row;

/* Cluster bytes, from Microsoft's FAT specification; 0 is where it refuses. */
static const size_row fat16_clusters[] = {{8400, 0},        {32680, 1024},   {262144, 2048},
                                          {524288, 4096},   {1048576, 8192}, {2097152, 16384},
                                          {4194304, 32768}, {UINT64_MAX, 0}};
static const size_row fat32_clusters[] = {{66600, 0},       {532480, 512},     {16777216, 4096},
                                          {33554432, 8192}, {67108864, 16384}, {UINT64_MAX, 32768}};
static const size_row default_types[] = {
    {8400, PLATTER_FS_FAT12}, {1048575, PLATTER_FS_FAT16}, {UINT64_MAX, PLATTER_FS_FAT32}};
/* Only the smallest volumes cannot spare the usual 16 KiB. */
static const size_row root_entries[] = {{128, 32}, {511, 128}, {UINT64_MAX, 512}};

/* Larger clusters are made only on request: DOS and Windows 9x cannot read them. */
enum { USUAL_CLUSTER_LIMIT = 32768 };

static uint32_t look_up(const size_row *rows, const platter_mkfs_target *target)
{
    while (rows->limit < target->region.size_bytes / 512)
        rows++;
    return rows->value;
}

uint32_t platter_fat_entry_bits(platter_fs fs)
{
    return fs == PLATTER_FS_FAT12 ? 12 : fs == PLATTER_FS_FAT16 ? 16 : 32;
}

uint32_t platter_fat_fewest_clusters(platter_fs fs)
{
    return fs == PLATTER_FS_FAT12   ? 1
           : fs == PLATTER_FS_FAT16 ? FAT16_FEWEST_CLUSTERS
                                    : FAT32_FEWEST_CLUSTERS;
}

uint32_t platter_fat_most_clusters(platter_fs fs)
{
    return fs == PLATTER_FS_FAT12   ? FAT12_MOST_CLUSTERS
           : fs == PLATTER_FS_FAT16 ? FAT16_MOST_CLUSTERS
                                    : FAT32_MOST_CLUSTERS;
}

const platter_floppy *platter_fat_floppy(const platter_mkfs_target *target,
                                         const platter_fs_options *options)
{
    const bool eligible =
        !target->in_table && target->sector_bytes == 512 && options->fs <= PLATTER_FS_FAT12;
    return eligible ? platter_floppy_sized(target->region.size_bytes) : NULL;
}

void platter_fat_derive(platter_fat_layout *layout)
{
    layout->root_sectors =
        (uint32_t)divide_up((uint64_t)layout->root_entries * FAT_SLOT_BYTES, layout->sector_bytes);
    const uint64_t data = layout->reserved_sectors +
                          (uint64_t)layout->fat_count * layout->fat_sectors + layout->root_sectors;
    layout->data_sector = (uint32_t)MIN(data, layout->total_sectors);
    layout->cluster_count = (layout->total_sectors - layout->data_sector) / layout->cluster_sectors;
}

static bool table_is_long_enough(const platter_fat_layout *layout)
{
    const uint64_t entries =
        (uint64_t)MIN(layout->cluster_count, platter_fat_most_clusters(layout->fs)) + 2;
    return (uint64_t)layout->fat_sectors * layout->sector_bytes * 8 >=
           entries * platter_fat_entry_bits(layout->fs);
}

/* A longer FAT leaves fewer clusters to list, so the shortest that serves is searched for. The
 * specification's formula forgets the two reserved entries, and can come out a sector short. */
void platter_fat_size_table(platter_fat_layout *layout)
{
    uint32_t low = 1, high = 1U << 22;
    while (low < high) {
        layout->fat_sectors = low + (high - low) / 2;
        platter_fat_derive(layout);
        if (table_is_long_enough(layout))
            high = layout->fat_sectors;
        else
            low = layout->fat_sectors + 1;
    }
    layout->fat_sectors = low;
}

/* Moves the data area on by growing a part whose size was left open. */
static bool pad(platter_fat_layout *layout, const platter_fs_options *options, uint64_t sectors)
{
    const bool fat32 = layout->fs == PLATTER_FS_FAT32;
    const uint64_t entries = layout->root_entries + sectors * layout->sector_bytes / FAT_SLOT_BYTES;
    if (options->reserved_sectors == 0 && layout->reserved_sectors + sectors <= UINT16_MAX)
        layout->reserved_sectors += (uint32_t)sectors;
    else if (options->fat_sectors == 0 && sectors % layout->fat_count == 0)
        layout->fat_sectors += (uint32_t)(sectors / layout->fat_count);
    else if (options->root_entries == 0 && !fat32 && entries <= UINT16_MAX)
        layout->root_entries = (uint32_t)entries;
    else
        return sectors == 0;
    platter_fat_derive(layout);
    return true;
}

static bool pad_to_multiple(platter_fat_layout *layout, const platter_fs_options *options,
                            uint64_t at_least, uint64_t unit, uint64_t base)
{
    const uint64_t target = round_up(base + at_least, unit) - base;
    for (uint64_t extra = 0; extra < layout->fat_count; extra++)
        if (pad(layout, options, target + extra * unit - layout->data_sector))
            return true;
    return false;
}

static const char *find_clash(const platter_fat_layout *layout, const platter_fs_options *options)
{
    if (layout->fs != PLATTER_FS_FAT32)
        return layout->fat_sectors > UINT16_MAX
                   ? _("FAT12 and FAT16 have at most 65535 sectors per FAT")
                   : NULL;
    if (options->root_entries != 0)
        return _(
            "FAT32 has a root directory that grows, so its entries cannot be set; leave out -r");
    return layout->reserved_sectors < 2 ? _("FAT32 needs at least 2 reserved sectors") : NULL;
}

static platter_fat_layout plain_layout(const platter_mkfs_target *target,
                                       const platter_fs_options *options, platter_fs fs,
                                       uint32_t cluster_sectors)
{
    const platter_floppy *floppy = platter_fat_floppy(target, options);
    const uint32_t usual_root = floppy != NULL
                                    ? floppy->root_entries
                                    : (uint32_t)round_up(look_up(root_entries, target),
                                                         target->sector_bytes / FAT_SLOT_BYTES);
    /* The SD layout pads up from the least that holds FSInfo and the backups. */
    const uint32_t usual_reserved = fs != PLATTER_FS_FAT32           ? 1
                                    : options->boundary_sectors != 0 ? 9
                                                                     : 32;
    platter_fat_layout layout = {
        .fs = fs,
        .sector_bytes = target->sector_bytes,
        .total_sectors = (uint32_t)(target->region.size_bytes / target->sector_bytes),
        .cluster_sectors = cluster_sectors,
        .reserved_sectors =
            options->reserved_sectors != 0 ? options->reserved_sectors : usual_reserved,
        .fat_count = options->fat_count != 0 ? options->fat_count : 2,
        .fat_sectors = options->fat_sectors,
        .media = options->media != 0 ? options->media
                 : floppy != NULL    ? floppy->media
                                     : 0xF8,
    };
    if (fs != PLATTER_FS_FAT32)
        layout.root_entries = options->root_entries != 0 ? options->root_entries : usual_root;
    if (layout.fat_sectors == 0)
        platter_fat_size_table(&layout);
    platter_fat_derive(&layout);
    return layout;
}

/* MS-DOS takes FAT12 and FAT16 to have one reserved sector, and stumbles over a padded FAT or root
 * directory. So nothing of them is padded unless that is asked for. */
static bool is_for_dos(const platter_fs_options *options, platter_fs fs)
{
    return fs != PLATTER_FS_FAT32 && !options->aligned && options->boundary_sectors == 0;
}

static fat_verdict judge(const platter_fat_layout *layout)
{
    if (layout->cluster_count < platter_fat_fewest_clusters(layout->fs))
        return FAT_TOO_FEW_CLUSTERS;
    return table_is_long_enough(layout) ? FAT_FITS : FAT_TABLE_TOO_SHORT;
}

static fat_verdict attempt(const platter_mkfs_target *target, const platter_fs_options *options,
                           platter_fs fs, uint32_t cluster_sectors, fat_solution *solution)
{
    platter_fat_layout *layout = &solution->layout;
    solution->plain = *layout = plain_layout(target, options, fs, cluster_sectors);
    solution->clash = find_clash(layout, options);
    if (solution->clash != NULL)
        return FAT_FIELD_CLASH;
    /* A volume just over its type's limit gives up its last few clusters, one in a hundred at
     * most. That closes the gaps between the types. */
    const uint64_t most = platter_fat_most_clusters(fs);
    if (layout->cluster_count > most + most / 100)
        return FAT_TOO_MANY_CLUSTERS;
    solution->trimmed = layout->cluster_count > most;
    if (is_for_dos(options, fs)) {
        solution->aligned = false;
        if (solution->trimmed && options->cluster_sectors == 0 &&
            cluster_sectors * target->sector_bytes < USUAL_CLUSTER_LIMIT && fs == PLATTER_FS_FAT12)
            return FAT_TOO_MANY_CLUSTERS;
        if (solution->trimmed)
            layout->total_sectors =
                (uint32_t)(layout->data_sector + (most + 1) * cluster_sectors - 1);
        platter_fat_derive(layout);
        return judge(layout);
    }
    const uint64_t at_least = solution->trimmed
                                  ? layout->total_sectors - (most + 1) * cluster_sectors + 1
                                  : layout->data_sector;
    const bool on_disk = options->boundary_sectors != 0;
    solution->aligned = !options->unaligned && platter_fat_floppy(target, options) == NULL &&
                        pad_to_multiple(layout, options, at_least,
                                        on_disk ? options->boundary_sectors : cluster_sectors,
                                        on_disk ? target->hidden_sectors : 0);
    if (!solution->aligned && !pad_to_multiple(layout, options, at_least, 1, 0))
        return FAT_TOO_MANY_CLUSTERS;
    return judge(layout);
}

/* Starts from the table's cluster size, and moves the way that the cluster count asks for. */
static bool search_clusters(const platter_mkfs_target *target, const platter_fs_options *options,
                            platter_fs fs, fat_solution *solution)
{
    const platter_floppy *floppy = platter_fat_floppy(target, options);
    const uint32_t largest = USUAL_CLUSTER_LIMIT / target->sector_bytes;
    const uint32_t usual_bytes =
        fs == PLATTER_FS_FAT12
            ? (floppy != NULL ? floppy->cluster_sectors * 512U : 0)
            : look_up(fs == PLATTER_FS_FAT16 ? fat16_clusters : fat32_clusters, target);
    solution->usual_cluster_sectors = (uint32_t)divide_up(usual_bytes, target->sector_bytes);
    uint32_t sectors = options->cluster_sectors != 0 ? options->cluster_sectors
                                                     : MAX(solution->usual_cluster_sectors, 1);
    solution->verdict = attempt(target, options, fs, sectors, solution);
    if (options->cluster_sectors != 0)
        return solution->verdict == FAT_FITS;
    while (solution->verdict == FAT_TOO_FEW_CLUSTERS && sectors > 1)
        solution->verdict = attempt(target, options, fs, sectors /= 2, solution);
    while (
        (solution->verdict == FAT_TOO_MANY_CLUSTERS || solution->verdict == FAT_TABLE_TOO_SHORT) &&
        sectors < largest) {
        const fat_solution smaller = *solution;
        solution->verdict = attempt(target, options, fs, sectors *= 2, solution);
        if (solution->verdict == FAT_TOO_FEW_CLUSTERS) {
            *solution = smaller;
            break;
        }
    }
    return solution->verdict == FAT_FITS;
}

bool platter_fat_search(const platter_mkfs_target *target, const platter_fs_options *options,
                        fat_solution *solution)
{
    const platter_fs usual = options->preferred != PLATTER_FS_NONE
                                 ? options->preferred
                                 : (platter_fs)look_up(default_types, target);
    *solution = (fat_solution){.usual_fs = usual};
    if (search_clusters(target, options, options->fs != PLATTER_FS_NONE ? options->fs : usual,
                        solution))
        return true;
    static const platter_fs others[] = {PLATTER_FS_FAT16, PLATTER_FS_FAT32, PLATTER_FS_FAT12};
    for (size_t i = 0; i < COUNT_OF(others) && options->fs == PLATTER_FS_NONE; i++) {
        fat_solution other = {.usual_fs = usual};
        if (search_clusters(target, options, others[i], &other)) {
            *solution = other;
            return true;
        }
    }
    return false;
}
