/* Moving data along the disk, over itself if need be. undo/record.h has the protocol. */
#include "base/bytes.h"
#include "base/common.h"
#include "disk/run.h"

#define CHUNK_BYTES MIB
#define BLOCK_BYTES (64 * KIB)

/* Offsets are those that the data had before the change, also while it moves back. */
typedef struct {
    execution *run;
    undo_record *record; /* NULL: nobody could go back, so there are no checkpoints */
    platter_spans pending;
    uint64_t from, to; /* to add to a place, for where the data is and where it goes */
    uint64_t distance;
    bool ascending;
    uint64_t room_bytes; /* 0 unless windows go into the checkpoints */
    uint8_t *buffer;
} shifting;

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

static bool pass_checkpoint(const shifting *state, platter_span window, size_t length,
                            platter_error *error)
{
    return state->record == NULL ||
           (platter_run_flush(state->run, error) &&
            platter_checkpoint_write(state->record, window, state->buffer, length, error));
}

static bool move_staged(const shifting *state, platter_span window, const platter_spans *parts,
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

static bool move_directly(const shifting *state, platter_span window, const platter_spans *parts,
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
        const platter_span window = next_window(state);
        platter_spans parts = platter_spans_copy(PLATTER_ONE_SPAN(window.start, window.end));
        platter_spans_intersect(&parts, &state->pending);
        platter_spans_subtract(&state->pending, PLATTER_ONE_SPAN(window.start, window.end));
        ok = parts.incomplete || state->pending.incomplete ? platter_fail_memory(error)
             : state->room_bytes != 0 ? move_staged(state, window, &parts, error)
                                      : move_directly(state, window, &parts, error);
        platter_spans_free(&parts);
    }
    return ok && pass_checkpoint(state, (platter_span){end, end}, 0, error);
}

bool platter_run_shift(execution *run, const platter_step *first, size_t count,
                       platter_error *error)
{
    const int64_t distance = (int64_t)(first->offset - first->source_offset);
    const bool back = run->options->moves_back != NULL;
    shifting state = {.run = run,
                      .record = back                  ? run->options->moves_back
                                : run->record.fd >= 0 ? &run->record
                                                      : NULL,
                      .from = back ? 0 - (uint64_t)distance : 0,
                      .to = back ? 0 : (uint64_t)distance,
                      .distance = (uint64_t)llabs(distance),
                      .ascending = distance < 0};
    platter_spans sources = {0}, targets = {0};
    for (const platter_step *step = first; step < first + count; step++) {
        platter_spans_add(&sources, step->source_offset, step->source_offset + step->length);
        platter_spans_add(&targets, step->offset, step->offset + step->length);
    }
    state.pending = platter_spans_copy(back ? &targets : &sources);
    state.room_bytes =
        state.record != NULL ? state.record->shift.room_bytes : platter_shift_room(distance);
    state.buffer = malloc((size_t)MAX(state.room_bytes, CHUNK_BYTES));
    platter_spans_join(&run->proven, &targets);
    platter_spans_subtract(&sources, &targets);
    bool ok = state.buffer != NULL && !sources.incomplete && !state.pending.incomplete
                  ? move_all(&state, error)
                  : platter_fail_memory(error);
    /* In an image, the place that the data has left need take no room. */
    for (size_t i = 0; ok && !run->disk->is_device && i < sources.count; i++)
        ok = platter_run_put(run, sources.items[i].start, NULL,
                             sources.items[i].end - sources.items[i].start, error);
    free(state.buffer);
    platter_spans_free(&state.pending);
    platter_spans_free(&sources);
    platter_spans_free(&targets);
    return ok;
}
