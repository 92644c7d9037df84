/* Working out what a record would give, and whether that is the disk as it was. */
#include "disk/undo/attempt.h"

#include "base/common.h"
#include "disk/bad_sectors.h"
#include "disk/undo/log.h"
#include "platter/base/io.h"

static void start_plan(const undo_record *record, platter_disk *disk, platter_plan *plan)
{
    platter_plan_init(plan, disk);
    /* An image that someone has resized since keeps its size, unless the change itself set it. */
    if (record->old_size != record->new_size)
        plan->size_bytes = record->old_size;
}

static bool check_written(attempt *own, platter_disk *disk, platter_error *error)
{
    const undo_record *record = &own->record;
    const bool whole = platter_record_is_finished(record),
               disturbed = record->state == RECORD_DISTURBED ||
                           platter_spans_meet(&record->lost, &record->checked);
    uint64_t digest = 0;
    hash_verdict verdict = HASHES_MATCH;
    bool same =
        disk->size_bytes == record->new_size || (!whole && disk->size_bytes == record->old_size);
    if (same && whole &&
        !platter_digest_disk(&record->checked, disk, (written_stretch){0}, &digest, error))
        return false;
    if (same && whole && !disturbed)
        same = digest == record->after_digest;
    else if (same && (!whole || digest != record->after_digest) &&
             !platter_sector_hashes_compare(record, disk, &verdict, error))
        return false;
    own->is_touched |= !same || verdict == HASHES_DIFFER;
    return true;
}

/* What is kept and still there need not be written, which on a stick is slow. */
static bool check_kept(attempt *own, platter_disk *disk, platter_error *error)
{
    undo_record *record = &own->record;
    platter_spans unreadable = {0};
    platter_disk *tolerant = platter_disk_tolerant(disk, &unreadable, error);
    const bool ok =
        tolerant != NULL && platter_kept_compare(record, tolerant, &own->overwritten, error);
    platter_disk_close(tolerant, NULL);
    platter_spans_free(&unreadable);
    if (!ok)
        return false;
    platter_spans intact = platter_spans_copy(&record->kept);
    platter_spans_subtract(&intact, &own->overwritten);
    platter_spans_subtract(&record->saved, &intact);
    platter_spans_free(&intact);
    /* An undo that was cut off had been agreed to. */
    own->is_touched |= own->overwritten.count > 0 && record->state != RECORD_UNDOING;
    return !record->saved.incomplete || platter_fail_memory(error);
}

static bool has_grown(const undoing *state, const attempt *own)
{
    platter_census census = {0};
    if (own->is_touched && own->record.volume_bytes != 0)
        (void)platter_record_take_census(&own->record, state->store, own->plan.disk, &census);
    platter_spans_free(&census.volumes);
    platter_notes_free(&census.names);
    return census.volume_bytes > own->record.volume_bytes;
}

static bool check_outcome(const undoing *state, attempt *own, platter_error *error)
{
    const undo_record *record = &own->record;
    platter_disk *now = own->plan.disk;
    platter_spans spoilt = platter_spans_copy(&record->lost);
    platter_spans_intersect(&spoilt, &record->relied);
    platter_spans_subtract(&spoilt, &record->saved);
    platter_spans_subtract(&spoilt, &record->kept);
    start_plan(record, now, &own->outline);
    platter_record_outline(record, &own->origin, &own->outline);
    own->then = platter_plan_view(&own->outline, error);
    /* A bad sector costs the file that has it, and not the whole undo. */
    const platter_tolerance before = platter_disk_tolerate(now, PLATTER_BAD_IS_ZEROS);
    bool ok = own->then != NULL &&
              platter_range_digests_compare(record, own->then, &state->applying, &spoilt, error);
    platter_disk_tolerate(now, before);
    own->verdict.wrong = spoilt.count;
    platter_spans unverified = platter_spans_copy(&record->relied), verified = {0};
    for (size_t i = 0; own->is_touched && i < record->range_digests.count; i++)
        platter_spans_add(&verified, record->range_digests.items[i].offset,
                          record->range_digests.items[i].offset +
                              record->range_digests.items[i].length);
    platter_spans_join(&verified, &record->kept);
    platter_spans_subtract(&unverified, &verified);
    platter_spans_subtract(&unverified, &record->saved);
    if (ok && state->store->callbacks != NULL) {
        own->verdict.wrong = 0; /* it names each */
        ok = state->store->callbacks->judge(
            &(platter_trial){now, own->then, &record->manifest, &spoilt,
                             own->is_touched ? &record->saved : NULL, &unverified,
                             &record->overhangs, has_grown(state, own)},
            &own->remarks, &own->verdict, error);
    }
    own->affected = spoilt;
    platter_spans_join(&own->affected, &record->saved);
    platter_spans_join(&own->affected, &record->shift.home);
    platter_spans_free(&unverified);
    platter_spans_free(&verified);
    return ok;
}

