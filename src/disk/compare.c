#include "disk/compare.h"

#include "base/bytes.h"
#include "base/common.h"
#include "disk/bad_sectors.h"
#include "platter/base/size.h"

#define BLOCK_BYTES (4 * KIB)

bool platter_stream_compare(stream_comparison *state, uint64_t offset, const uint8_t *bytes,
                            size_t length, platter_error *error)
{
    uint64_t data = offset, end;
    const bool blank = !platter_disk_find_data(state->disk, &data, offset + length, &end);
    state->differing.count = 0;
    if (blank && bytes == NULL)
        return true;
    if (!blank && !platter_disk_read(state->disk, offset, state->old, length, error))
        return false;
    for (size_t at = 0, part; at < length; at += part) {
        part = (size_t)MIN(BLOCK_BYTES - (offset + at) % BLOCK_BYTES, length - at);
        if (!(blank           ? all_zero(bytes + at, part)
              : bytes == NULL ? all_zero(state->old + at, part)
                              : memcmp(bytes + at, state->old + at, part) == 0) ||
            platter_spans_touch(platter_disk_bad_sectors(state->disk), offset + at,
                                offset + at + part))
            platter_spans_add(&state->differing, offset + at, offset + at + part);
    }
    return !state->differing.incomplete || platter_fail_memory(error);
}

/* One block tells whether the rest is worth reading. */
static bool is_promising(stream_comparison *state, const platter_piece *piece)
{
    const uint64_t at = round_down(piece->length / 2, BLOCK_BYTES);
    platter_error ignored;
    if (state->pause > 0) {
        state->pause--;
        return false;
    }
    return state->has_paid ||
           (platter_stream_compare(state, piece->offset + at,
                                   piece->bytes != NULL ? piece->bytes + at : NULL,
                                   (size_t)MIN(BLOCK_BYTES, piece->length - at), &ignored) &&
            state->differing.count == 0);
}

static platter_spans join_writes(const stream_comparison *state, const platter_piece *piece)
{
    platter_spans joined = platter_spans_copy(&state->differing);
    const uint64_t end = piece->offset + piece->length;
    platter_spans_bridge(&joined, PLATTER_SKIP_BYTES);
    if (joined.count > 0 && state->written_end == piece->offset &&
        joined.items[0].start - piece->offset <= PLATTER_SKIP_BYTES)
        joined.items[0].start = piece->offset;
    if (joined.count > 0 && end - joined.items[joined.count - 1].end <= PLATTER_SKIP_BYTES)
        joined.items[joined.count - 1].end = end;
    return joined;
}

static void join_if_room(stream_comparison *state, const platter_piece *piece,
                         const platter_spans *to_save, uint64_t *spare_bytes)
{
    platter_spans joined = join_writes(state, piece), extra = platter_spans_copy(&joined);
    platter_spans_subtract(&extra, &state->differing);
    const bool adds = extra.count > 0;
    platter_spans_intersect(&extra, to_save);
    if (adds && !extra.incomplete && platter_spans_total(&extra) <= *spare_bytes) {
        *spare_bytes -= platter_spans_total(&extra);
        state->step->stream->wrote_extra = true;
        platter_spans_join(&state->differing, &joined);
    }
    platter_spans_free(&joined);
    platter_spans_free(&extra);
}

bool platter_stream_choose(stream_comparison *state, const platter_piece *piece,
                           const platter_spans *to_save, uint64_t *spare_bytes,
                           platter_error *error)
{
    enum { LONGEST_PAUSE = 32 };
    const uint64_t end = piece->offset + piece->length;
    const bool must_read = platter_spans_touch(to_save, piece->offset, end);
    platter_spans *chosen = &state->differing;
    if (state->disk->is_device && !must_read && !is_promising(state, piece)) {
        chosen->count = 0;
        platter_spans_add(chosen, piece->offset, end);
        state->step->stream->wrote_extra = true;
    } else if (!platter_stream_compare(state, piece->offset, piece->bytes, (size_t)piece->length,
                                       error)) {
        return false;
    } else if (state->disk->is_device) {
        join_if_room(state, piece, to_save, spare_bytes);
        /* Reading takes two fifths of the time of writing. */
        state->has_paid = platter_spans_total(chosen) + chosen->count * PLATTER_SKIP_BYTES / 2 <
                          piece->length * 3 / 5;
        state->pause = state->has_paid || must_read ? 0 : state->backoff;
        state->backoff =
            state->has_paid || must_read ? 0 : MIN(4 * state->backoff + 1, LONGEST_PAUSE);
    }
    if (chosen->count > 0)
        state->written_end = chosen->items[chosen->count - 1].end;
    return !chosen->incomplete || platter_fail_memory(error);
}

