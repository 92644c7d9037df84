/* Going back by a record, once it is known what that would give. */
#include <unistd.h>

#include "base/common.h"
#include "disk/file.h"
#include "disk/undo/log.h"
#include "disk/undo/store.h"
#include "platter/base/io.h"
#include "platter/base/size.h"

/* An undo by one record. */
typedef struct attempt {
    store_item item;
    undo_record record;
    platter_supplier supplier;
    platter_origin origin;
    platter_plan plan;
    platter_plan outline;
    platter_disk *then;      /* the view of that: the disk as the undo leaves it */
    struct attempt *earlier; /* the record that this one continues, tried on `then` */
    bool is_foreign;         /* the record is of another disk */
    bool is_touched;         /* something else has written where the change did */
    bool has_rival;          /* another disk's record fits as well */
    bool is_orphan;          /* the record that it continues is gone */
    bool is_at_home;         /* it is of a move, and nothing is left to move back */
    platter_spans in_use;    /* by the partitions, in that case */
    size_t wrong;            /* files and other things that would not be as they were */
    platter_notes remarks;
} attempt;

typedef struct {
    const platter_undo_store *store;
    platter_disk *disk;
    const platter_undo_options *options;
    platter_apply_options applying;
    disk_history history;
} undoing;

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

static bool check_outcome(const undoing *state, attempt *own, platter_error *error)
{
    const undo_record *record = &own->record;
    platter_disk *now = own->plan.disk;
    platter_spans spoilt = platter_spans_copy(&record->lost);
    platter_spans_intersect(&spoilt, &record->relied);
    platter_spans_subtract(&spoilt, &record->saved);
    start_plan(record, now, &own->outline);
    platter_record_outline(record, &own->origin, &own->outline);
    own->then = platter_plan_view(&own->outline, error);
    bool ok = own->then != NULL &&
              platter_range_digests_compare(record, own->then, &state->applying, &spoilt, error);
    own->wrong = spoilt.count;
    if (ok && state->store->callbacks != NULL)
        ok = state->store->callbacks->judge(
            &(platter_trial){now, own->then, &record->manifest, &spoilt,
                             own->is_touched ? &record->saved : NULL},
            &own->remarks, &own->wrong, error);
    platter_spans_free(&spoilt);
    return ok;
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
    for (size_t cursor = 0; callbacks->next_place(context, &cursor, &place);) {
        own->is_at_home &= place.start != log->to;
        platter_spans_add(&own->in_use, place.start, place.end);
    }
    platter_spans_normalise(&own->in_use);
    if (own->is_at_home) {
        callbacks->subtract_free(context, &own->in_use);
        platter_log_assume(record, false);
    }
    callbacks->close(context);
    return true;
}

