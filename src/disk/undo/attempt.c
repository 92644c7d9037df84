/* Working out what a record would give, and whether that is the disk as it was. */
#include "disk/undo/attempt.h"

#include "base/common.h"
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
    own->is_touched = !same || verdict == HASHES_DIFFER;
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
    bool ok = own->then != NULL &&
              platter_range_digests_compare(record, own->then, &state->applying, &spoilt, error);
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
                             &record->overhangs},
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

/* A move that has left no mark has either ended, or not begun, or been taken back elsewhere. In the
 * last two cases the volume may have been used since, so only what is free now gets its old bytes.
 */
static bool find_progress(const undoing *state, attempt *own, platter_error *error)
{
    const platter_undo_callbacks *callbacks = state->store->callbacks;
    undo_record *record = &own->record;
    const platter_move_log *log = &record->log;
    if (log->id == 0 || record->is_log)
        return true;
    platter_log_assume(record, true);
    if (platter_record_is_finished(record) || platter_log_follow(record, own->plan.disk) ||
        callbacks == NULL)
        return true;
    platter_undo_context *context = callbacks->open(own->plan.disk, error);
    platter_span place;
    if (context == NULL)
        return false;
    own->is_at_home = true;
    for (size_t cursor = 0; callbacks->next_place(context, &cursor, &place);)
        own->is_at_home &= place.start != log->to;
    if (own->is_at_home) {
        callbacks->add_needed(context, &own->in_use);
        platter_log_assume(record, false);
    }
    callbacks->close(context);
    return true;
}

static void plan_free_space(attempt *own)
{
    platter_spans set = platter_spans_copy(&own->record.saved);
    platter_spans_subtract(&set, &own->in_use);
    if (!own->is_touched && own->verdict.wrong == 0)
        platter_record_plan_spans(&own->record, &own->origin, &set, &own->plan);
    platter_spans_free(&set);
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
        !check_kept(own, disk, error) || !check_outcome(state, own, error))
        return false;
    check_housekeeping(state, own);
    if (own->is_at_home)
        plan_free_space(own);
    else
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
