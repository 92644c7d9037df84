/* Going back by a record, once it is known what that would give. */
#include <unistd.h>

#include "base/common.h"
#include "disk/file.h"
#include "disk/online.h"
#include "disk/undo/attempt.h"
#include "platter/base/size.h"

static bool refuse(const attempt *own, platter_error *error)
{
    if (own->verdict.cuts_volume) {
        platter_error_set(error, _("undoing would cut a volume that has grown since"));
        platter_error_advise(error, _("nothing was written; shrink the volume first"));
        return false;
    }
    if (own->has_rival)
        return platter_fail(
            error,
            _("two disks were left alike, and their records cannot be told apart; --force applies the newer"));
    if (own->is_foreign)
        return platter_fail(
            error,
            _("the last record under this name was made for a different disk; --force applies it all the same"));
    if (own->is_orphan && !own->is_touched && own->verdict.wrong == 0) {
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
        error, own->verdict.wrong > 0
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
    if (record->takes_back != 0 && is_cut_move)
        platter_notes_add(
            notes, PLATTER_NOTE_DETAIL,
            _("That was cut off, so it is taken back first; --force can then be tried again."));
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

static bool is_only_housekept(const attempt *own)
{
    return own->is_housekept && !own->is_foreign && !own->has_rival && !own->is_orphan;
}

static void name_chores(const attempt *own, platter_notes *notes)
{
    char names[400] = "";
    for (size_t i = 0; i < own->chores.lines.count; i++)
        snprintf(names + strlen(names), sizeof names - strlen(names), "%s%.60s", i > 0 ? ", " : "",
                 own->chores.lines.items[i].text);
    if (*names != '\0')
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("the disk has been mounted since, and the system has added nothing but its own housekeeping, which may be lost: %s"),
            names);
    else
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          _("the disk has been mounted since, but its files are the same"));
}

/* What the records of one change come to. */
typedef struct {
    const attempt *first;     /* whose view is the disk before the change */
    const attempt *inexact;   /* one that takes force, or NULL */
    const attempt *housekept; /* one that takes a yes, or NULL */
    bool is_barred;           /* not even force will do */
} finding;

static finding sum_up(const attempt *own, platter_notes *notes)
{
    finding found = {.first = own};
    for (; own != NULL; own = own->earlier) {
        found.first = own;
        platter_notes_join(notes, &own->verdict.doubts);
        if (is_only_housekept(own)) {
            found.housekept = found.housekept != NULL ? found.housekept : own;
            continue;
        }
        platter_notes_join(notes, &own->remarks);
        if (!platter_attempt_is_exact(own) && (found.inexact == NULL || own->verdict.cuts_volume))
            found.inexact = own;
        /* An older record does not know whether the volume was cut short before. */
        found.is_barred |= own->verdict.cuts_volume && own->record.version >= 4;
    }
    return found;
}

static bool advise(const undoing *state, const attempt *own, platter_disk *then,
                   platter_notes *notes, platter_error *error)
{
    platter_spans affected = {0};
    for (; own != NULL; own = own->earlier)
        platter_spans_join(&affected, &own->affected);
    const bool ok = state->store->callbacks == NULL ||
                    state->store->callbacks->advise(then, &affected, notes, error);
    platter_spans_free(&affected);
    return ok;
}

/* Of all records first, so that a change is not left half undone. Force does not overrule it. */
static bool spare_used(const undoing *state, const attempt *own, platter_error *error)
{
    bool ok = true;
    for (; ok && own != NULL; own = own->earlier)
        ok = platter_online_check_plan(&own->plan, error) &&
             (state->options->vet == NULL || state->options->vet(own->then, error));
    if (!ok)
        platter_error_advise(error, _("nothing was written; undo can follow once it is released"));
    return ok;
}

static bool decide(const undoing *state, const attempt *own, const finding *found,
                   platter_notes *notes, platter_error *error)
{
    const platter_undo_options *options = state->options;
    if (found->inexact != NULL && (!options->force || found->is_barred))
        return refuse(found->inexact, error);
    if (found->housekept != NULL && found->inexact == NULL)
        name_chores(found->housekept, notes);
    if ((found->inexact != NULL || found->housekept != NULL) &&
        !advise(state, own, found->first->then, notes, error))
        return false;
    describe(own, notes);
    if (options->dry_run)
        return options->preview == NULL ||
               options->preview(state->view, found->first->then, notes, error);
    return found->housekept == NULL || options->force ||
           (options->agree != NULL ? options->agree(options->context, notes, error)
                                   : refuse(found->housekept, error));
}

/* What this record and those before it must get back. */
static bool find_needed(const undoing *state, const attempt *own, platter_spans *needed,
                        platter_error *error)
{
    const platter_undo_callbacks *callbacks = state->store->callbacks;
    for (; own != NULL; own = own->earlier) {
        platter_undo_context *context = callbacks->open(own->then, error);
        if (context == NULL)
            return false;
        callbacks->add_needed(context, needed);
        callbacks->close(context);
    }
    return !needed->incomplete || platter_fail_memory(error);
}

