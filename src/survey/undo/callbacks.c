#include "survey/undo/callbacks.h"

#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "platter/survey/map.h"
#include "survey/undo/housekeeping.h"

enum { MOST_SYSTEM_SECTORS = 32768 };

struct platter_undo_context {
    platter_disk *disk;
    uint32_t sector_bytes; /* as the disk had it, since a survey may guess another */
    platter_survey *survey;
    platter_map *map;
};

typedef struct {
    const platter_spans *released;
    platter_study *study;
    bool incomplete;
} cutting;

static void close_context(platter_undo_context *context)
{
    context->disk->sector_bytes = context->sector_bytes;
    platter_map_close(context->map);
    platter_survey_free(context->survey);
    free(context);
}

static platter_undo_context *open_context(platter_disk *disk, platter_error *error)
{
    platter_undo_context *context = malloc(sizeof *context);
    if (context == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    *context = (platter_undo_context){.disk = disk, .sector_bytes = disk->sector_bytes};
    context->survey = platter_survey_take(disk, &(platter_settings){.is_quick = true}, error);
    if (context->survey != NULL &&
        (context->map = platter_map_open(context->survey, error)) != NULL)
        return context;
    close_context(context);
    return NULL;
}

static void add_mark(platter_marks *marks, uint64_t place, const void *id, size_t length)
{
    if (marks->count < PLATTER_MARKS_MAX)
        marks->items[marks->count++] = platter_checksum_hash(place, id, length);
}

/* A volume has the same mark through its partition's node as through the whole disk's. */
static void mark(platter_undo_context *context, platter_marks *marks)
{
    platter_disk *disk = context->disk;
    const platter_table *table = &context->survey->table;
    const uint64_t start = platter_disk_start(disk);
    const platter_word id = platter_table_id(table);
    platter_place place;
    if (table->kind != PLATTER_TABLE_NONE)
        add_mark(marks, start, id.text, strlen(id.text));
    for (size_t cursor = 0; platter_survey_next_place(context->survey, &cursor, &place);) {
        uint8_t head[PLATTER_SECTOR_MIN];
        platter_error ignored;
        if (place.volume->uuid[0] != '\0')
            add_mark(marks, start + place.region.offset_bytes, place.volume->uuid,
                     strlen(place.volume->uuid));
        else if (platter_region_read(&place.region, 0, head, sizeof head, &ignored) &&
                 (place.partition == NULL || !all_zero(head, sizeof head)))
            add_mark(marks, start + place.region.offset_bytes, head, sizeof head);
    }
}

static bool next_place(platter_undo_context *context, size_t *cursor, platter_span *extent,
                       bool *has_volume)
{
    platter_place place;
    if (!platter_survey_next_place(context->survey, cursor, &place))
        return false;
    *has_volume = place.volume->type[0] != '\0' && !place.volume->under_way;
    *extent = (platter_span){place.region.offset_bytes,
                             place.region.offset_bytes + place.region.size_bytes};
    return true;
}

static void add_needed(platter_undo_context *context, platter_spans *set)
{
    platter_spans needed = {0};
    platter_span place;
    bool has_volume;
    for (size_t cursor = 0; next_place(context, &cursor, &place, &has_volume);)
        platter_spans_add(&needed, place.start, place.end);
    platter_table_spans(&context->survey->table, &needed);
    platter_map_subtract_free(context->map, &needed);
    platter_spans_join(set, &needed);
    platter_spans_free(&needed);
}

static void subtract_free(platter_undo_context *context, platter_spans *set)
{
    platter_map_subtract_free(context->map, set);
}

static void note_cuts(void *context, const char *path, const platter_entry *entry, uint64_t hash,
                      platter_span extent)
{
    cutting *state = context;
    (void)path;
    (void)hash;
    if (platter_entry_is_folder(entry) &&
        platter_spans_touch(state->released, extent.start, extent.end))
        platter_spans_add(&state->study->vital, extent.start, extent.end);
    for (int end = 0; end < 2 && platter_spans_touch(state->released, extent.start, extent.end);
         end++) {
        uint64_t *cut = PLATTER_APPEND(&state->study->cuts);
        if (cut != NULL)
            *cut = end ? extent.end : extent.start;
        state->incomplete |= cut == NULL;
    }
}

static bool is_abandoned(const platter_plan *plan, const platter_place *place)
{
    const uint64_t start = place->region.offset_bytes;
    for (const platter_span *span = plan->released.items; span < PLATTER_END(&plan->released);
         span++)
        if (span->start <= start && start < span->end)
            return true;
    return false;
}

/* exFAT keeps its bitmap and its table of cases in its first clusters. */
static void add_structures(const platter_place *place, platter_spans *vital)
{
    const platter_layout *layout = &place->volume->layout;
    const uint64_t start = place->region.offset_bytes,
                   sectors = layout->data_sector +
                             MIN((uint64_t)layout->system_clusters * layout->cluster_sectors,
                                 MOST_SYSTEM_SECTORS);
    platter_spans_add(vital, start,
                      start + MIN(place->region.size_bytes,
                                  sectors * place->volume->sector_bytes + PLATTER_EXPOSED_BYTES));
}

static bool study_disk(platter_undo_context *context, const platter_plan *plan,
                       const platter_spans *touched, const platter_spans *released,
                       platter_study *study, platter_error *error)
{
    cutting cuts = {released, study, false};
    manifest_writer writer = {.watch = note_cuts, .context = &cuts};
    platter_place place;
    uint64_t table_hash;
    if (!platter_manifest_hash_table(context->disk, &table_hash, error))
        return false;
    platter_manifest_add_head(&writer, context->disk->sector_bytes, table_hash);
    for (size_t cursor = 0; platter_survey_next_place(context->survey, &cursor, &place);) {
        const uint64_t start = place.region.offset_bytes, end = start + place.region.size_bytes;
        if (place.volume->type[0] != '\0')
            platter_spans_add(&study->recognised, start, end);
        platter_spans_add(&study->overhangs, end,
                          start + platter_volume_own_size(&place.region, place.volume));
        if (place.volume->type[0] != '\0' && is_abandoned(plan, &place))
            add_structures(&place, &study->vital);
        if (platter_volume_has_files(place.volume) && platter_spans_touch(touched, start, end))
            platter_manifest_add_volume(&writer, &place.region,
                                        place.partition != NULL ? place.partition->number : 0);
    }
    platter_spans_normalise(&study->recognised);
    platter_spans_join(&study->vital, &plan->exposed);
    platter_spans_intersect(&study->vital, &study->recognised);
    platter_spans_normalise(&study->overhangs);
    study->manifest = writer.manifest;
    return !(writer.incomplete || cuts.incomplete || touched->incomplete) ||
           platter_fail_memory(error);
}

const platter_undo_callbacks platter_survey_callbacks = {
    open_context,        close_context,           mark,       next_place,
    add_needed,          subtract_free,           study_disk, platter_manifest_judge,
    platter_census_take, platter_aftermath_advise};
