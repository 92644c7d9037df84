/* Tasks for a whole disk: flashing, erasing, a DOS disk and saving. Each ends in its question. */
#include <unistd.h>

#include "base/common.h"
#include "job/preview/preview.h"
#include "platter/job/flash.h"
#include "tui/actions.h"
#include "tui/form.h"
#include "tui/pager.h"
#include "tui/progress.h"

typedef struct {
    tui_session *session;
    tui_field fields[4];
    tui_progress bar;
    platter_flash flash;
    platter_change change;
} task;

static bool ask(task *state, const char *title, size_t count, const char *note,
                bool (*accept)(tui_form *, platter_error *))
{
    return tui_form_run(&state->session->view, &(tui_form){.title = title,
                                                           .fields = state->fields,
                                                           .field_count = count,
                                                           .note = note,
                                                           .accept = accept,
                                                           .context = state});
}

/* An empty field gives NULL. */
static bool optional_path(task *state, size_t index, const char **path, platter_error *error)
{
    *path = NULL;
    return state->fields[index].text[0] == '\0' ||
           (*path = tui_typed_path(state->session, state->fields[index].text, error)) != NULL;
}

enum { SOURCE, SHA256, MODE, GROW };

static bool accept_flash(tui_form *form, platter_error *error)
{
    task *state = form->context;
    tui_session *session = state->session;
    platter_flash *job = &state->flash;
    platter_draft draft;
    platter_change_free(&state->change);
    platter_change_init(&state->change, session->disk);
    platter_flash_close(job);
    *job = (platter_flash){.source = tui_typed_path(session, state->fields[SOURCE].text, error),
                           .mode = (platter_flash_mode)state->fields[MODE].choice,
                           .verify = true,
                           .grow = state->fields[GROW].choice == 1,
                           .settings = &session->settings,
                           .watcher = tui_watch(&state->bar, &session->view, _("Flash"))};
    platter_draft_init(&draft, session->real);
    const bool ok =
        job->source != NULL && optional_path(state, SHA256, &job->sha256, error) &&
        platter_flash_open(job, session->disk->name, error) &&
        platter_flash_plan(job, &draft, session->real, &state->change, error) &&
        platter_preview_change(session->real, &state->change, &session->settings, error);
    platter_draft_free(&draft);
    return ok;
}

static void sum_up(const void *context, platter_notes *lines)
{
    const platter_flash *job = context;
    if (job->grow_failed)
        platter_notes_add(lines, PLATTER_NOTE_WARNING, _("Warning: %s"), job->grow_error.message);
    platter_flash_sum_up(job, platter_word_format(_("the key %c"), '2').text, lines);
}

bool tui_do_flash(tui_session *session, platter_error *error)
{
    const char *const modes[] = {_("auto"), _("raw"), _("files")}, *const answers[] = {_("no"),
                                                                                       _("yes")};
    task state = {
        .session = session,
        .fields = {{.label = _("Image or ISO"), .is_path = true},
                   {.label = "SHA-256",
                    .is_path = true,
                    .placeholder = _("optional: a digest, or a file of them")},
                   {.label = _("Write it"), .choices = modes, .choice_count = COUNT_OF(modes)},
                   {.label = _("Grow to fill the disk"),
                    .choices = answers,
                    .choice_count = COUNT_OF(answers)}}};
    tui_field_offer(state.fields, session->download != NULL ? session->download : "");
    session->download = NULL;
    const bool ok =
        tui_check_can_write_now(session, error) &&
        (!ask(
             &state, _("Flash an image or ISO"), 4,
             _("It may be compressed. An ISO that is made only for discs is unpacked. You are asked before anything is written."),
             accept_flash) ||
         tui_commit_all(session, &state.change, 1, sum_up, &state.flash, error));
    platter_change_free(&state.change);
    platter_flash_close(&state.flash);
    return ok;
}

static bool create(tui_session *session, platter_draft *draft, void *argument, platter_error *error)
{
    platter_creation *creation = argument;
    platter_notes notes = {0};
    creation->recipe.options.codepage = session->settings.codepage;
    creation->recipe.options.oem = session->settings.oem;
    const bool ok = platter_creation_draft(creation, draft, &session->settings, &notes, error) &&
                    platter_draft_rehearse(draft, draft->orders.items, &session->settings, error);
    if (ok && notes.lines.count > 0)
        tui_page(&session->view, &(tui_pager){.title = _("Format"), .notes = &notes});
    platter_notes_free(&notes);
    return ok;
}