static bool restore_all(const undoing *state, attempt *own, bool is_forced, platter_notes *notes,
                        platter_error *error)
{
    platter_spans needed = {0}, skipped = {0};
    platter_disk *disk = state->view;
    if (state->forgives)
        disk = find_needed(state, own, &needed, error)
                   ? platter_disk_forgiving(state->view, &needed, &skipped, error)
                   : NULL;
    bool ok = disk != NULL;
    for (; ok && own != NULL; own = own->earlier) {
        own->plan.disk = disk;
        ok = is_forced ? restore_by_force(state, own, notes, error) : restore(state, own, error);
    }
    if (ok && skipped.count > 0)
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("%s from sector %ju on could not be written; no file needed that, but the disk is failing, so copy the files off it"),
            platter_size_format(platter_spans_total(&skipped)).text,
            skipped.items[0].start / state->view->sector_bytes);
    if (disk != state->view)
        platter_disk_close(disk, NULL);
    platter_spans_free(&needed);
    platter_spans_free(&skipped);
    return ok;
}

/* Whether the medium has the volume's old first sector, which a log restores last. */
static bool is_only_untidy(const undoing *state, const attempt *own)
{
    const uint64_t from = own->record.log.from;
    uint8_t old[PLATTER_SECTOR_MIN], now[PLATTER_SECTOR_MIN];
    platter_error ignored;
    if (!state->disk->ops->flush(state->disk, &ignored))
        return false;
    platter_file_forget(state->disk);
    return platter_disk_read(own->then, from, old, sizeof old, &ignored) &&
           platter_disk_read(state->disk, from, now, sizeof now, &ignored) &&
           !platter_is_under_way(now) && memcmp(old, now, sizeof old) == 0;
}

/* The first record of a change is the last to go, so it names the change for as long as any is
 * left. */
static uint64_t identify(const attempt *own)
{
    while (own->earlier != NULL)
        own = own->earlier;
    return own->record.is_log ? own->record.log.id : platter_store_id(&own->item);
}

/* `*has_begun` says whether a failure was one of writing. */
static bool undo_once(undoing *state, bool *has_begun, platter_notes *notes, platter_error *error)
{
    const platter_undo_options *options = state->options;
    attempt own = {.record.fd = -1};
    bool buried = false;
    state->view = state->disk;
    bool ok =
        platter_history_load(state->store, state->disk, NULL, SIZE_MAX, &state->history, error) &&
        platter_attempt_last(state, &own, &buried, error) &&
        platter_attempt_chain(state, &own, error);
    ok = ok && (state->first_choice == 0 || state->first_choice == identify(&own));
    ok = ok && spare_used(state, &own, error);
    platter_notes *news =
        state->first_choice != 0 ? NULL : notes; /* they were told the first time */
    const finding found = ok ? sum_up(&own, news) : (finding){0};
    const bool is_forced =
        found.inexact != NULL || buried || (found.housekept != NULL && options->force);
    *has_begun = ok = ok && decide(state, &own, &found, news, error);
    state->first_choice = ok ? identify(&own) : state->first_choice;
    /* A forced move back gets no second try, since its own record then comes first. */
    state->forgives |=
        ok && is_forced && own.record.shift.distance != 0 && state->store->callbacks != NULL;
    ok = ok && (options->dry_run || restore_all(state, &own, is_forced, notes, error));
    /* The log goes last, and is of no use once the volume shows. */
    if (!ok && *has_begun && own.record.is_log && error->kind == PLATTER_ERROR_FAILED &&
        is_only_untidy(state, &own)) {
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING, "%s",
            _("the log of the move could not be erased; no file needs that space, but the disk is failing, so copy the files off it"));
        ok = true;
    }
    platter_attempt_end(&own);
    platter_history_close_view(&state->history, state->view);
    platter_history_free(&state->history);
    return ok;
}

static bool agree_again(void *context, const platter_notes *notes, platter_error *error)
{
    (void)context;
    (void)notes;
    (void)error;
    return true;
}

bool platter_undo_last(const platter_undo_store *store, platter_disk *disk,
                       const platter_undo_options *options, platter_notes *notes,
                       platter_error *error)
{
    platter_chain chain = {0};
    undoing state = {.store = store,
                     .disk = disk,
                     .options = options,
                     .applying = {&chain, .skips_verify = options->skips_verify,
                                  .watcher = options->watcher, .is_undo = true}};
    bool has_begun;
    if (undo_once(&state, &has_begun, notes, error))
        return true;
    if (!has_begun || error->kind != PLATTER_ERROR_FAILED || store->callbacks == NULL)
        return false;
    /* The sector may be one that nothing needs. Finding that out takes time, so it is left until
     * now, and the undo goes on from what is on the medium, as after a cut. */
    platter_undo_options again = *options;
    platter_error second;
    again.agree = agree_again;
    state.options = &again;
    state.forgives = true;
    platter_file_forget(disk);
    if (undo_once(&state, &has_begun, notes, &second))
        return true;
    if (has_begun)
        *error = second;
    return false;
}