static void check_housekeeping(const undoing *state, attempt *own)
{
    const undo_record *record = &own->record;
    platter_disk *disk = own->plan.disk;
    platter_census census = {0};
    if (own->verdict.wrong > 0 || (!own->is_touched && own->verdict.chores == 0))
        return;
    const bool is_same =
        platter_record_take_census(record, state->store, disk, &census) == record->census &&
        record->census != 0 && disk->size_bytes == record->new_size;
    platter_spans stray = platter_spans_copy(&own->overwritten);
    platter_spans_subtract(&stray, &census.volumes);
    own->is_housekept = record->shift.distance == 0 &&
                        (!own->is_touched || (is_same && stray.count == 0 && !stray.incomplete));
    own->chores = census.names;
    platter_spans_free(&stray);
    platter_spans_free(&census.volumes);
}

/* Whether the volume's first sector is as it was before the move. */
static bool has_old_start(attempt *own)
{
    const uint64_t from = own->record.log.from;
    uint8_t old[PLATTER_SECTOR_MIN], now[PLATTER_SECTOR_MIN];
    platter_plan plan;
    platter_error ignored;
    platter_plan_init(&plan, own->plan.disk);
    platter_record_plan_spans(&own->record, &own->origin, PLATTER_ONE_SPAN(from, from + sizeof old),
                              &plan);
    const bool same = platter_plan_read(&plan, from, old, sizeof old, &ignored) &&
                      platter_disk_read(plan.disk, from, now, sizeof now, &ignored) &&
                      memcmp(old, now, sizeof old) == 0;
    platter_plan_free(&plan);
    return same;
}

/* How many bytes of the samples are not on this disk, or in the view that the record gives of it.
 */
static uint64_t count_misses(const undoing *state, attempt *own, bool in_view)
{
    platter_spans missing = {0};
    platter_plan outline;
    platter_error ignored;
    platter_plan_init(&outline, own->plan.disk);
    if (in_view)
        platter_record_outline(&own->record, &own->origin, &outline);
    platter_disk *view = platter_plan_view(&outline, &ignored);
    const bool ok = view != NULL && platter_range_digests_compare(
                                        &own->record, view, &state->applying, &missing, &ignored);
    const uint64_t count = ok ? platter_spans_total(&missing) : UINT64_MAX;
    platter_disk_close(view, NULL);
    platter_plan_free(&outline);
    platter_spans_free(&missing);
    return count;
}

/* A move that has left no mark has ended, or lost its mark, and then the record's progress holds.
 * Or else it has not begun, or was taken back elsewhere: the volume is then at home, and may have
 * been used since, so only what is free now gets its old bytes. A head that some tool has rebuilt
 * on a half-moved volume looks the same, and the samples tell which it is. */
