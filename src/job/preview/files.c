/* Comparing the files of a volume with those that a plan leaves it. The plan says where each byte
 * comes from, so a file that comes from its own old clusters is not read. */
#include "base/checksum.h"
#include "base/common.h"
#include "job/preview/parts.h"

typedef struct {
    uint64_t hash;  /* of its path, size, time and attributes */
    size_t end_run; /* its runs follow those of the file before it */
} listed_file;

typedef struct {
    platter_files *old, *now;
    PLATTER_LIST(listed_file) files; /* of `old`, in the order of a walk, which a change keeps */
    platter_runs runs;
    size_t compared;
    PLATTER_LIST(platter_step) moves; /* by their offsets */
    platter_spans rewritten;          /* by all other steps */
} matching;

static uint64_t hash_entry(const char *path, const platter_entry *entry)
{
    const uint64_t facts[] = {platter_entry_is_folder(entry) ? 0 : entry->size_bytes,
                              entry->packed_time, entry->attributes};
    return platter_checksum_hash(platter_checksum_hash(0, path, strlen(path)), facts, sizeof facts);
}

static bool list_file(void *context, const char *path, const platter_entry *entry,
                      platter_error *error)
{
    matching *state = context;
    platter_runs runs = {0};
    bool ok = platter_entry_is_folder(entry) || platter_files_runs(state->old, entry, &runs, error);
    for (size_t i = 0; ok && i < runs.count; i++) {
        platter_run *run = PLATTER_APPEND(&state->runs);
        if ((ok = run != NULL))
            *run = runs.items[i];
    }
    free(runs.items);
    listed_file *file = ok ? PLATTER_APPEND(&state->files) : NULL;
    if (file != NULL)
        *file = (listed_file){hash_entry(path, entry), state->runs.count};
    return file != NULL || platter_fail_memory(error);
}

static bool has_data(const platter_region *region, uint64_t length)
{
    uint64_t start = region->offset_bytes, end;
    return platter_disk_find_data(region->disk, &start, start + length, &end);
}

/* What cannot be read of the old bytes is no worse for the change. */
static bool reads_the_same(const platter_region *old, const platter_region *now, uint64_t length)
{
    uint8_t before[32 * KIB], after[32 * KIB];
    platter_error ignored;
    if (!has_data(old, length) && !has_data(now, length))
        return true;
    for (uint64_t at = 0; at < length; at += sizeof before) {
        const size_t part = (size_t)MIN(sizeof before, length - at);
        if (platter_region_read(old, at, before, part, &ignored) &&
            !(platter_region_read(now, at, after, part, &ignored) &&
              memcmp(before, after, part) == 0))
            return false;
    }
    return true;
}

/* Where the byte at `offset` was before the plan, or UINT64_MAX. It shortens `*length` to what the
 * same holds for. */
static uint64_t trace_back(const matching *state, uint64_t offset, uint64_t *length)
{
    const size_t index = platter_spans_seek(&state->rewritten, offset);
    const platter_span next = index < state->rewritten.count
                                  ? state->rewritten.items[index]
                                  : (platter_span){UINT64_MAX, UINT64_MAX};
    *length = MIN(*length, (next.start <= offset ? next.end : next.start) - offset);
    if (next.start <= offset)
        return UINT64_MAX;
    size_t low = 0, high = state->moves.count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (state->moves.items[middle].offset + state->moves.items[middle].length <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == state->moves.count)
        return offset;
    const platter_step *move = &state->moves.items[low];
    *length = MIN(*length,
                  (move->offset <= offset ? move->offset + move->length : move->offset) - offset);
    return move->offset <= offset ? move->source_offset + (offset - move->offset) : offset;
}

static void advance(platter_region *region, uint64_t length)
{
    region->offset_bytes += length;
    region->size_bytes -= length;
}

static bool has_same_contents(const matching *state, const platter_runs *runs, uint64_t left)
{
    const listed_file *file = &state->files.items[state->compared];
    size_t old_run = state->compared > 0 ? file[-1].end_run : 0, new_run = 0;
    platter_region old = {0}, now = {0};
    for (uint64_t length; left > 0; left -= length) {
        if (old.size_bytes == 0 && old_run == file->end_run)
            return true; /* it was cut short already */
        if (now.size_bytes == 0 && new_run == runs->count)
            return false;
        if (old.size_bytes == 0)
            old = platter_files_run_region(state->old, state->runs.items[old_run++]);
        if (now.size_bytes == 0)
            now = platter_files_run_region(state->now, runs->items[new_run++]);
        length = MIN(left, MIN(old.size_bytes, now.size_bytes));
        if (trace_back(state, now.offset_bytes, &length) != old.offset_bytes &&
            !reads_the_same(&old, &now, length))
            return false;
        advance(&old, length);
        advance(&now, length);
    }
    return true;
}

static bool compare_file(void *context, const char *path, const platter_entry *entry,
                         platter_error *error)
{
    matching *state = context;
    platter_runs runs = {0};
    const bool same =
        state->compared < state->files.count &&
        state->files.items[state->compared].hash == hash_entry(path, entry) &&
        (platter_entry_is_folder(entry) || (platter_files_runs(state->now, entry, &runs, error) &&
                                            has_same_contents(state, &runs, entry->valid_bytes)));
    free(runs.items);
    state->compared++;
    return same || platter_fail(error, _("%s would not be as it is"), path);
}

static bool sort_steps(matching *state, const platter_plan *plan, platter_error *error)
{
    for (const platter_step *step = plan->steps.items; step < PLATTER_END(&plan->steps); step++) {
        const bool moves = step->kind == PLATTER_STEP_MOVE || step->kind == PLATTER_STEP_SHIFT;
        platter_step *move = moves ? PLATTER_APPEND(&state->moves) : NULL;
        if (move != NULL)
            *move = *step;
        else
            platter_spans_add(&state->rewritten, step->offset, step->offset + step->length);
    }
    PLATTER_SORT(&state->moves, compare_first_fields);
    /* Of two moves to one place, only reading tells which counts. */
    for (size_t i = 1; i < state->moves.count; i++)
        platter_spans_add(&state->rewritten, state->moves.items[i].offset,
                          state->moves.items[i - 1].offset + state->moves.items[i - 1].length);
    platter_spans_normalise(&state->rewritten);
    return !state->rewritten.incomplete || platter_fail_memory(error);
}

static bool walk(matching *state, platter_files *files, platter_visitor *visit,
                 platter_error *error)
{
    platter_entry root;
    return files != NULL && platter_files_find(files, "", &root, error) &&
           platter_files_walk(files, &root,
                              &(platter_walk){.visit = visit, .context = state, .recursive = true},
                              error);
}

bool platter_preview_files(const platter_plan *plan, const platter_region *old,
                           const platter_region *now, const platter_settings *settings,
                           platter_error *error)
{
    matching state = {
        .old = platter_files_open(old, settings->codepage, &settings->stamp, NULL, error),
        .now = platter_files_open(now, settings->codepage, &settings->stamp, NULL, error)};
    /* A damaged volume can still be moved, and is then copied whole. */
    const bool ok =
        !walk(&state, state.old, list_file, error) ||
        (sort_steps(&state, plan, error) && walk(&state, state.now, compare_file, error) &&
         (state.compared == state.files.count || platter_fail(error, _("files would be missing"))));
    platter_files_close(state.old);
    platter_files_close(state.now);
    free(state.files.items);
    free(state.runs.items);
    free(state.moves.items);
    platter_spans_free(&state.rewritten);
    return ok;
}
