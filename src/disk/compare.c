#include "disk/compare.h"

#include "base/bytes.h"
#include "base/common.h"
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
                              : memcmp(bytes + at, state->old + at, part) == 0))
            platter_spans_add(&state->differing, offset + at, offset + at + part);
    }
    return !state->differing.incomplete || platter_fail_memory(error);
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
    }
    platter_error_prefix(error, "%s", stream->name);
    error->kind = PLATTER_ERROR_BAD_SOURCE;
    return false;
}

bool platter_stream_tell(const platter_watcher *watcher, platter_phase phase,
                         const platter_stream *stream, const platter_piece *piece, uint64_t done,
                         platter_error *error)
{
    const uint64_t total = stream->size_bytes != PLATTER_SIZE_UNKNOWN ? stream->size_bytes
                           : piece->total != 0 && piece->done != 0
                               ? (uint64_t)((double)(piece->offset + piece->length) *
                                            (double)piece->total / (double)piece->done)
                               : 0;
    return platter_watcher_tell(watcher, phase, done, total, error);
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

bool platter_stream_count(const platter_step *step, platter_disk *disk, const platter_spans *set,
                          uint64_t most, const platter_watcher *watcher, uint64_t *count,
                          platter_error *error)
{
    stream_comparison state = {.step = step, .disk = disk, .old = malloc(PLATTER_PIECE_MAX)};
    platter_piece piece;
    bool ok = state.old != NULL || platter_fail_memory(error);
    *count = STREAM_HEAD_BYTES;
    while (ok && *count <= most && (ok = platter_stream_take(step, &piece, error)) &&
           piece.length != 0) {
        for (uint64_t done = 0; ok && done < piece.length; done += PLATTER_PIECE_MAX) {
            const uint64_t offset = step->offset + piece.offset + done;
            const size_t length = (size_t)MIN(PLATTER_PIECE_MAX, piece.length - done);
            if (platter_spans_touch(set, offset, offset + length) &&
                (ok = platter_stream_compare(&state, offset, piece.bytes, length, error)))
                *count += count_old(&state, offset, set);
            ok = ok && platter_stream_tell(watcher, PLATTER_PHASE_CHECKING, step->stream, &piece,
                                           piece.offset + done, error);
        }
    }
    free(state.old);
    platter_spans_free(&state.differing);
    return ok && step->stream->rewind(step->stream, error);
}
