/* Everything that writes to the disk passes through here, and through the word yes. */
#include "base/common.h"
#include "tui/actions.h"
#include "tui/pager.h"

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

bool tui_confirm_change(void *context, platter_question question, bool needs_answer,
                        const platter_notes *notes, platter_error *error)
{
    tui_session *session = context;
    platter_notes page = {0};
    char title[sizeof(platter_phrase) + 100];
    if (question == PLATTER_ASK_TAKE_BACK)
        tui_start_task(session, _("Revert"));
    if (!needs_answer)
        return !session->view.hung_up;
    snprintf(title, sizeof title, _("Write to %s"), platter_disk_title(session->job.disk).text);
    if (question == PLATTER_ASK_NO_UNDO)
        platter_notes_add(&page, PLATTER_NOTE_LOSS, "! %s", error->message);
    /* What is lost comes first, where it cannot be scrolled past. */
    present(&page, notes, PLATTER_NOTE_LOSS, false);
    present(&page, notes, PLATTER_NOTE_WARNING, false);
    present(&page, notes, PLATTER_NOTE_ACTION, true);
    present(&page, notes, PLATTER_NOTE_FACT, false);
    const bool agreed = tui_confirm(&session->view,
                                    question == PLATTER_ASK_NO_UNDO        ? _("No undo")
                                    : question == PLATTER_ASK_OUT_OF_REACH ? _("Undo")
                                                                           : title,
                                    &page);
    platter_notes_free(&page);
    if (agreed && question == PLATTER_ASK_CHANGE) {
        tui_start_task(session, session->bar.title);
        session->view.terminal->shielded = true;
    }
    return agreed || platter_fail(error, "%s",
                                  question == PLATTER_ASK_CHANGE
                                      ? _("Nothing was written: that takes the whole word yes.")
                                      : _("Nothing was written."));
}

static void sum_up(const platter_job *job, platter_notes *page)
{
    present(page, &job->notes, PLATTER_NOTE_WARNING, false);
    present(page, &job->notes, PLATTER_NOTE_ACTION, false);
    present(page, &job->notes, PLATTER_NOTE_HINT, false);
    if (job->flashed.fell_short)
        platter_notes_add(page, PLATTER_NOTE_WARNING, _("Warning: %s"),
                          job->flashed.shortfall.message);
    for (size_t i = 0; i < job->flashed.summary.lines.count; i++)
        tui_add_with_keys(page, &job->flashed.summary.lines.items[i]);
}

/* Whatever became of the write, the screen must show the disk as it now is. */
static bool conclude(tui_session *session, bool ok, platter_error *error)
{
    platter_notes summary = {0}, page = {0};
    platter_error later;
    session->view.terminal->shielded = false;
    if (!ok && error->kind == PLATTER_ERROR_DECLINED)
        tui_say(session, "%s", error->message);
    if (!ok && !session->job.has_written)
        return error->kind == PLATTER_ERROR_DECLINED;
    sum_up(&session->job, &summary);
    if (!tui_session_open(session, session->job.name, &later)) {
        if (!ok)
            tui_show_error(&session->view, error);
        session->done = true;
        *error = later;
        ok = false;
    } else if (!ok && session->job.is_recorded && session->can_revert) {
        platter_error_advise(error, _("here, the key Z does that"));
    }
    platter_notes_add(&page, PLATTER_NOTE_DETAIL,
                      session->job.is_recorded && session->can_revert
                          ? _("All is written. Z on the main screen takes the last write back.")
                          : _("All is written."));
    platter_notes_join(&page, &summary);
    if (platter_job_can_pull_out(&session->job))
        platter_notes_add(&page, PLATTER_NOTE_DETAIL, _("It is safe to pull out now."));
    if (ok)
        tui_page(&session->view, &(tui_pager){.title = _("Done"), .notes = &page});
    platter_notes_free(&summary);
    platter_notes_free(&page);
    return ok;
}

static bool check_nothing_pending(const tui_session *session, platter_error *error)
{
    return session->job.pending == 0 ||
           platter_fail(
               error,
               _("there are changes that are not written yet; write them or take them back first"));
}

const char *tui_mounted_hint(const tui_session *session)
{
    return session->job.can_go_online
               ? _("Read-only, since it is mounted. 7 unmounts it, and 8 works beside it.")
               : _("Read-only, since it is mounted. 7 unmounts it.");
}

bool tui_check_unused(const tui_session *session, platter_error *error)
{
    const platter_partition *partition = tui_row_selected(session)->partition;
    const char *user = platter_job_user(&session->job, partition);
    return user == NULL ||
           platter_fail(error, _("partition %u is in use (%s), so it can only grow at its end"),
                        partition->number, user);
}

