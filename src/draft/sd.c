/* The SD Association's layout, by capacity. The figures are those on which exfatprogs, dosfstools
 * and sdFormatLinux agree; the specification itself was not available. */
#include "base/common.h"
#include "draft/draft.h"

static const struct {
    uint64_t most_bytes;
    platter_fs fs;
    uint32_t cluster_sectors, boundary_sectors;
} classes[] = {
    {8 * MIB, PLATTER_FS_FAT12, 16, 16},       {64 * MIB, PLATTER_FS_FAT12, 32, 32},
    {256 * MIB, PLATTER_FS_FAT16, 32, 64},     {GIB, PLATTER_FS_FAT16, 32, 128},
    {2 * GIB, PLATTER_FS_FAT16, 64, 128},      {32 * GIB, PLATTER_FS_FAT32, 64, 8192},
    {128 * GIB, PLATTER_FS_EXFAT, 256, 32768}, {512 * GIB, PLATTER_FS_EXFAT, 512, 65536},
    {2 * TIB, PLATTER_FS_EXFAT, 1024, 131072},
};

static const struct {
    uint64_t most_bytes;
    uint32_t heads, sectors;
} geometries[] = {
    {2 * MIB, 2, 16},      {16 * MIB, 2, 32},     {32 * MIB, 4, 32},    {128 * MIB, 8, 32},
    {256 * MIB, 16, 32},   {504 * MIB, 16, 63},   {1008 * MIB, 32, 63}, {2016 * MIB, 64, 63},
    {4032 * MIB, 128, 63}, {UINT64_MAX, 255, 63},
};

static bool solve_at(const platter_table *table, uint64_t start_lba,
                     const platter_fs_options *options, platter_fat_layout *layout,
                     platter_error *error)
{
    const platter_mkfs_target target = {
        .region.size_bytes = (table->disk_sectors - MIN(start_lba, table->disk_sectors)) * 512,
        .sector_bytes = 512,
        .hidden_sectors = start_lba,
        .in_table = true,
        .subject = platter_word_format(_("partition %u"), 1U)};
    return platter_fat_solve(&target, options, layout, NULL, error);
}

/* FAT12 and FAT16 keep their one reserved sector, and the partition moves instead. */
static bool find_start(const platter_table *table, platter_fs_options *options, uint64_t *start_lba,
                       platter_error *error)
{
    platter_fat_layout layout;
    /* At the very edge of a class, or with another type, the class's cluster size may not fit. */
    if (!solve_at(table, *start_lba, options, &layout, error))
        options->cluster_sectors = 0;
    if (!platter_fs_has_fixed_root(options->fs))
        return true;
    const uint32_t boundary = options->boundary_sectors;
    options->reserved_sectors = 1;
    options->root_entries = 512;
    options->unaligned = true;
    for (; solve_at(table, *start_lba, options, &layout, error); (*start_lba)++) {
        if ((*start_lba + layout.data_sector) % boundary != 0)
            continue;
        options->unaligned = false;
        return true;
    }
    return false;
}

bool platter_draft_lay_out_sd(platter_draft *draft, platter_order *order,
                              const platter_stamp *stamp, platter_error *error)
{
    platter_table *table = &draft->table;
    platter_fs_options *options = &order->recipe.options;
    const uint64_t size_bytes = table->disk_sectors * table->sector_bytes;
    if (table->sector_bytes != 512 || size_bytes > 2 * TIB)
        return platter_fail(
            error, _("the SD card layout is known only for 512-byte sectors and up to 2 TiB"));
    size_t tier = 0, row = 0;
    while (size_bytes > classes[tier].most_bytes)
        tier++;
    while (size_bytes > geometries[row].most_bytes)
        row++;
    if (draft->geometry_source != PLATTER_GEOMETRY_GIVEN) {
        table->geometry = platter_geometry_fit(
            (platter_geometry){0, geometries[row].heads, geometries[row].sectors},
            table->disk_sectors);
        draft->geometry_source = PLATTER_GEOMETRY_TABLE;
    }
    if (options->fs == PLATTER_FS_NONE)
        options->fs = classes[tier].fs;
    options->boundary_sectors = classes[tier].boundary_sectors;
    const platter_fs_ops *kind = platter_fs_ops_of(options->fs);
    if (kind->most_card_cluster_sectors != 0)
        options->cluster_sectors =
            MIN(classes[tier].cluster_sectors, kind->most_card_cluster_sectors);
    platter_partition partition = {.start_lba = options->boundary_sectors};
    if (kind->has_bpb && !find_start(table, options, &partition.start_lba, error))
        return false;
    partition.sector_count = table->disk_sectors - MIN(partition.start_lba, table->disk_sectors);
    /* On a card FAT12 is type 01 at any size. */
    order->keep_type = options->fs == PLATTER_FS_FAT12;
    partition.type.code = order->keep_type ? 0x01 : 0;
    if (!platter_draft_add(draft, NULL, &partition, stamp, error))
        return false;
    order->tag = partition.tag;
    return true;
}
