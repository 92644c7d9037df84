/* Going back by a record, once it is known what that would give. */
#include <unistd.h>

#include "base/common.h"
#include "disk/file.h"
#include "disk/undo/attempt.h"
#include "platter/base/size.h"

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
        relied += platter_spans_total(&own->record.relied) - platter_spans_total(&own->record.kept);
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
    platter_spans_add(&own->plan.released, 0, state->view->size_bytes);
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
        store, disk, disk, options, {&chain, .watcher = options->watcher, .is_undo = true}, {0}};
    attempt own = {.record.fd = -1};
    const attempt *inexact = NULL, *first = &own;
    bool buried = false;
    bool ok = platter_history_load(store, disk, NULL, SIZE_MAX, &state.history, error) &&
              platter_attempt_last(&state, &own, &buried, error) &&
              platter_attempt_chain(&state, &own, error);
    for (const attempt *each = &own; ok && each != NULL; each = each->earlier) {
        for (size_t i = 0; i < each->remarks.lines.count; i++)
            platter_notes_add(notes, PLATTER_NOTE_WARNING, "%s", each->remarks.lines.items[i].text);
        inexact = inexact == NULL && !platter_attempt_is_exact(each) ? each : inexact;
        first = each;
    }
    ok = ok && (inexact == NULL || options->force || refuse(inexact, error));
    if (ok)
        describe(&own, notes);
    if (ok && options->dry_run)
        ok = options->preview == NULL || options->preview(state.view, first->then, notes, error);
    for (attempt *each = &own; ok && !options->dry_run && each != NULL; each = each->earlier) {
        each->plan.disk = state.view;
        ok = inexact == NULL && !buried ? restore(&state, each, error)
                                        : restore_by_force(&state, each, notes, error);
    }
    platter_attempt_end(&own);
    platter_history_close_view(&state.history, state.view);
    platter_history_free(&state.history);
    return ok;
}
