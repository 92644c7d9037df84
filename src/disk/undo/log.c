#include "disk/undo/log.h"

#include <sys/mman.h>

#include "base/common.h"
#include "disk/undo/layout.h"
#include "platter/base/io.h"

#define MOST_LOG_BYTES (256 * MIB)

platter_spans platter_log_first_places(const platter_move_log *log)
{
    platter_spans places = {0};
    platter_spans_add(&places, log->first, log->first + log->log_bytes);
    platter_spans_add(&places, log->staging, log->staging + 2 * log->window_bytes);
    platter_spans_normalise(&places);
    return places;
}

uint64_t platter_log_slot(const platter_move_log *log, uint64_t sequence)
{
    return log->staging + sequence % 2 * log->window_bytes;
}

static bool is_in_partition(const platter_move_log *log, uint64_t offset, uint64_t length)
{
    return length <= log->size_bytes && (offset | length) % PLATTER_SECTOR_MIN == 0 &&
           (offset - log->from <= log->size_bytes - length ||
            offset - log->to <= log->size_bytes - length);
}

bool platter_log_is_sound(const platter_move_log *log, uint64_t disk_bytes)
{
    return log->id != 0 && log->from != log->to && log->size_bytes <= disk_bytes &&
           MAX(log->from, log->to) <= disk_bytes - log->size_bytes &&
           log->head_bytes <= log->size_bytes && log->log_bytes >= RECORD_FRAMES_AT &&
           log->log_bytes <= MOST_LOG_BYTES && log->window_bytes <= platter_shift_room(1) &&
           is_in_partition(log, log->first, log->log_bytes) &&
           is_in_partition(log, log->last, log->log_bytes) &&
           (log->rest == 0 || is_in_partition(log, log->rest, log->log_bytes)) &&
           (log->window_bytes == 0 || is_in_partition(log, log->staging, 2 * log->window_bytes));
}

void platter_log_drop_hashes(undo_record *record)
{
    const uint64_t from = record->log.from, to = record->log.to,
                   size_bytes = record->log.size_bytes;
    size_t kept = 0;
    for (size_t i = 0; i < record->sector_hashes.count; i++) {
        const record_sector_hash hash = record->sector_hashes.items[i];
        if (hash.offset - from >= size_bytes && hash.offset - to >= size_bytes)
            record->sector_hashes.items[kept++] = hash;
    }
    record->sector_hashes.count = kept;
}

static bool add_frames(const platter_plan *plan, const platter_log_contents *contents,
                       undo_record *record, platter_error *error)
{
    const platter_undo_store limits = {.record_limit_bytes = UINT64_MAX,
                                       .total_limit_bytes = UINT64_MAX};
    const platter_apply_options options = {.undo = &limits};
    record_saver saver = {.record = record, .disk = plan->disk, .options = &options};
    platter_spans set = {0};
    platter_shift_start(plan, record);
    platter_plan_spans(plan, 0, &set);
    platter_spans_intersect(&set, contents->needed);
    platter_spans_subtract(&set, &record->shift.home);
    bool ok = platter_journal_save(&saver, &set, error) &&
              platter_sector_hashes_collect(plan, record, error) &&
              platter_range_digests_sample_shift(record, plan->disk, error);
    platter_log_drop_hashes(record);
    platter_spans_free(&set);
    return ok &&
           platter_journal_add_numbers(record, FRAME_SECTOR_HASHES, record->sector_hashes.items,
                                       2 * record->sector_hashes.count, error) &&
           platter_journal_add_numbers(record, FRAME_RANGE_DIGESTS, record->range_digests.items,
                                       3 * record->range_digests.count, error) &&
           platter_journal_add(record, FRAME_MANIFEST, contents->manifest.bytes,
                               contents->manifest.length, error) &&
           platter_order_save(plan, record, error) &&
           platter_checkpoints_start(record, NULL, error) &&
           platter_journal_write_header(record, error);
}

static bool start_in_memory(undo_record *record, platter_error *error)
{
    *record = (undo_record){.fd = memfd_create("platter-log", MFD_CLOEXEC), .is_log = true};
    snprintf(record->file, sizeof record->file, "%s", _("the log of the move"));
    return record->fd >= 0 || platter_fail_errno(error, _("cannot write %s"), record->file);
}

