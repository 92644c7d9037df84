/* Everything that writes to the disk passes through here, and through the word yes. */
#include "base/common.h"
#include "platter/survey/guard.h"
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
static bool conclude(tui_session *session, const platter_notes *notes, bool ok,
                     platter_error *error)
{
    uint64_t fingerprint;
    platter_error later;
    if (!ok && platter_survey_fingerprint(session->survey, &fingerprint, &later) &&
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
    tui_draft(session)->table.alignment = alignment;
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
        !platter_survey_fingerprint(session->survey, &fingerprint, error))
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

static bool agrees_to_no_undo(tui_session *session, const platter_error *error)
{
    platter_notes page = {0};
    platter_notes_add(&page, PLATTER_NOTE_LOSS, "! %s", error->message);
    platter_notes_add(&page, PLATTER_NOTE_ACTION,
                      _("The change can be made without an undo record, but then it is final."));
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

bool tui_commit(tui_session *session, platter_change *change, platter_error *error)
{
    if (!platter_guard_change(session->survey, change, error))
        return false;
    if (!confirm(session, &change->notes))
        return true;
    /* The question may have stood open for a long time. */
    if (!check_can_write(session, error))
        return false;
    tui_progress bar;
    platter_apply_options options = {.undo = session->keep_undo ? &session->store : NULL,
                                     .watcher = tui_watch(&bar, &session->view, _("Writing")),
                                     .forewarn = forewarn};
    bool ok = platter_change_commit(change, options, error);
    if (!ok && error->kind == PLATTER_ERROR_NO_UNDO) {
        if (!agrees_to_no_undo(session, error)) {
            tui_say(session, _("Nothing was written."));
            return true;
        }
        options.undo = NULL;
        ok = check_can_write(session, error) && platter_change_commit(change, options, error);
    }
    return conclude(session, &change->notes, ok, error);
}

bool tui_do_write(tui_session *session, platter_error *error)
{
    platter_change change;
    platter_change_init(&change, session->disk);
    /* With nothing pending, Write is the request to mend a damaged table. */
    tui_draft(session)->mend_table = session->current == 0;
    bool ok =
        check_can_write(session, error) &&
        platter_draft_plan(tui_draft(session), session->survey, &session->settings, &change, error);
    if (ok && change.plan.steps.count == 0)
        tui_say(session, _("There is nothing to write."));
    else
        ok = ok && tui_commit(session, &change, error);
    platter_change_free(&change);
    return ok;
}

bool tui_do_revert(tui_session *session, platter_error *error)
{
    tui_progress bar;
    platter_undo_options options = {.dry_run = true,
                                    .watcher = tui_watch(&bar, &session->view, _("Writing"))};
    platter_notes asked = {0}, done = {0};
    bool ok = tui_check_can_write_now(session, error) &&
              platter_change_undo(&session->store, session->disk, &options, &asked, error);
    if (!ok && asked.lines.count > 0)
        tui_page(&session->view, &(tui_pager){.title = _("Revert"), .notes = &asked});
    if (ok && confirm(session, &asked)) {
        options.dry_run = false;
        ok = check_can_write(session, error) &&
             conclude(session, &done,
                      platter_change_undo(&session->store, session->disk, &options, &done, error),
                      error);
    }
    platter_notes_free(&asked);
    platter_notes_free(&done);
    return ok;
}