static void plan_free_space(attempt *own)
{
    platter_spans set = platter_spans_copy(&own->record.saved);
    platter_spans_subtract(&set, &own->in_use);
    if (!own->is_touched && own->wrong == 0)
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

static bool try_loaded(const undoing *state, platter_disk *disk, attempt *own, platter_error *error)
{
    const undo_record *record = &own->record;
    own->supplier.read = read_record;
    own->origin = (platter_origin){.name = record->file,
                                   .size_bytes = record->length,
                                   .supplier = record->is_log ? &own->supplier : NULL,
                                   .item = record->is_log ? (uint64_t)record->fd : 0};
    start_plan(record, disk, &own->plan);
    if (!find_progress(state, own, error) || !check_written(own, disk, error) ||
        !check_outcome(state, own, error))
        return false;
    if (own->is_at_home)
        plan_free_space(own);
    else
        platter_record_plan(record, &own->origin, true, &own->plan);
    return true;
}

static bool try_record(const undoing *state, const store_item *item, platter_disk *disk,
                       attempt *own, platter_error *error)
{
    *own = (attempt){.item = *item};
    return platter_store_open(state->store, item, &own->record, error) &&
           platter_record_read(&own->record, true, error) && try_loaded(state, disk, own, error);
}

static void end_attempt(attempt *own)
{
    if (own->earlier != NULL)
        end_attempt(own->earlier);
    free(own->earlier);
    platter_disk_close(own->then, NULL);
    platter_plan_free(&own->outline);
    platter_record_close(&own->record);
    platter_plan_free(&own->plan);
    platter_notes_free(&own->remarks);
    platter_spans_free(&own->in_use);
}

static bool is_exact(const attempt *own)
{
    return !own->is_foreign && !own->is_touched && !own->has_rival && !own->is_orphan &&
           own->wrong == 0;
}

/* Whether the record would restore exactly, and if so the digest of all that it would write. */
static bool fits(const undoing *state, const history_step *step, uint64_t *outcome)
{
    attempt own;
    platter_error ignored;
    bool ok = try_record(state, &step->item, state->disk, &own, &ignored) && is_exact(&own);
    platter_disk *then = ok ? platter_plan_view(&own.plan, &ignored) : NULL;
    ok = then != NULL &&
         platter_digest_disk(&own.record.saved, then, (written_stretch){0}, outcome, &ignored);
    platter_disk_close(then, NULL);
    end_attempt(&own);
    return ok;
}

/* Cards that were made alike have the same ids, and only the data that they held tells them apart.
 * Says whether even that leaves two records with different outcomes. */
static bool tell_apart(undoing *state)
{
    disk_history *history = &state->history;
    const history_step *const steps = history->steps.items,
                              *const end = steps + history->steps.count, *chosen = NULL;
    uint64_t first = 0, outcome;
    bool several = false;
    for (const history_step *step = steps, *seen = NULL; step < end; step++) {
        several |= step->seems_last && seen != NULL && seen->item.key != step->item.key;
        seen = step->seems_last ? step : seen;
    }
    for (const history_step *step = steps; several && chosen == NULL && step < end; step++)
        if (step->seems_last && platter_history_is_head(history, step) && fits(state, step, &first))
            chosen = step;
    if (chosen == NULL)
        return false;
    platter_history_adopt(history, chosen);
    for (const history_step *step = steps; step < end; step++)
        if (step->seems_last && !step->is_undone && step->item.key != chosen->item.key &&
            fits(state, step, &outcome) && outcome != first)
            return true;
    return false;
}

static bool was_undone(const disk_history *history, const store_item *item)
{
    for (const history_step *step = history->steps.items; step < PLATTER_END(&history->steps);
         step++)
        if (platter_store_id(&step->item) == platter_store_id(item)
                ? step->is_own
                : step->is_own && step->record.takes_back == platter_store_id(item) &&
                      platter_record_is_finished(&step->record))
            return true;
    return false;
}

/* The newest record that was made through this reader, or for whatever had this name. */
static const store_item *find_by_name(const undoing *state)
{
    const store_items *items = &state->history.items;
    undo_record record;
    char path[sizeof record.path];
    platter_error ignored;
    platter_store_real_path(state->disk->name, path, sizeof path);
    for (const store_item *item = items->items; item < PLATTER_END(items); item++) {
        const bool found =
            platter_store_open(state->store, item, &record, &ignored) &&
            (strcmp(record.path, path) == 0 || strcmp(record.identity, state->disk->identity) == 0);
        platter_record_close(&record);
        if (found && !was_undone(&state->history, item))
            return item;
    }
    return NULL;
}

/* A plain undo takes a forced one back. A forced one passes over it, and goes further. */
static bool try_last(undoing *state, attempt *own, bool *buried, platter_error *error)
{
    const disk_history *history = &state->history;
    platter_history_find_cut(state->store, state->disk, &state->history);
    if (history->has_log && history->cut == NULL)
        return platter_log_open(state->disk, &history->mark, &own->record, error) &&
               try_loaded(state, state->disk, own, error);
    const bool has_rival = !history->has_log && tell_apart(state);
    const store_item *item = NULL, *forced = NULL;
    for (const history_step *step = history->steps.items;
         item == NULL && step < PLATTER_END(&history->steps); step++) {
        if (step->is_own && state->options->force && step->record.takes_back != 0)
            forced = forced != NULL ? forced : &step->item;
        else if (step->is_own && !step->is_undone)
            item = &step->item;
    }
    const store_item *foreign = item == NULL ? find_by_name(state) : NULL;
    *buried = forced != NULL && (item != NULL || foreign != NULL);
    item = item != NULL ? item : foreign != NULL ? foreign : forced;
    if (item == NULL) {
        platter_error_set(
            error, _("there is nothing to undo: this user has no record of a change to this disk"));
        if (geteuid() != 0)
            platter_error_advise(error, _("if it was made with sudo, root may have the record"));
        return false;
    }
    if (!try_record(state, item, state->disk, own, error))
        return false;
    own->is_foreign = foreign != NULL;
    own->has_rival = has_rival;
    return true;
}

/* Adds the other records of a change that has several. */
static bool try_chain(const undoing *state, attempt *own, platter_error *error)
{
    for (; own->record.continues != 0; own = own->earlier) {
        const store_item *item = platter_history_find(&state->history, own->record.continues);
        own->is_orphan = item == NULL || item->sequence >= own->item.sequence;
        if (own->is_orphan)
            break;
        if ((own->earlier = malloc(sizeof *own)) == NULL)
            return platter_fail_memory(error);
        if (!try_record(state, item, own->then, own->earlier, error))
            return false;
        own->earlier->is_foreign = own->is_foreign;
    }
    return true;
}

static bool refuse(const attempt *own, platter_error *error)
{
    if (own->has_rival)
        return platter_fail(
            error,
            _("two disks were left alike, and their records cannot be told apart; --force applies the newer"));
    if (own->is_foreign)
        return platter_fail(
            error,
            _("the last record under this name was made for a different disk; --force applies it all the same"));
    if (own->is_orphan && !own->is_touched && own->wrong == 0) {
        platter_error_set(
            error, _("the first part of this change has lost its record to the undo limits"));
        platter_error_advise(error, _("nothing was written, and --force takes back the rest"));
        return false;
    }
    if (platter_spans_meet(&own->record.lost, &own->record.relied))
        platter_error_set(
            error,
            _("a later change was over the undo limit, and overwrote data that this one needs"));
    else
        platter_error_set(error, _("something else has changed the disk since"));
    platter_error_advise(
        error, own->wrong > 0
                   ? _("nothing was written, and --force restores all but what is named above")
                   : _("nothing was written, and --force undoes all the same"));
    return false;
}

static void describe(const attempt *own, platter_notes *notes)
{
    const undo_record *record = &own->record;
    uint64_t digested = 0, relied = 0;
    const bool is_at_home = own->is_at_home,
               is_cut_move = record->shift.distance != 0 && !platter_record_is_finished(record);
    for (; own != NULL; own = own->earlier) {
        relied += platter_spans_total(&own->record.relied);
        for (size_t i = 0; own->record.shift.distance == 0 && i < own->record.range_digests.count;
             i++)
            digested += own->record.range_digests.items[i].length;
    }
    platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Undo the change of %s: %s"),
                      platter_time_format(record->time).text, record->description);
    if (is_at_home)
        platter_notes_add(notes, PLATTER_NOTE_DETAIL,
                          _("The move had not begun, or has been taken back already."));
    else if (is_cut_move && record->range_digests.count > 0)
        platter_notes_add(notes, PLATTER_NOTE_DETAIL,
                          _("Of the data that was on its way, a sample was verified."));
    if (record->version == 1)
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("an older platter made this record, so undo cannot bring back data that later writes replaced, nor tell whether there is any"));
    else if (digested < relied)
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          _("of the %s that the change left in place, only a sample was verified"),
                          platter_size_format(relied).text);
}