static bool create_labelled(task *state, platter_creation *creation, const tui_field *label,
                            platter_error *error)
{
    char *text = creation->recipe.options.label;
    snprintf(text, PLATTER_LABEL_BYTES, "%.*s", PLATTER_LABEL_BYTES - 1, label->text);
    return tui_apply_edit(state->session, create, creation, error);
}

static const platter_fs systems[] = {PLATTER_FS_NONE, PLATTER_FS_FAT32, PLATTER_FS_EXFAT,
                                     PLATTER_FS_NTFS, PLATTER_FS_EXT4};

static bool accept_erase(tui_form *form, platter_error *error)
{
    return create_labelled(
        form->context, &(platter_creation){.recipe.options.fs = systems[form->fields[1].choice]},
        form->fields, error);
}

bool tui_do_erase(tui_session *session, platter_error *error)
{
    const char *names[COUNT_OF(systems)];
    for (size_t i = 0; i < COUNT_OF(systems); i++)
        names[i] = i == 0 ? _("auto") : platter_fs_title(systems[i]);
    task state = {
        .session = session,
        .fields = {{.label = _("Label"), .placeholder = _("none")},
                   {.label = _("File system"), .choices = names, .choice_count = COUNT_OF(names)}}};
    return !ask(
               &state, _("Erase and make one volume"), 2,
               _("auto is FAT, which every device reads. Files of 4 GiB or more need another kind."),
               accept_erase) ||
           tui_do_write(session, error);
}

const platter_dos *tui_load_dos(tui_session *session, const char *text, platter_error *error)
{
    const char *path = tui_typed_path(session, text, error);
    platter_dos *dos = path != NULL ? platter_dos_load(path, &session->settings, error) : NULL;
    return dos != NULL && platter_plan_keep(&session->keeper, dos, platter_dos_free, error) ? dos
                                                                                            : NULL;
}

static bool accept_dos(tui_form *form, platter_error *error)
{
    task *state = form->context;
    platter_creation creation = {.recipe.boot.dos =
                                     tui_load_dos(state->session, form->fields->text, error)};
    return creation.recipe.boot.dos != NULL &&
           optional_path(state, 1, &creation.recipe.from, error) &&
           create_labelled(state, &creation, &form->fields[2], error);
}

bool tui_do_dos(tui_session *session, platter_error *error)
{
    task state = {
        .session = session,
        .fields = {{.label = _("DOS from"), .is_path = true},
                   {.label = _("Fill from folder"), .is_path = true, .placeholder = _("none")},
                   {.label = _("Label"), .placeholder = _("none")}}};
    return !ask(&state, _("Make a DOS disk"), 3,
                _("From a DOS of your own: a folder, or a floppy or disk image."), accept_dos) ||
           tui_do_write(session, error);
}

static bool accept_save(tui_form *form, platter_error *error)
{
    task *state = form->context;
    tui_session *session = state->session;
    platter_saving job = {.path = tui_typed_path(session, form->fields->text, error),
                          .shrink = form->fields[1].choice == 1,
                          .settings = &session->settings,
                          .watcher = tui_watch(&state->bar, &session->view, _("Save"))};
    if (job.path == NULL)
        return false;
    if (access(job.path, F_OK) == 0)
        return platter_fail(error, _("%s is there already"), job.path);
    platter_notes_free(&state->change.notes);
    session->view.terminal->shielded = true;
    const bool ok = platter_job_save(&job, session->real, &state->change.notes, error);
    session->view.terminal->shielded = false;
    return ok;
}

bool tui_do_save(tui_session *session, platter_error *error)
{
    const char *const answers[] = {_("no"), _("yes")};
    task state = {.session = session,
                  .fields = {{.label = _("File"), .is_path = true},
                             {.label = _("Shrink to its contents"),
                              .choices = answers,
                              .choice_count = COUNT_OF(answers)}}};
    (void)error;
    tui_field_offer(state.fields, "backup.img.zst");
    if (ask(&state, _("Save to an image"), 2,
            session->current > 0
                ? _("This is the disk without the changes that are not written yet.")
                : _("Copy a disk to an image; .zst, .xz, .gz or .bz2 compresses it"),
            accept_save))
        tui_page(&session->view, &(tui_pager){.title = _("Done"), .notes = &state.change.notes});
    platter_notes_free(&state.change.notes);
    return true;
}
