/* Tasks for a whole disk: flashing, erasing, a DOS disk, saving, testing and wiping. Each ends in
 * its question. */
#include <unistd.h>

#include "base/common.h"
#include "tui/actions.h"
#include "tui/form.h"
#include "tui/pager.h"

typedef struct {
    tui_session *session;
    tui_field fields[4];
    bool (*update)(tui_form *form, platter_error *error);
    tui_field seen; /* the first field, at the last update */
} task;

static bool ask(task *state, const char *title, size_t count, const char *note,
                bool (*accept)(tui_form *, platter_error *))
{
    return tui_form_run(&state->session->view, &(tui_form){.title = title,
                                                           .fields = state->fields,
                                                           .field_count = count,
                                                           .note = note,
                                                           .update = state->update,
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

enum { SOURCE, CHECKSUM, MODE, GROW };
enum { RAW_BUT_ONLY_USED = PLATTER_FLASH_FILES + 1, RAW_TO_FIT };

/* After a request that has failed since the archive has several images. */
static bool choose_member(tui_session *session, platter_request *request, platter_error *error)
{
    const platter_paths *members = &session->job.members;
    tui_choice *choices = members->count > 0 ? calloc(members->count, sizeof *choices) : NULL;
    if (choices == NULL)
        return false;
    for (size_t i = 0; i < members->count; i++)
        snprintf(choices[i].text, sizeof choices[i].text, "%s", members->items[i]);
    tui_chooser chooser = {
        .title = _("Which image in the archive?"), .choices = choices, .count = members->count};
    const bool ok = (tui_choose(&session->view, &chooser) ||
                     platter_fail(error, _("the archive has several images; Enter lists them"))) &&
                    (request->member = tui_session_keep(session, members->items[chooser.selected],
                                                        "", error)) != NULL;
    free(choices);
    return ok;
}

/* What the user has typed there stays, and so does a field that they have cleared. */
static bool offer_checksums(tui_form *form, platter_error *error)
{
    task *state = form->context;
    tui_field *source = &state->fields[SOURCE], *checksum = &state->fields[CHECKSUM];
    char list[sizeof checksum->text];
    if (strcmp(source->text, state->seen.text) == 0 ||
        (checksum->text[0] != '\0' && !checksum->offered))
        return true;
    state->seen = *source;
    const char *path = tui_typed_path(state->session, source->text, error);
    tui_field_offer(checksum, path != NULL && platter_flash_find_checksums(path, list, sizeof list)
                                  ? list
                                  : "");
    return true;
}

/* After a request that has failed. */
static bool agree_to_fit(tui_session *session, platter_request *request)
{
    request->fits =
        session->job.may_fit &&
        tui_ask(
            &session->view, _("Flash"),
            _("The image is too large. Shrink its copy to fit? The image itself stays as it is."));
    return request->fits;
}

static bool accept_flash(tui_form *form, platter_error *error)
{
    task *state = form->context;
    const bool only_used = state->fields[MODE].choice == RAW_BUT_ONLY_USED,
               fits = state->fields[MODE].choice == RAW_TO_FIT;
    platter_request request = {
        PLATTER_DO_FLASH,
        .source = tui_typed_path(state->session, state->fields[SOURCE].text, error),
        .mode =
            only_used || fits ? PLATTER_FLASH_RAW : (platter_flash_mode)state->fields[MODE].choice,
        .grows = state->fields[GROW].choice == 1,
        .only_used = only_used,
        .fits = fits};
    if (request.source == NULL || !optional_path(state, CHECKSUM, &request.checksum, error))
        return false;
    while (!tui_request(state->session, &request, error))
        if (!(request.member == NULL && choose_member(state->session, &request, error)) &&
            (request.fits || !agree_to_fit(state->session, &request)))
            return false;
    return true;
}

bool tui_do_flash(tui_session *session, platter_error *error)
{
    const char *const modes[] = {_("auto"), _("raw"), _("files"), _("raw, without free space"),
                                 _("raw, shrunk to fit")},
                      *const answers[] = {_("no"), _("yes")};
    task state = {
        .session = session,
        .update = offer_checksums,
        .fields = {{.label = _("Image or ISO"), .is_path = true},
                   {.label = _("Checksum"),
                    .is_path = true,
                    .placeholder = _("optional: a digest, or a file of them")},
                   {.label = _("Write it"), .choices = modes, .choice_count = COUNT_OF(modes)},
                   {.label = _("Grow to fill the disk"),
                    .choices = answers,
                    .choice_count = COUNT_OF(answers)}}};
    tui_field_offer(state.fields, session->download != NULL ? session->download : "");
    session->download = NULL;
    return tui_check_can_write_now(session, error) &&
           (!ask(
                &state, _("Flash an image or ISO"), 4,
                _("It may be compressed. An ISO that is made only for discs is unpacked. You are asked before anything is written."),
                accept_flash) ||
            tui_write_alone(session, error));
}

static bool create(tui_session *session, platter_request *request, const tui_field *label,
                   platter_error *error)
{
    platter_fs_options *options = &request->creation.recipe.options;
    request->verb = PLATTER_DO_CREATE;
    options->codepage = session->job.settings.codepage;
    options->oem = session->job.settings.oem;
    snprintf(options->label, sizeof options->label, "%.*s", PLATTER_LABEL_BYTES - 1, label->text);
    return tui_request(session, request, error);
}

static const platter_fs systems[] = {PLATTER_FS_NONE, PLATTER_FS_FAT32, PLATTER_FS_EXFAT,
                                     PLATTER_FS_NTFS, PLATTER_FS_EXT4};

static bool accept_erase(tui_form *form, platter_error *error)
{
    const task *state = form->context;
    return create(state->session,
                  &(platter_request){.creation.recipe.options.fs = systems[form->fields[1].choice]},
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

static bool accept_dos(tui_form *form, platter_error *error)
{
    task *state = form->context;
    platter_request request = {.dos_path =
                                   tui_typed_path(state->session, form->fields->text, error)};
    return request.dos_path != NULL &&
           optional_path(state, 1, &request.creation.recipe.from, error) &&
           create(state->session, &request, &form->fields[2], error);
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
    platter_saving saving = {.path = tui_typed_path(session, form->fields->text, error),
                             .shrink = form->fields[1].choice == 1};
    if (saving.path == NULL)
        return false;
    if (access(saving.path, F_OK) == 0)
        return platter_fail(error, _("%s is there already"), saving.path);
    tui_start_task(session, _("Save"));
    session->view.terminal->shielded = true;
    const bool ok = platter_job_save(&session->job, &saving, error);
    session->view.terminal->shielded = false;
    if (ok && saving.unreadable_bytes != 0)
        platter_notes_add(&session->job.notes, PLATTER_NOTE_LOSS, "%s", saving.shortfall.message);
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
            session->job.pending > 0
                ? _("This is the disk without the changes that are not written yet.")
                : _("Copy a disk to an image; .zst, .xz, .gz or .bz2 compresses it"),
            accept_save))
        tui_page(&session->view, &(tui_pager){.title = _("Done"), .notes = &session->job.notes});
    return true;
}

bool tui_do_test(tui_session *session, platter_error *error)
{
    const char *const depths[] = {_("a sample"), _("every block")};
    task state = {
        .session = session,
        .fields = {{.label = _("Test"), .choices = depths, .choice_count = COUNT_OF(depths)}}};
    return tui_check_can_write_now(session, error) &&
           (!ask(
                &state, _("Test the disk"), 1,
                _("This finds fake cards, and keeps the data. A sample takes under a minute, and every block takes hours."),
                NULL) ||
            tui_write_test(session, state.fields[0].choice == 1, error));
}

static bool accept_wipe(tui_form *form, platter_error *error)
{
    tui_session *session = ((task *)form->context)->session;
    return tui_request(
        session,
        &(platter_request){PLATTER_DO_WIPE,
                           form->fields[1].choice == 1 ? tui_selected_number(session) : 0,
                           .wipes_all = form->fields[0].choice == 1},
        error);
}

bool tui_do_wipe(tui_session *session, platter_error *error)
{
    const uint32_t number = tui_selected_number(session);
    const platter_word partition = platter_word_format(_("partition %u"), number);
    const char *const depths[] = {_("signatures"), _("every byte")}, *const places[] = {
                                                                         _("the whole disk"),
                                                                         partition.text};
    task state = {
        .session = session,
        .fields = {{.label = _("Wipe"), .choices = depths, .choice_count = COUNT_OF(depths)},
                   {.label = _("Where"), .choices = places, .choice_count = number != 0 ? 2 : 1}}};
    return tui_check_can_write_now(session, error) &&
           (!ask(
                &state, _("Wipe"), 2,
                _("Without signatures it looks blank, and that can be undone. Erasing every byte takes long, and cannot be."),
                accept_wipe) ||
            tui_write_alone(session, error));
}