static bool find_progress(const undoing *state, attempt *own, platter_error *error)
{
    const platter_undo_callbacks *callbacks = state->store->callbacks;
    undo_record *record = &own->record;
    const platter_move_log *log = &record->log;
    const platter_mark copy = record->mark, none = platter_mark_of_log(log, false);
    platter_disk *disk = own->plan.disk;
    if (log->id == 0 || record->is_log)
        return true;
    if (!platter_log_take_progress(record, copy.log_id != 0 ? &copy : &none))
        return platter_record_fail_damaged(record, error);
    if (platter_record_is_finished(record) ||
        platter_log_follow(record, disk, MIN(log->from, log->to)) || callbacks == NULL)
        return true;
    platter_undo_context *context = callbacks->open(disk, error);
    platter_span place;
    bool has_volume, is_replaced = false;
    if (context == NULL)
        return false;
    for (size_t cursor = 0; callbacks->next_place(context, &cursor, &place, &has_volume);) {
        /* The other mark may be stale, unless the table points at it. */
        if (place.start == MAX(log->from, log->to))
            (void)platter_log_follow(record, disk, place.start);
        own->is_at_home |= place.start == log->from && (has_volume || has_old_start(own));
        is_replaced |= has_volume && (place.start == log->from || place.start == log->to);
    }
    own->is_at_home =
        own->is_at_home && count_misses(state, own, false) <= count_misses(state, own, true);
    if (own->is_at_home) {
        callbacks->add_needed(context, &own->in_use);
        (void)platter_log_take_progress(record, &none);
    } else if (!record->is_marked && !platter_shift_is_complete(&record->shift)) {
        platter_log_drop_hashes(record);
        own->is_touched = is_replaced;
    }
    callbacks->close(context);
    return true;
}

/* An earlier record of the same change is then tried on the disk as this leaves it. */
static bool plan_free_space(attempt *own, platter_error *error)
{
    platter_spans set = platter_spans_copy(&own->record.saved);
    platter_spans_subtract(&set, &own->in_use);
    if (!own->is_touched && own->verdict.wrong == 0)
        platter_record_plan_spans(&own->record, &own->origin, &set, &own->plan);
    platter_spans_free(&set);
    platter_disk_close(own->then, NULL);
    return (own->then = platter_plan_view(&own->plan, error)) != NULL;
}

static bool read_record(platter_supplier *self, uint64_t fd, uint64_t offset, uint8_t *bytes,
                        size_t length, platter_error *error)
{
    (void)self;
    return platter_io_read((int)fd, offset, bytes, length) == (ssize_t)length ||
           platter_fail(error, "%s", strerror(EIO));
}

bool platter_attempt_start_loaded(const undoing *state, platter_disk *disk, attempt *own,
                                  platter_error *error)
{
    const undo_record *record = &own->record;
    own->supplier.read = read_record;
    own->origin = (platter_origin){.name = record->file,
                                   .size_bytes = record->length,
                                   .supplier = record->is_log ? &own->supplier : NULL,
                                   .item = record->is_log ? (uint64_t)record->fd : 0};
    start_plan(record, disk, &own->plan);
    if (!find_progress(state, own, error) || !check_written(own, disk, error) ||
        !check_kept(own, disk, error) || !check_outcome(state, own, error) ||
        !platter_order_drop_unreached(&own->record, disk, own->then, error))
        return false;
    check_housekeeping(state, own);
    if (own->is_at_home)
        return plan_free_space(own, error);
    platter_record_plan(record, &own->origin, true, &own->plan);
    return true;
}

bool platter_attempt_start(const undoing *state, const store_item *item, platter_disk *disk,
                           attempt *own, platter_error *error)
{
    *own = (attempt){.item = *item};
    return platter_store_open(state->store, item, &own->record, error) &&
           platter_record_read(&own->record, true, error) &&
           platter_attempt_start_loaded(state, disk, own, error);
}

void platter_attempt_end(attempt *own)
{
    if (own->earlier != NULL)
        platter_attempt_end(own->earlier);
    free(own->earlier);
    platter_disk_close(own->then, NULL);
    platter_plan_free(&own->outline);
    platter_record_close(&own->record);
    platter_plan_free(&own->plan);
    platter_notes_free(&own->remarks);
    platter_notes_free(&own->verdict.doubts);
    platter_notes_free(&own->chores);
    platter_spans_free(&own->affected);
    platter_spans_free(&own->in_use);
    platter_spans_free(&own->overwritten);
}

bool platter_attempt_is_exact(const attempt *own)
{
    return !own->is_foreign && !own->is_touched && !own->has_rival && !own->is_orphan &&
           own->verdict.wrong == 0 && own->verdict.chores == 0;
}
