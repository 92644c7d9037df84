/* Moving data along the disk, over itself if need be. undo/record.h has the protocol. */
#include "disk/shift.h"
#include "base/bytes.h"
#include "base/common.h"

#define CHUNK_BYTES MIB
#define BLOCK_BYTES (64 * KIB)

/* The next window: so much data, or so much of the disk. */
static platter_span next_window(const shifting *state)
{
    const platter_spans *pending = &state->pending;
    const platter_span all = {pending->items[0].start, pending->items[pending->count - 1].end};
    uint64_t reach = MIN(state->distance, all.end - all.start), left = state->room_bytes;
    for (size_t i = 0; left > 0 && i < pending->count; i++) {
        const platter_span span = pending->items[state->ascending ? i : pending->count - 1 - i];
        const uint64_t taken = MIN(left, span.end - span.start);
        reach = (state->ascending ? span.start - all.start : all.end - span.end) + taken;
        left -= taken;
    }
    return state->ascending ? (platter_span){all.start, all.start + reach}
                            : (platter_span){all.end - reach, all.end};
}

/* Blocks of zeros become holes, so that an image stays sparse. */
static bool put(const shifting *state, uint64_t place, const uint8_t *bytes, size_t length,
                platter_error *error)
{
    execution *run = state->run;
    const uint64_t offset = place + state->to;
    for (size_t at = 0, end = 0; at < length; at = end) {
        const bool zero =
            !run->disk->is_device && all_zero(bytes + at, MIN(BLOCK_BYTES, length - at));
        do
            end = MIN(end + BLOCK_BYTES, length);
        while (end < length && (!run->disk->is_device &&
                                all_zero(bytes + end, MIN(BLOCK_BYTES, length - end))) == zero);
        if (!platter_run_put(run, offset + at, zero ? NULL : bytes + at, end - at, error))
            return false;
    }
    if (run->record.fd >= 0)
        run->proven_digest += platter_digest_bytes(offset, bytes, length);
    run->done_bytes += length;
    return platter_run_report(run, error);
}

static bool pass_checkpoint(shifting *state, platter_span window, size_t length,
                            platter_error *error)
{
    if (state->log != NULL)
        return platter_shift_mark(state, window, length, error);
    return state->record == NULL ||
           (platter_run_flush(state->run, error) &&
            platter_checkpoint_write(state->record, window, state->buffer, length, error));
}

static bool move_staged(shifting *state, platter_span window, const platter_spans *parts,
                        platter_error *error)
{
    size_t length = 0;
    for (size_t i = 0; i < parts->count;
         length += (size_t)(parts->items[i].end - parts->items[i].start), i++)
        if (!platter_disk_read(state->run->disk, parts->items[i].start + state->from,
                               state->buffer + length,
                               (size_t)(parts->items[i].end - parts->items[i].start), error))
            return false;
    if (!pass_checkpoint(state, window, length, error))
        return false;
    length = 0;
    for (size_t i = 0; i < parts->count;
         length += (size_t)(parts->items[i].end - parts->items[i].start), i++)
        if (!put(state, parts->items[i].start, state->buffer + length,
                 (size_t)(parts->items[i].end - parts->items[i].start), error))
            return false;
    return true;
}

static bool move_directly(shifting *state, platter_span window, const platter_spans *parts,
                          platter_error *error)
{
    const uint64_t edge = state->ascending ? window.start : window.end;
    if (!pass_checkpoint(state, (platter_span){edge, edge}, 0, error))
        return false;
    for (size_t i = 0; i < parts->count; i++) {
        for (uint64_t at = parts->items[i].start, length; at < parts->items[i].end; at += length) {
            length = MIN(CHUNK_BYTES, parts->items[i].end - at);
            if (!platter_disk_read(state->run->disk, at + state->from, state->buffer,
                                   (size_t)length, error) ||
                !put(state, at, state->buffer, (size_t)length, error))
                return false;
        }
    }
    return true;
}

