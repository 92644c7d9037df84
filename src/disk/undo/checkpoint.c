/* How far a shift has got. record.h has the protocol. */
#include <fcntl.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "disk/undo/layout.h"
#include "platter/base/io.h"

/* Each window costs two flushes, so a shorter distance is not worth following. */
#define WINDOW_BYTES (8 * MIB)
enum { SLOT_HEADER_BYTES = PLATTER_SECTOR_MIN, HASH_AT = 40 };

uint64_t platter_shift_room(int64_t distance)
{
    return (uint64_t)llabs(distance) < WINDOW_BYTES ? WINDOW_BYTES : 0;
}

static uint64_t place_of(const record_shift *shift, uint64_t sequence)
{
    return shift->place + sequence % 2 * (SLOT_HEADER_BYTES + shift->room_bytes);
}

uint64_t platter_checkpoint_place(const record_shift *shift)
{
    return place_of(shift, shift->sequence) + SLOT_HEADER_BYTES;
}

bool platter_shift_is_complete(const record_shift *shift)
{
    return shift->sequence != 0 && shift->window.start == (shift->distance < 0 ? UINT64_MAX : 0) &&
           shift->window.end == shift->window.start;
}

platter_spans platter_shift_done(const record_shift *shift)
{
    platter_spans done = platter_spans_copy(&shift->home);
    platter_spans_subtract(&done, shift->sequence == 0 ? PLATTER_ONE_SPAN(0, UINT64_MAX)
                                  : shift->distance < 0
                                      ? PLATTER_ONE_SPAN(shift->window.start, UINT64_MAX)
                                      : PLATTER_ONE_SPAN(0, shift->window.end));
    return done;
}

void platter_shift_start(const platter_plan *plan, undo_record *record)
{
    platter_spans_free(&record->shift.home);
    for (const platter_step *step = plan->steps.items; step < PLATTER_END(&plan->steps); step++) {
        if (step->kind != PLATTER_STEP_SHIFT)
            continue;
        platter_spans_add(&record->shift.home, step->source_offset,
                          step->source_offset + step->length);
        record->shift.distance = (int64_t)(step->offset - step->source_offset);
    }
    record->log = plan->log;
}

bool platter_checkpoints_start(undo_record *record, const uint8_t *log_copy, platter_error *error)
{
    record_shift *shift = &record->shift;
    uint8_t head[FRAME_HEADER_BYTES] = {0};
    if (shift->distance == 0)
        return true;
    shift->room_bytes = record->log.id != 0 ? PLATTER_MARK_BYTES
                                            : MIN(platter_shift_room(shift->distance),
                                                  platter_spans_total(&shift->home));
    const uint64_t figures[] = {(uint64_t)shift->distance, shift->room_bytes},
                   length = 2 * (SLOT_HEADER_BYTES + shift->room_bytes);
    if (!platter_journal_add_spans(record, FRAME_SHIFTED, &shift->home, error) ||
        !platter_journal_add_numbers(record, FRAME_DISTANCE, figures, COUNT_OF(figures), error))
        return false;
    if (record->log.id != 0 &&
        !(platter_journal_add(record, FRAME_DATA, log_copy,
                              log_copy != NULL ? (size_t)record->log.log_bytes : 0, error) &&
          platter_journal_add_numbers(record, FRAME_LOG, &record->log, sizeof record->log / 8,
                                      error)))
        return false;
    if (record->is_log)
        return true;
    put64(head, FRAME_CHECKPOINTS);
    put64(head + 8, length);
    shift->place = record->length + sizeof head;
    /* Allocate both slots now, so that a full file system cannot stop the move half-way. */
    if (!platter_io_write(record->fd, record->length, head, sizeof head) ||
        (errno = posix_fallocate(record->fd, (off_t)shift->place, (off_t)length)) != 0)
        return platter_fail_errno(error, _("cannot write %s"), record->file);
    record->length = shift->place + length;
    return true;
}

bool platter_checkpoint_write(undo_record *record, platter_span window, const uint8_t *bytes,
                              size_t length, platter_error *error)
{
    record_shift *shift = &record->shift;
    const uint64_t place = place_of(shift, shift->sequence + 1),
                   fields[] = {shift->sequence + 1, window.start, window.end, length,
                               platter_checksum_hash(0, bytes, length)};
    uint8_t head[SLOT_HEADER_BYTES] = {0};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        put64(head + 8 * i, fields[i]);
    put64(head + HASH_AT, platter_checksum_hash(0, head, HASH_AT));
    if (!platter_io_write(record->fd, place + sizeof head, bytes, length) ||
        !platter_io_write(record->fd, place, head, sizeof head) || fdatasync(record->fd) != 0)
        return platter_fail_errno(error, _("cannot write %s"), record->file);
    shift->sequence++;
    shift->window = window;
    return true;
}

bool platter_checkpoint_read(undo_record *record, platter_error *error)
{
    record_shift *shift = &record->shift;
    const size_t length = (size_t)(SLOT_HEADER_BYTES + shift->room_bytes);
    uint8_t *bytes = malloc(length);
    bool ok = bytes != NULL || platter_fail_memory(error);
    for (uint64_t turn = 0; ok && turn < 2; turn++) {
        ok = platter_io_read(record->fd, place_of(shift, turn), bytes, length) == (ssize_t)length ||
             platter_record_fail_damaged(record, error);
        if (ok && get64(bytes + HASH_AT) == platter_checksum_hash(0, bytes, HASH_AT) &&
            get64(bytes) > shift->sequence && get64(bytes + 24) <= shift->room_bytes &&
            get64(bytes + 8) <= get64(bytes + 16) &&
            get64(bytes + 32) ==
                platter_checksum_hash(0, bytes + SLOT_HEADER_BYTES, (size_t)get64(bytes + 24))) {
            shift->sequence = get64(bytes);
            shift->window = (platter_span){get64(bytes + 8), get64(bytes + 16)};
            if (record->log.id != 0 && shift->room_bytes == PLATTER_MARK_BYTES)
                (void)platter_mark_decode(bytes + SLOT_HEADER_BYTES, &record->mark);
        }
    }
    free(bytes);
    /* A finished record must end with a checkpoint that says the shift is complete. */
    return ok && (!platter_record_is_finished(record) || platter_shift_is_complete(shift) ||
                  platter_record_fail_damaged(record, error));
}
