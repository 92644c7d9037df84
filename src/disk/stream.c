/* Writing a stream: only what differs, saved for undo as it is met, and its head last. */
#include "base/bytes.h"
#include "base/common.h"
#include "disk/compare.h"
#include "disk/file.h"
#include "disk/run.h"
#include "platter/base/size.h"

#define PROOF_BYTES (16 * MIB)

typedef struct {
    stream_comparison at_hand;
    execution *run;
    uint8_t head[STREAM_HEAD_BYTES];
    size_t head_length;
    bool hidden;
    PLATTER_LIST(record_range_digest) proofs;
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
    platter_mark_encode(&(platter_mark){.kind = PLATTER_MARK_FLASH}, mark);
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
    if (run->record.fd < 0 && !state->at_hand.step->stream->verify)
        return true;
    const uint64_t digest = bytes != NULL ? platter_digest_bytes(offset, bytes, length) : 0;
    record_range_digest *last =
        state->proofs.count > 0 ? &state->proofs.items[state->proofs.count - 1] : NULL;
    if (last == NULL || last->offset + last->length != offset ||
        (last->length >= PROOF_BYTES && (digest | last->digest) != 0) || last->length >= GIB) {
        if ((last = PLATTER_APPEND(&state->proofs)) == NULL)
            return platter_fail_memory(error);
        last->offset = offset;
    }
    last->length += length;
    last->digest += digest;
    run->proven_digest += digest;
    return true;
}

static bool put_part(streaming *state, uint64_t offset, const uint8_t *bytes, size_t length,
                     platter_error *error)
{
    const platter_spans *differing = &state->at_hand.differing;
    bool ok = platter_stream_compare(&state->at_hand, offset, bytes, length, error) &&
              (differing->count == 0 || (hide(state, error) && save(state, differing, error)));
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
                                     step->stream, &piece, at + length, error))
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

/* Counterfeit cards drop writes, or wrap them round, so this comes after the last of them. */
static bool verify(const streaming *state, platter_error *error)
{
    execution *run = state->run;
    uint64_t done = 0, total = 0, digest;
    for (size_t i = 0; i < state->proofs.count; i++)
        total += state->proofs.items[i].length;
    if (!platter_run_flush(run, error))
        return false;
    platter_file_forget(run->disk);
    for (const record_range_digest *proof = state->proofs.items;
         proof < PLATTER_END(&state->proofs); done += proof->length, proof++) {
        platter_error ignored;
        if (!platter_watcher_tell(&run->options->watcher, PLATTER_PHASE_VERIFYING, done, total,
                                  error) ||
            !platter_digest_disk(PLATTER_ONE_SPAN(proof->offset, proof->offset + proof->length),
                                 run->disk, (written_stretch){0}, &digest, error))
            return false;
        if (digest == proof->digest)
            continue;
        if (state->hidden)
            (void)put_mark(run, state->at_hand.step->offset, &ignored);
        return platter_fail(
            error,
            _("verification failed: the disk did not keep what was written from byte %ju to %ju, so it may be worn out or counterfeit"),
            proof->offset, proof->offset + proof->length - 1);
    }
    return true;
}

static bool note_proofs(const streaming *state, platter_error *error)
{
    execution *run = state->run;
    platter_spans proven = {0};
    for (size_t i = 0; i < state->proofs.count; i++)
        platter_spans_add(&proven, state->proofs.items[i].offset,
                          state->proofs.items[i].offset + state->proofs.items[i].length);
    platter_spans_normalise(&proven);
    platter_spans_join(&run->proven, &proven);
    platter_spans_join(&run->record.checked, &proven);
    const bool ok = run->record.fd < 0 ||
                    (platter_journal_add_spans(&run->record, FRAME_CHECKED, &proven, error) &&
                     platter_journal_flush(&run->record, error));
    platter_spans_free(&proven);
    return ok;
}

bool platter_run_stream(execution *run, const platter_step *step, platter_error *error)
{
    streaming *state = calloc(1, sizeof *state);
    uint8_t *old = malloc(PLATTER_PIECE_MAX);
    bool ok = (state != NULL && old != NULL) || platter_fail_memory(error);
    if (ok) {
        state->at_hand = (stream_comparison){.step = step, .disk = run->disk, .old = old};
        state->run = run;
        state->head_length = (size_t)MIN(STREAM_HEAD_BYTES, step->length);
        step->stream->written_bytes = 0;
        ok = platter_disk_read(run->disk, step->offset, state->head, state->head_length, error) &&
             put_body(state, error) && put_head(state, error) &&
             (!step->stream->verify || verify(state, error)) && note_proofs(state, error);
        platter_spans_free(&state->at_hand.differing);
        free(state->proofs.items);
    }
    free(old);
    free(state);
    return ok;
}