/* Format 1 did not protect the free space that earlier steps wrote to, so mark those records as
 * disturbed. */
static void disturb_earlier(const undoing *state)
{
    for (size_t i = 0; i < state->history.steps.count; i++) {
        undo_record record;
        platter_error ignored; /* on failure, a later undo is merely stricter */
        if (platter_store_open(state->store, &state->history.steps.items[i].item, &record,
                               &ignored) &&
            record.version == 1 && record.state == RECORD_FINISHED)
            (void)platter_journal_set_state(&record, RECORD_DISTURBED, &ignored);
        platter_record_close(&record);
    }
}

static bool restore(const undoing *state, attempt *own, platter_error *error)
{
    undo_record *record = &own->record;
    platter_apply_options options = state->applying;
    options.moves_back = record;
    if (record->is_log)
        return platter_plan_apply(&own->plan, &options, error);
    if (!platter_journal_set_state(record, RECORD_UNDOING, error) ||
        !platter_journal_flush(record, error) || !platter_plan_apply(&own->plan, &options, error))
        return false;
    if (record->has_unsaved)
        disturb_earlier(state);
    return (unlink(record->file) == 0 ||
            platter_fail_errno(error, _("the disk is restored, but %s cannot be removed"),
                               record->file)) &&
           platter_file_sync_parent(record->file, error);
}