uint8_t *platter_log_encode(const platter_plan *plan, const platter_log_contents *contents,
                            size_t *length, platter_error *error)
{
    undo_record record;
    uint8_t *bytes = NULL;
    const bool started = start_in_memory(&record, error);
    record.version = RECORD_VERSION;
    record.length = RECORD_FRAMES_AT;
    record.time = contents->time;
    record.old_size = record.new_size = plan->disk->size_bytes;
    snprintf(record.description, sizeof record.description, "%s", contents->description);
    if (started && add_frames(plan, contents, &record, error)) {
        *length = (size_t)record.length;
        bytes = malloc(*length);
        if (bytes == NULL || platter_io_read(record.fd, 0, bytes, *length) != (ssize_t)*length) {
            platter_error_memory(error);
            free(bytes);
            bytes = NULL;
        }
    }
    platter_record_close(&record);
    return bytes;
}

bool platter_log_take_progress(undo_record *record, const platter_mark *mark)
{
    const platter_move_log *log = &record->log;
    record_shift *shift = &record->shift;
    platter_spans staged = platter_spans_copy(&shift->home);
    platter_spans_intersect(
        &staged, PLATTER_ONE_SPAN(mark->window.start, MAX(mark->window.start, mark->window.end)));
    const bool fits = mark->log_id == log->id && mark->log_bytes == log->log_bytes &&
                      is_in_partition(log, mark->log_offset, log->log_bytes) &&
                      mark->window.start <= mark->window.end && !staged.incomplete &&
                      platter_spans_total(&staged) <= log->window_bytes;
    platter_spans_free(&staged);
    if (!fits)
        return false;
    record->mark = *mark;
    shift->window = mark->window;
    /* The record counts its own checkpoints, and must go on from there. */
    shift->sequence = mark->sequence != 0 ? MAX(shift->sequence, 1) : 0;
    return true;
}

bool platter_log_follow(undo_record *record, platter_disk *disk, uint64_t offset)
{
    platter_mark mark;
    if (!platter_mark_read(disk, offset, &mark) || !platter_log_take_progress(record, &mark))
        return false;
    platter_log_drop_hashes(record);
    return record->is_marked = true;
}

static bool load(platter_disk *disk, const platter_mark *mark, undo_record *record,
                 platter_error *error)
{
    uint8_t *bytes = malloc((size_t)mark->log_bytes + 1);
    const bool ok =
        (bytes != NULL || platter_fail_memory(error)) &&
        platter_disk_read(disk, mark->log_offset, bytes, (size_t)mark->log_bytes, error) &&
        (platter_io_write(record->fd, 0, bytes, (size_t)mark->log_bytes) ||
         platter_fail_errno(error, _("cannot write %s"), record->file));
    free(bytes);
    return ok;
}

bool platter_log_open(platter_disk *disk, const platter_mark *mark, undo_record *record,
                      platter_error *error)
{
    platter_mark current;
    if (!start_in_memory(record, error))
        return false;
    /* The other mark stands alone only before the anchor is set, or after it is cleared. */
    const bool has_anchor = platter_mark_read(disk, MIN(mark->from, mark->to), &current) &&
                            current.log_id == mark->log_id;
    const uint64_t offset = has_anchor ? MIN(mark->from, mark->to) : MAX(mark->from, mark->to);
    if (!has_anchor)
        current = *mark;
    if (current.log_bytes > MOST_LOG_BYTES)
        return platter_record_fail_damaged(record, error);
    if (!load(disk, &current, record, error) || !platter_record_read_header(record, error) ||
        !platter_record_read(record, true, error))
        return false;
    /* The disk may have been copied to another, of another size. */
    const bool fits = platter_log_is_sound(&record->log, disk->size_bytes);
    record->old_size = record->new_size = disk->size_bytes;
    return (fits && record->log.id == mark->log_id && platter_log_follow(record, disk, offset)) ||
           platter_record_fail_damaged(record, error);
}
