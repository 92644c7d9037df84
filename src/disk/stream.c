/* Writing a stream: only what differs, saved for undo as it is met, and its head last. */
#include "base/bytes.h"
#include "base/common.h"
#include "disk/compare.h"
#include "disk/file.h"
#include "disk/run.h"
#include "platter/base/size.h"

typedef struct {
    stream_comparison at_hand;
    execution *run;
    uint8_t head[STREAM_HEAD_BYTES];
    size_t head_length;
    bool hidden;
    uint8_t old_start[PLATTER_SECTOR_MIN];
    uint64_t unwrapped_bytes; /* up to there the device does not wrap round */
    platter_spans passed;     /* written, or found to be right */
} streaming;

static bool save(const streaming *state, const platter_spans *set, platter_error *error)
{
    execution *run = state->run;
    return run->record.fd < 0 ||
           platter_record_save_deferred(&run->record, run->disk, set, run->options, error);
}

static bool put_mark(execution *run, uint64_t offset, platter_error *error)
{
    uint8_t mark[PLATTER_SECTOR_MIN] = {0};
    platter_mark_encode(&(platter_mark){.kind = PLATTER_MARK_FLASH}, mark);
    return platter_run_put(run, offset, mark, sizeof mark, error) && platter_run_flush(run, error);
}

bool platter_run_mark_flash(execution *run, platter_error *error)
{
    run->is_streaming = true;
    return put_mark(run, 0, error);
}

/* Marks the head as under way before the first write, so that the old contents do not go on looking
 * whole. */
static bool hide(streaming *state, platter_error *error)
{
    execution *run = state->run;
    undo_record *record = &run->record;
    const uint64_t offset = state->at_hand.step->offset;
    const platter_spans *head = PLATTER_ONE_SPAN(offset, offset + state->head_length);
    uint8_t old[PLATTER_SECTOR_MIN], mark[PLATTER_SECTOR_MIN] = {0};
    if (state->hidden)
        return true;
    state->hidden = true;
    if (run->disk->is_new)
        return true;
    if (run->sums != NULL && offset == 0)
        run->sums->has_replaced_head = true;
    platter_mark_encode(&(platter_mark){.kind = PLATTER_MARK_FLASH}, mark);
    if (record->fd >= 0)
        platter_spans_join(&record->deferred, head);
    /* Sector 0 can hold only its old bytes or the mark, so only there can both hashes be recorded.
     */
    if (record->fd >= 0 &&
        !(platter_journal_add_spans(record, FRAME_HIDDEN, head, error) &&
          save(state, head, error) &&
          (offset != 0 || (platter_disk_read(run->disk, 0, old, sizeof old, error) &&
                           platter_record_add_sector_hash(record, 0, old, error) &&
                           platter_record_add_sector_hash(record, 0, mark, error)))))
        return false;
    return put_mark(run, offset, error) &&
           platter_run_put(run, offset + sizeof mark, NULL, state->head_length - sizeof mark,
                           error) &&
           platter_run_flush(run, error);
}

static bool prove(streaming *state, uint64_t offset, const uint8_t *bytes, size_t length,
                  platter_error *error)
{
    execution *run = state->run;
    uint64_t digest = 0;
    if (run->sums != NULL &&
        !platter_checksums_add(run->sums, run->disk, offset, bytes, length, &digest, error))
        return false;
    if (run->sums == NULL && run->record.fd >= 0 && bytes != NULL)
        digest = platter_digest_bytes(offset, bytes, length);
    platter_spans_add(&state->passed, offset, offset + length);
    run->proven_digest += digest;
    return true;
}

/* What is written beyond the end of such a card lands on old bytes that no record has. */
static bool check_no_wrap(streaming *state, uint64_t end, platter_error *error)
{
    const execution *run = state->run;
    while (run->sums != NULL && run->disk->is_device && state->unwrapped_bytes + MIB < end)
        if (!platter_disk_check_no_wrap(run->disk, state->unwrapped_bytes += MIB, state->old_start,
                                        error))
            return false;
    return true;
}