static void plan_again(attempt *own, bool with_log)
{
    platter_plan_truncate(&own->plan, 0);
    platter_record_plan(&own->record, &own->origin, with_log, &own->plan);
}

/* A forced undo can destroy anything, so it gets a record of its own. The record that it applies is
 * kept: it may be another disk's, and is valid again once this is undone. */
static bool restore_by_force(const undoing *state, attempt *own, platter_notes *notes,
                             platter_error *error)
{
    char description[sizeof own->record.description];
    platter_apply_options options = state->applying;
    /* The disk's own log must stay true, and another record's checkpoints would not keep it so. */
    if (own->record.is_marked || own->is_at_home)
        return restore(state, own, error);
    plan_again(own, false);
    snprintf(description, sizeof description, _("Undo by force: %.200s"), own->record.description);
    options.undo = state->store;
    options.description = description;
    options.takes_back = platter_store_id(&own->item);
    options.is_undo = false;
    platter_spans_add(&own->plan.released, 0, state->disk->size_bytes);
    if (platter_plan_apply(&own->plan, &options, error)) {
        platter_notes_add(own->earlier == NULL ? notes : NULL, PLATTER_NOTE_DETAIL,
                          _("A plain undo takes this back, and another forced one goes further."));
        return true;
    }
    if (error->kind != PLATTER_ERROR_NO_UNDO)
        return false;
    platter_notes_add(notes, PLATTER_NOTE_WARNING, "%s", error->message);
    if (own->is_foreign)
        return platter_plan_apply(&own->plan, &state->applying, error);
    plan_again(own, true);
    return restore(state, own, error);
}

bool platter_undo_last(const platter_undo_store *store, platter_disk *disk,
                       const platter_undo_options *options, platter_notes *notes,
                       platter_error *error)
{
    platter_chain chain = {0};
    undoing state = {
        store, disk, options, {&chain, .watcher = options->watcher, .is_undo = true}, {.key = 0}};
    attempt own = {.record.fd = -1};
    const attempt *inexact = NULL, *first = &own;
    bool buried = false;
    bool ok = platter_history_load(store, disk, NULL, SIZE_MAX, &state.history, error) &&
              try_last(&state, &own, &buried, error) && try_chain(&state, &own, error);
    for (const attempt *each = &own; ok && each != NULL; each = each->earlier) {
        for (size_t i = 0; i < each->remarks.lines.count; i++)
            platter_notes_add(notes, PLATTER_NOTE_WARNING, "%s", each->remarks.lines.items[i].text);
        inexact = inexact == NULL && !is_exact(each) ? each : inexact;
        first = each;
    }
    ok = ok && (inexact == NULL || options->force || refuse(inexact, error));
    if (ok)
        describe(&own, notes);
    if (ok && options->dry_run)
        ok = options->preview == NULL || options->preview(disk, first->then, notes, error);
    for (attempt *each = &own; ok && !options->dry_run && each != NULL; each = each->earlier) {
        each->plan.disk = disk;
        ok = inexact == NULL && !buried ? restore(&state, each, error)
                                        : restore_by_force(&state, each, notes, error);
    }
    end_attempt(&own);
    platter_history_free(&state.history);
    return ok;
}
