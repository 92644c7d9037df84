/* The sectors, beyond its head, by which a search would find a volume again. */
#include "base/common.h"
#include "fs/kinds.h"

typedef struct {
    platter_files *files;
    platter_runs runs;
    platter_spans *sectors;
} gathering;

void platter_remnants_add(platter_spans *sectors, const platter_region *region, uint64_t offset)
{
    const uint64_t start = region->offset_bytes + round_down(offset, PLATTER_SECTOR_MIN);
    if (offset < region->size_bytes)
        platter_spans_add(sectors, start, start + PLATTER_SECTOR_MIN);
}

static bool add_folder(void *context, const char *path, const platter_entry *entry,
                       platter_error *error)
{
    gathering *state = context;
    (void)path;
    state->runs.count = 0;
    if (platter_entry_is_folder(entry) &&
        platter_files_runs(state->files, entry, &state->runs, error) && state->runs.count > 0) {
        const platter_region first = platter_files_run_region(state->files, state->runs.items[0]);
        platter_remnants_add(state->sectors, &first, 0);
    }
    return true;
}

void platter_clusters_add_remnants(const platter_region *region, const platter_volume *volume,
                                   platter_spans *sectors)
{
    const platter_layout *layout = &volume->layout;
    const platter_stamp stamp = {0};
    platter_notes problems = {0};
    platter_entry root;
    platter_error ignored;
    for (uint64_t copy = 0; copy < layout->fat_count; copy++)
        platter_remnants_add(sectors, region,
                             (layout->reserved_sectors + copy * layout->fat_sectors) *
                                 volume->sector_bytes);
    gathering state = {platter_files_open(region, 0, &stamp, NULL, &ignored), {0}, sectors};
    if (state.files != NULL && platter_files_find(state.files, "/", &root, &ignored) &&
        add_folder(&state, "", &root, &ignored))
        (void)platter_files_walk(
            state.files, &root,
            &(platter_walk){
                .visit = add_folder, .context = &state, .recursive = true, .problems = &problems},
            &ignored);
    platter_files_close(state.files);
    platter_notes_free(&problems);
    free(state.runs.items);
}

void platter_volume_find_remnants(const platter_region *region, const platter_volume *volume,
                                  platter_spans *sectors)
{
    platter_signatures found = {0};
    platter_error ignored;
    (void)platter_probe_region(region, &found, &ignored);
    for (const platter_signature *each = found.items; each < PLATTER_END(&found); each++)
        platter_remnants_add(sectors, region, each->magic_offset);
    free(found.items);
    if (platter_volume_ops(volume)->add_remnants != NULL)
        volume->ops->add_remnants(region, volume, sectors);
    else
        platter_others_add_remnants(region, volume, sectors);
    platter_spans_normalise(sectors);
}