static bool put_part(streaming *state, uint64_t offset, const uint8_t *bytes, size_t length,
                     platter_error *error)
{
    const platter_spans *differing = &state->at_hand.differing;
    undo_record *record = &state->run->record;
    bool ok =
        platter_stream_choose(&state->at_hand,
                              &(platter_piece){.offset = offset, .length = length, .bytes = bytes},
                              &record->deferred, &record->spare_bytes, error) &&
        (differing->count == 0 ||
         (hide(state, error) && check_no_wrap(state, offset + length, error) &&
          save(state, differing, error)));
    for (size_t i = 0; ok && i < differing->count; i++) {
        const platter_span span = differing->items[i];
        const uint8_t *part = bytes != NULL ? bytes + (span.start - offset) : NULL;
        ok = platter_run_put(
            state->run, span.start,
            part != NULL && !all_zero(part, (size_t)(span.end - span.start)) ? part : NULL,
            span.end - span.start, error);
        state->at_hand.step->stream->written_bytes += span.end - span.start;
    }
    return ok && prove(state, offset, bytes, length, error);
}

static bool put_body(streaming *state, platter_error *error)
{
    const platter_step *step = state->at_hand.step;
    platter_piece piece;
    while (platter_stream_take(step, &piece, error)) {
        if (piece.length == 0)
            return true;
        for (uint64_t done = 0, length; done < piece.length; done += length) {
            const uint64_t at = piece.offset + done;
            const uint8_t *bytes = piece.bytes != NULL ? piece.bytes + done : NULL;
            length = MIN(at < state->head_length ? state->head_length - at : PLATTER_PIECE_MAX,
                         piece.length - done);
            if (at < state->head_length && bytes != NULL)
                memcpy(state->head + at, bytes, (size_t)length);
            else if (at < state->head_length)
                memset(state->head + at, 0, (size_t)length);
            else if (!put_part(state, step->offset + at, bytes, (size_t)length, error))
                return false;
            if (!platter_stream_tell(&state->run->options->watcher, PLATTER_PHASE_WRITING,
                                     step->stream, at + length, error))
                return false;
        }
    }
    return false;
}

static bool put_head(streaming *state, platter_error *error)
{
    execution *run = state->run;
    const uint64_t offset = state->at_hand.step->offset, sector = PLATTER_SECTOR_MIN;
    if (!platter_stream_compare(&state->at_hand, offset, state->head, state->head_length, error) ||
        !prove(state, offset, state->head, state->head_length, error))
        return false;
    if (!state->hidden && state->at_hand.differing.count == 0)
        return true;
    state->at_hand.step->stream->written_bytes += state->head_length;
    return hide(state, error) &&
           (run->record.fd < 0 || offset != 0 ||
            platter_record_add_sector_hash(&run->record, 0, state->head, error)) &&
           platter_run_flush(run, error) &&
           platter_run_put(run, offset + sector, state->head + sector, state->head_length - sector,
                           error) &&
           platter_run_flush(run, error) &&
           platter_run_put(run, offset, state->head, sector, error);
}

static bool note_passed(streaming *state, platter_error *error)
{
    execution *run = state->run;
    platter_spans_normalise(&state->passed);
    platter_spans_join(&run->proven, &state->passed);
    platter_spans_join(&run->record.checked, &state->passed);
    return run->record.fd < 0 ||
           (platter_journal_add_spans(&run->record, FRAME_CHECKED, &state->passed, error) &&
            platter_journal_flush(&run->record, error));
}

bool platter_run_stream(execution *run, const platter_step *step, platter_error *error)
{
    streaming *state = calloc(1, sizeof *state);
    uint8_t *old = malloc(PLATTER_PIECE_MAX);
    bool ok = (state != NULL && old != NULL) || platter_fail_memory(error);
    if (ok) {
        state->at_hand = (stream_comparison){.step = step, .disk = run->disk, .old = old};
        state->run = run;
        run->is_streaming = true;
        state->head_length = (size_t)MIN(STREAM_HEAD_BYTES, step->length);
        step->stream->written_bytes = 0;
        step->stream->wrote_extra = false;
        ok = platter_disk_read(run->disk, step->offset, state->head, state->head_length, error);
        memcpy(state->old_start, state->head, sizeof state->old_start);
        ok = ok && put_body(state, error) && put_head(state, error) && note_passed(state, error);
        run->is_streaming = false;
        platter_spans_free(&state->at_hand.differing);
        platter_spans_free(&state->passed);
    }
    free(old);
    free(state);
    return ok;
}