bool platter_stream_take(const platter_step *step, platter_piece *piece, platter_error *error)
{
    platter_stream *stream = step->stream;
    stream->is_spent = true;
    if (stream->next(stream, piece, error)) {
        if (piece->offset + piece->length <= step->length)
            return true;
        platter_error_set(error, _("it is larger than the %s that there is room for"),
                          platter_size_format(step->length).text);
        platter_error_advise(error, _("--fit shrinks it on the way"));
    }
    platter_error_prefix(error, "%s", stream->name);
    error->kind = PLATTER_ERROR_BAD_SOURCE;
    return false;
}

bool platter_stream_tell(const platter_watcher *watcher, platter_phase phase,
                         const platter_stream *stream, uint64_t done, platter_error *error)
{
    return platter_watcher_tell(watcher, phase, done,
                                stream->size_bytes != PLATTER_SIZE_UNKNOWN ? stream->size_bytes : 0,
                                error);
}

static uint64_t count_old(const stream_comparison *state, uint64_t offset, const platter_spans *set)
{
    uint64_t count = 0;
    for (const platter_span *span = state->differing.items; span < PLATTER_END(&state->differing);
         span++)
        for (uint64_t at = span->start; at < span->end; at += PLATTER_SECTOR_MIN)
            if (platter_spans_touch(set, at, at + PLATTER_SECTOR_MIN) &&
                !all_alike(state->old + (at - offset), PLATTER_SECTOR_MIN))
                count += PLATTER_SECTOR_MIN;
    return count;
}

/* Reads no more than the blocks that the set has of it. */
static bool count_piece(stream_comparison *state, const platter_piece *piece,
                        const platter_spans *set, uint64_t *count, platter_error *error)
{
    const uint64_t start = state->step->offset + piece->offset, end = start + piece->length;
    for (uint64_t at = start, index; at < end &&
                                     (index = platter_spans_seek(set, at)) < set->count &&
                                     set->items[index].start < end;) {
        at = MAX(at, round_down(set->items[index].start, BLOCK_BYTES));
        const size_t length = (size_t)MIN(
            PLATTER_PIECE_MAX, MIN(end, round_up(set->items[index].end, BLOCK_BYTES)) - at);
        if (!platter_stream_compare(state, at,
                                    piece->bytes != NULL ? piece->bytes + (at - start) : NULL,
                                    length, error))
            return false;
        *count += count_old(state, at, set);
        at += length;
    }
    return true;
}

bool platter_stream_count(const platter_step *step, platter_disk *disk, const platter_spans *set,
                          uint64_t most, const platter_watcher *watcher, uint64_t *count,
                          platter_error *error)
{
    stream_comparison state = {.step = step, .disk = disk, .old = malloc(PLATTER_PIECE_MAX)};
    platter_piece piece;
    bool ok = state.old != NULL || platter_fail_memory(error);
    *count = 0;
    while (ok && *count <= most && (ok = platter_stream_take(step, &piece, error)) &&
           piece.length != 0)
        ok =
            count_piece(&state, &piece, set, count, error) &&
            platter_stream_tell(watcher, PLATTER_PHASE_CHECKING, step->stream, piece.offset, error);
    free(state.old);
    platter_spans_free(&state.differing);
    return ok && step->stream->rewind(step->stream, error);
}