bool tui_check_can_write_now(tui_session *session, platter_error *error)
{
    if (session->job.can_unmount)
        return platter_fail(error, "%s", tui_mounted_hint(session));
    return check_nothing_pending(session, error) &&
           platter_job_check_writable(&session->job, error);
}

/* The disk is then read anew. Changes that are pending on a read-only one cannot be written first.
 */
static bool ask_to_reopen(tui_session *session, const char *title, const char *question)
{
    platter_notes notes = {0};
    if (session->job.pending > 0)
        platter_notes_add(&notes, PLATTER_NOTE_WARNING,
                          _("This drops the changes that are not written yet."));
    const bool agreed = tui_ask_below(&session->view, title, &notes, question);
    platter_notes_free(&notes);
    return agreed;
}

bool tui_do_unmount(tui_session *session, platter_error *error)
{
    platter_job *job = &session->job;
    char question[sizeof job->disk->read_only_reason + 200];
    platter_error later;
    snprintf(question, sizeof question,
             _("Read-only: %.*s. Unmount it, so that it can be written?"),
             (int)strcspn(job->disk->read_only_reason, ";"), job->disk->read_only_reason);
    if (!ask_to_reopen(session, _("Unmount"), question))
        return true;
    job->unmounts = true;
    if (tui_session_open(session, job->name, error))
        return true;
    job->unmounts = false;
    session->done = !tui_session_open(session, job->name, &later);
    return false;
}

bool tui_do_online(tui_session *session, platter_error *error)
{
    platter_job *job = &session->job;
    const bool is_online = job->disk->online != NULL;
    char question[sizeof job->disk->read_only_reason + 400];
    snprintf(
        question, sizeof question,
        _("Read-only: %.*s. Work beside it? The other partitions can then be changed, and one that is in use can only grow at its end."),
        (int)strcspn(job->disk->read_only_reason, ";"), job->disk->read_only_reason);
    if (is_online && !check_nothing_pending(session, error))
        return false;
    if (!ask_to_reopen(session, _("Online"),
                       is_online ? _("Stop working beside the partitions that are in use?")
                                 : question))
        return true;
    job->opening.online = !is_online;
    session->done = !tui_session_open(session, job->name, error);
    return !session->done;
}

static bool commit(tui_session *session, platter_error *error)
{
    tui_start_task(session, _("Writing"));
    return conclude(session, platter_job_commit(&session->job, error), error);
}

bool tui_write_alone(tui_session *session, platter_error *error)
{
    const bool ok = commit(session, error);
    if (session->job.disk != NULL)
        tui_go_to(session, 0);
    return ok;
}

bool tui_write_test(tui_session *session, bool is_full, platter_error *error)
{
    platter_job *job = &session->job;
    platter_notes page = {0};
    platter_error later;
    tui_start_task(session, _("Test the disk"));
    const bool ok = platter_job_test(job, &(platter_card_test){.is_full = is_full}, error);
    session->view.terminal->shielded = false;
    if (!ok && error->kind == PLATTER_ERROR_DECLINED) {
        tui_say(session, "%s", error->message);
        return true;
    }
    for (const platter_note *note = job->notes.lines.items;
         ok && note < PLATTER_END(&job->notes.lines); note++)
        if (note->kind != PLATTER_NOTE_ACTION)
            platter_notes_add(&page, note->kind, "%s", note->text);
    if (ok)
        tui_page(&session->view, &(tui_pager){.title = _("Test the disk"), .notes = &page});
    platter_notes_free(&page);
    session->done = !tui_session_open(session, job->name, ok ? error : &later);
    return ok && !session->done;
}

bool tui_do_write(tui_session *session, platter_error *error)
{
    /* With nothing pending, Write is the request to mend a damaged table. */
    if (session->job.pending == 0 && session->job.table->gpt.needs_rewrite)
        return tui_request(session, &(platter_request){.verb = PLATTER_DO_MEND_TABLE}, error) &&
               tui_write_alone(session, error);
    return commit(session, error);
}

bool tui_do_revert(tui_session *session, platter_error *error)
{
    const platter_job *job = &session->job;
    if (!tui_check_can_write_now(session, error))
        return false;
    tui_start_task(session, _("Revert"));
    const bool ok = platter_job_undo(&session->job, false, error);
    if (!ok && !job->has_written && error->kind != PLATTER_ERROR_DECLINED &&
        job->notes.lines.count > 0)
        tui_page(&session->view, &(tui_pager){.title = _("Revert"), .notes = &job->notes});
    return conclude(session, ok, error);
}