static bool move_all(shifting *state, platter_error *error)
{
    const uint64_t end = state->ascending ? UINT64_MAX : 0;
    bool ok = true;
    while (ok && state->pending.count > 0) {
        platter_span window = next_window(state);
        if (state->log != NULL && !platter_shift_spare_log(state, &window, error))
            return false;
        platter_spans parts = platter_spans_copy(PLATTER_ONE_SPAN(window.start, window.end));
        platter_spans_intersect(&parts, &state->pending);
        ok = parts.incomplete         ? platter_fail_memory(error)
             : state->room_bytes != 0 ? move_staged(state, window, &parts, error)
                                      : move_directly(state, window, &parts, error);
        platter_spans_subtract(&state->pending, &parts);
        ok = ok && (!state->pending.incomplete || platter_fail_memory(error));
        platter_spans_free(&parts);
    }
    return ok && (state->log == NULL || platter_shift_park_log(state, error)) &&
           pass_checkpoint(state, (platter_span){end, end}, 0, error);
}

/* Decides where the checkpoints go. */
static void start(shifting *state, const platter_spans *sources)
{
    execution *run = state->run;
    undo_record *taken_back = run->options->moves_back;
    const platter_move_log *log = state->back ? &taken_back->log : &run->plan->log;
    state->record = state->back           ? (taken_back->is_log ? NULL : taken_back)
                    : run->record.fd >= 0 ? &run->record
                                          : NULL;
    if (log->id == 0) {
        state->room_bytes = state->record != NULL ? state->record->shift.room_bytes
                                                  : platter_shift_room((int64_t)state->distance);
        return;
    }
    state->log = log;
    state->room_bytes = log->window_bytes;
    state->home = state->back ? &taken_back->shift.home : sources;
    state->mark = state->back ? taken_back->mark : platter_mark_of_log(log, false);
}

/* In an image, the place that the data has left need take no room. */
static bool punch(const shifting *state, platter_spans *left, platter_error *error)
{
    const platter_mark *mark = &state->mark;
    platter_spans_subtract(left,
                           PLATTER_ONE_SPAN(mark->log_offset, mark->log_offset + mark->log_bytes));
    bool ok = true;
    for (size_t i = 0; ok && !state->run->disk->is_device && i < left->count; i++)
        ok = platter_run_put(state->run, left->items[i].start, NULL,
                             left->items[i].end - left->items[i].start, error);
    return ok;
}

bool platter_run_shift(execution *run, const platter_step *first, size_t count,
                       platter_error *error)
{
    const int64_t distance = (int64_t)(first->offset - first->source_offset);
    const bool back = run->options->moves_back != NULL;
    shifting state = {.run = run,
                      .from = back ? 0 - (uint64_t)distance : 0,
                      .to = back ? 0 : (uint64_t)distance,
                      .distance = (uint64_t)llabs(distance),
                      .ascending = distance < 0,
                      .back = back};
    platter_spans sources = {0}, targets = {0};
    for (const platter_step *step = first; step < first + count; step++) {
        platter_spans_add(&sources, step->source_offset, step->source_offset + step->length);
        platter_spans_add(&targets, step->offset, step->offset + step->length);
    }
    start(&state, &sources);
    state.pending = platter_spans_copy(back ? &targets : &sources);
    state.buffer = malloc((size_t)MAX(state.room_bytes, CHUNK_BYTES));
    platter_spans_join(&run->proven, &targets);
    bool ok = state.buffer != NULL && !sources.incomplete && !targets.incomplete &&
                      !state.pending.incomplete
                  ? move_all(&state, error)
                  : platter_fail_memory(error);
    platter_spans_subtract(&sources, &targets);
    ok = ok && punch(&state, &sources, error);
    free(state.buffer);
    free(state.log_copy);
    platter_spans_free(&state.pending);
    platter_spans_free(&sources);
    platter_spans_free(&targets);
    return ok;
}
