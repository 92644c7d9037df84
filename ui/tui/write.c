/* Everything that writes to the disk passes through here, and through the word yes. */
#include "base/common.h"
#include "job/preview/preview.h"
#include "tui/actions.h"
#include "tui/pager.h"
#include "tui/progress.h"

/* Adds the notes of one kind, or with ACTION those and their details. */
static void present(platter_notes *page, const platter_notes *notes, platter_note_kind kind,
                    bool details)
{
    for (size_t i = 0; i < notes->lines.count; i++) {
        const platter_note *note = &notes->lines.items[i];
        if (note->kind == PLATTER_NOTE_DETAIL && details)
            platter_notes_add(page, note->kind, "  %s", note->text);
        else if (note->kind == kind)
            platter_notes_add(page, kind,
                              kind == PLATTER_NOTE_LOSS      ? _("DESTROY %s")
                              : kind == PLATTER_NOTE_WARNING ? _("Warning: %s")
                                                             : "%s",
                              note->text);
    }
}

static bool confirm(tui_session *session, const platter_notes *notes)
{
    platter_notes page = {0};
    char title[sizeof(platter_phrase) + 100];
    snprintf(title, sizeof title, _("Write to %s"), platter_disk_title(session->disk).text);
    /* What is lost comes first, where it cannot be scrolled past. */
    present(&page, notes, PLATTER_NOTE_LOSS, false);
    present(&page, notes, PLATTER_NOTE_WARNING, false);
    present(&page, notes, PLATTER_NOTE_ACTION, true);
    const bool agreed = tui_confirm(&session->view, title, &page);
    platter_notes_free(&page);
    if (!agreed)
        tui_say(session, _("Nothing was written: that takes the whole word yes."));
    return agreed;
}

/* Whatever became of the write, the screen must show the disk as it now is. */
static bool conclude(tui_session *session, const platter_notes *notes, const platter_notes *ending,
                     bool ok, platter_error *error)
{
    uint64_t fingerprint;
    platter_error later;
    if (!ok && platter_survey_fingerprint(session->real, &fingerprint, &later) &&
        fingerprint == session->fingerprint)
        return false;
    const platter_alignment alignment = tui_draft(session)->table.alignment;
    if (!tui_session_open(session, session->disk->name, &later)) {
        if (!ok)
            tui_show_error(&session->view, error);
        session->done = true;
        *error = later;
        return false;
    }
    /* The disk does not record its alignment, so the choice must outlast the write. */
    tui_draft(session)->table.alignment = session->real->table.alignment = alignment;
    tui_go_to_draft(session, 0);
    if (!ok && session->can_revert)
        platter_error_advise(error, _("here, the key Z does that"));
    if (!ok)
        return false;
    platter_notes page = {0};
    platter_notes_add(&page, PLATTER_NOTE_DETAIL,
                      session->can_revert
                          ? _("All is written. Z on the main screen takes the last write back.")
                          : _("All is written."));
    present(&page, notes, PLATTER_NOTE_WARNING, false);
    present(&page, notes, PLATTER_NOTE_ACTION, false);
    present(&page, notes, PLATTER_NOTE_HINT, false);
    platter_notes_join(&page, ending);
    tui_page(&session->view, &(tui_pager){.title = _("Done"), .notes = &page});
    platter_notes_free(&page);
    return true;
}

static bool check_can_write(tui_session *session, platter_error *error)
{
    uint64_t fingerprint;
    if (!tui_is_writable(session))
        return platter_fail(error, "%s", session->disk->read_only_reason);
    if (!platter_disk_check_unused(session->disk, error) ||
        !platter_survey_fingerprint(session->real, &fingerprint, error))
        return false;
    return fingerprint == session->fingerprint ||
           platter_fail(
               error,
               _("something else has changed the disk since it was read, so nothing is written; quit and open it again"));
}

bool tui_check_can_write_now(tui_session *session, platter_error *error)
{
    return (session->current == 0 ||
            platter_fail(
                error,
                _("there are changes that are not written yet; write them or take them back first"))) &&
           check_can_write(session, error);
}

static bool agrees_to_no_undo(tui_session *session, const platter_change *changes, size_t count,
                              const platter_error *error)
{
    platter_notes page = {0};
    platter_notes_add(&page, PLATTER_NOTE_LOSS, "! %s", error->message);
    platter_notes_add(&page, PLATTER_NOTE_ACTION,
                      _("The change can be made without an undo record, but then it is final."));
    while (count > 0 && changes[count - 1].plan.hidden.count == 0)
        count--;
    if (count > 0)
        platter_notes_add(&page, PLATTER_NOTE_ACTION,
                          _("A power cut half-way would then lose the files on the volume."));
    const bool agreed = tui_confirm(&session->view, _("No undo"), &page);
    platter_notes_free(&page);
    return agreed;
}

static bool forewarn(void *context, const platter_notes *warnings)
{
    platter_notes page = {0};
    present(&page, warnings, PLATTER_NOTE_WARNING, false);
    const bool agreed = tui_confirm(((tui_progress *)context)->view, _("Undo"), &page);
    platter_notes_free(&page);
    return agreed;
}

static bool undo_steps(tui_session *session, size_t count, platter_notes *notes,
                       platter_error *error)
{
    tui_progress bar;
    const platter_undo_options options = {.watcher = tui_watch(&bar, &session->view, _("Revert"))};
    bool ok = true;
    while (ok && count-- > 0)
        ok = platter_change_undo(&session->store, session->disk, &options, notes, error);
    return ok;
}

