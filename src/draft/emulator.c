/* Laying an image out so that an emulator guesses the geometry that it was written for. */
#include "base/common.h"
#include "draft/draft.h"

static bool try_geometry(platter_table *table, platter_geometry geometry, bool may_shorten)
{
    platter_table trial = *table;
    platter_partition *first = trial.partitions;
    trial.geometry = platter_geometry_fit(geometry, trial.disk_sectors);
    for (size_t i = 0; i < trial.count && !platter_geometry_same(geometry, table->geometry); i++)
        trial.partitions[i].chs_stored = false;
    if (may_shorten && platter_table_ops_of(trial.kind)->has_chs && trial.count > 0 &&
        !platter_partition_beyond_chs(&trial, first)) {
        const uint64_t spare =
            (platter_partition_last(first) + 1) % ((uint64_t)geometry.heads * geometry.sectors);
        first->sector_count -= spare <= first->sector_count / 64 ? spare : 0;
    }
    if (!platter_geometry_same(platter_table_guess_geometry(&trial), geometry))
        return false;
    *table = trial;
    return true;
}

bool platter_draft_suit_emulator(platter_draft *draft, bool may_shorten)
{
    platter_table *table = &draft->table;
    if (draft->disk->is_device || table->sector_bytes != PLATTER_SECTOR_MIN ||
        table->kind == PLATTER_TABLE_NONE)
        return true;
    if (draft->geometry_source == PLATTER_GEOMETRY_GIVEN ||
        draft->geometry_source == PLATTER_GEOMETRY_FOOTER)
        return try_geometry(table, table->geometry, may_shorten);
    if ((!table->is_new && try_geometry(table, table->geometry, may_shorten)) ||
        try_geometry(table, platter_geometry_emulated(table->disk_sectors), may_shorten))
        return true;
    /* Smaller cylinders, for a partition that cannot spare so much. */
    for (uint32_t heads = 16; heads >= 2; heads /= 2)
        for (uint32_t sectors = 32; sectors >= 4; sectors /= 2)
            if (table->disk_sectors <= (uint64_t)PLATTER_BIOS_CYLINDERS * heads * sectors &&
                try_geometry(table, (platter_geometry){0, heads, sectors}, may_shorten))
                return true;
    return false;
}