static bool is_half_written(tui_session *session)
{
    platter_undo_steps steps = {0};
    platter_error ignored;
    const bool half = platter_undo_list(&session->store, session->disk, &steps, &ignored) &&
                      steps.count > 0 && !steps.items[0].finished;
    free(steps.items);
    return half;
}

/* Takes back what a cancelled write has done, so that the pending edits still apply. */
static bool keep_edits(tui_session *session, size_t count)
{
    platter_error ignored;
    if (session->view.hung_up || !undo_steps(session, count, NULL, &ignored) ||
        !platter_survey_fingerprint(session->real, &session->fingerprint, &ignored))
        return false;
    tui_say(session,
            _("The write was interrupted. The disk is as it was, and the edits are kept."));
    return true;
}

static bool commit_all(tui_session *session, platter_change *changes, size_t count, bool *undoable,
                       size_t *done, platter_error *error)
{
    tui_progress bar;
    platter_apply_options options = {.watcher = tui_watch(&bar, &session->view, _("Writing")),
                                     .forewarn = forewarn};
    while (*done < count) {
        options.undo = *undoable ? &session->store : NULL;
        if (platter_change_commit(&changes[*done], options, error))
            ++*done;
        else if (error->kind == PLATTER_ERROR_NO_UNDO &&
                 agrees_to_no_undo(session, changes + *done, count - *done, error) &&
                 (*done > 0 || check_can_write(session, error)))
            *undoable = false;
        else
            return false;
    }
    return true;
}

static void join_notes(const platter_change *changes, size_t count, platter_notes *notes)
{
    platter_notes_free(notes);
    for (size_t i = 0; i < count; i++)
        platter_notes_join(notes, &changes[i].notes);
}

bool tui_commit_all(tui_session *session, platter_change *changes, size_t count,
                    void (*sum_up)(const void *, platter_notes *), const void *context,
                    platter_error *error)
{
    platter_notes notes = {0}, ending = {0};
    bool undoable = session->keep_undo;
    size_t done = 0;
    join_notes(changes, count, &notes);
    const bool agreed = confirm(session, &notes), was_half = is_half_written(session);
    /* The question may have stood open for a long time. */
    bool ok = !agreed || check_can_write(session, error);
    for (size_t i = 0; ok && agreed && i < count; i++)
        ok = platter_plan_check_origins(&changes[i].plan, error);
    if (ok && agreed) {
        session->view.terminal->shielded = true;
        ok = commit_all(session, changes, count, &undoable, &done, error);
        join_notes(changes, count, &notes);
        session->last_write_steps =
            undoable ? done + (!ok && !was_half && is_half_written(session)) : 0;
        if (ok && sum_up != NULL)
            sum_up(context, &ending);
        if (!ok && done == 0 && error->kind == PLATTER_ERROR_NO_UNDO)
            ok = (tui_say(session, _("Nothing was written.")), true);
        else if (!ok && undoable && !was_half && error->kind == PLATTER_ERROR_CANCELLED &&
                 keep_edits(session, session->last_write_steps))
            ok = (session->last_write_steps = 0, true);
        else
            ok = conclude(session, &notes, &ending, ok, error);
        session->view.terminal->shielded = false;
    }
    platter_notes_free(&notes);
    platter_notes_free(&ending);
    return ok;
}

bool tui_commit(tui_session *session, platter_change *change, platter_error *error)
{
    return platter_preview_change(session->real, change, &session->settings, error) &&
           tui_commit_all(session, change, 1, NULL, NULL, error);
}

bool tui_do_write(tui_session *session, platter_error *error)
{
    platter_layer *kept = session->history.items[session->current].layers, *layers = kept;
    platter_changes changes = {0};
    /* With nothing pending, Write is the request to mend a damaged table. */
    tui_draft(session)->mend_table = session->current == 0;
    bool ok = check_can_write(session, error) && tui_plan_draft(session, &layers, error) &&
              platter_layers_gather(layers, session->disk, &changes, error);
    tui_draft(session)->mend_table = false;
    if (ok && changes.count == 0)
        tui_say(session, _("There is nothing to write."));
    else
        ok = ok && tui_commit_all(session, changes.items, changes.count, NULL, NULL, error);
    platter_changes_free(&changes);
    if (layers != kept)
        platter_layer_pop(&layers);
    return ok;
}

bool tui_do_revert(tui_session *session, platter_error *error)
{
    tui_progress bar;
    const platter_undo_options options = {.dry_run = true,
                                          .watcher = tui_watch(&bar, &session->view, _("Writing"))};
    platter_notes asked = {0}, done = {0};
    bool ok = tui_check_can_write_now(session, error) &&
              platter_change_undo(&session->store, session->disk, &options, &asked, error);
    if (!ok && asked.lines.count > 0)
        tui_page(&session->view, &(tui_pager){.title = _("Revert"), .notes = &asked});
    const size_t count = MAX(session->last_write_steps, 1);
    platter_undo_steps steps = {0};
    ok = ok && platter_undo_list(&session->store, session->disk, &steps, error);
    if (count > 1)
        platter_notes_add(&asked, PLATTER_NOTE_ACTION,
                          _("Undo the rest of that write too, which had %zu steps"), count);
    for (size_t i = 1; i < MIN(count, steps.count); i++)
        platter_notes_add(&asked, PLATTER_NOTE_DETAIL, "%s", steps.items[i].description);
    free(steps.items);
    if (ok && confirm(session, &asked)) {
        session->last_write_steps = 0;
        session->view.terminal->shielded = true;
        ok = check_can_write(session, error) &&
             conclude(session, &done, &(platter_notes){0}, undo_steps(session, count, &done, error),
                      error);
        session->view.terminal->shielded = false;
    }
    platter_notes_free(&asked);
    platter_notes_free(&done);
    return ok;
}
