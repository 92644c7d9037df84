/* Whole tables: starting one, loading one from a script, and saving one as a script. */
#include "base/common.h"
#include "platter/base/io.h"
#include "platter/job/create.h"
#include "platter/job/reshape.h"
#include "platter/table/script.h"
#include "tui/actions.h"
#include "tui/form.h"
#include "tui/pager.h"

char *tui_typed_path(tui_session *session, const char *text, platter_error *error)
{
    const char *home = getenv("HOME");
    const bool from_home = home != NULL && text[0] == '~' && (text[1] == '/' || text[1] == '\0');
    char *path = NULL;
    if (*text == '\0') {
        platter_error_set(error, _("a name is needed"));
        return NULL;
    }
    /* Here a dash is a file: standard input and output are the terminal. */
    return tui_session_keep(session,
                            asprintf(&path, "%s%s",
                                     from_home                ? home
                                     : strcmp(text, "-") == 0 ? "./"
                                                              : "",
                                     text + from_home) >= 0
                                ? path
                                : NULL,
                            error);
}

static bool start_table(tui_session *session, platter_draft *draft, void *kind,
                        platter_error *error)
{
    return platter_draft_start_table(draft, *(const platter_table_kind *)kind,
                                     &session->settings.stamp, error);
}

bool tui_edit_preset(tui_session *session, platter_draft *draft, void *preset_name,
                     platter_error *error)
{
    platter_creation creation = {
        .recipe.options = {.codepage = session->settings.codepage, .oem = session->settings.oem}};
    return platter_creation_set_preset(&creation, preset_name, error) &&
           platter_creation_draft(&creation, draft, &session->settings, NULL, error);
}

bool tui_do_table(tui_session *session, platter_error *error)
{
    enum { MBR, GPT, NONE, SD, FLASH, ERASE, DOS, SAVE, SCRIPT };
    static bool (*const tasks[])(tui_session *, platter_error *) = {
        tui_do_flash, tui_do_erase, tui_do_dos, tui_do_save, tui_do_load};
    const bool beyond_mbr = platter_disk_sectors(session->disk) > UINT64_C(1) << 32;
    const char *const texts[][2] = {
        {_("MBR (dos)"), _("The classic table, which every PC, camera and board reads.")},
        {"GPT", beyond_mbr
                    ? _("This disk is too large for an MBR, which counts sectors in 32 bits.")
                    : _("The table of UEFI, for large disks and many partitions.")},
        {_("No table"), _("One volume on the whole disk, as on a floppy.")},
        {_("SD card layout"), _("An MBR and one volume, laid out as the SD Association does.")},
        {_("Flash an image or ISO"), _("Put a download on this disk, so that it boots.")},
        {_("Erase and make one volume"), _("All of the disk for files, as it was when new.")},
        {_("Make a DOS disk"), _("From a DOS of your own: a folder, or a floppy or disk image.")},
        {_("Save to an image"), _("Copy the disk to a file, leaving out its free space.")},
        {_("From a script..."), _("Load the table from an sfdisk script")},
    };
    tui_choice choices[COUNT_OF(texts)];
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        snprintf(choices[i].text, sizeof choices->text, "%s", texts[i][0]);
        choices[i].hint = texts[i][1];
    }
    tui_chooser chooser = {.title = _("Choose a partition table or a task"),
                           .choices = choices,
                           .count = COUNT_OF(choices),
                           .selected = beyond_mbr ? GPT
                                       : platter_floppy_sized(session->disk->size_bytes) != NULL
                                           ? NONE
                                           : MBR};
    if (!tui_choose(&session->view, &chooser))
        return true;
    platter_table_kind kind = chooser.selected == MBR   ? PLATTER_TABLE_MBR
                              : chooser.selected == GPT ? PLATTER_TABLE_GPT
                                                        : PLATTER_TABLE_NONE;
    char preset[] = "sd";
    if (chooser.selected >= FLASH)
        return tasks[chooser.selected - FLASH](session, error);
    if (chooser.selected != SD)
        return tui_apply_edit(session, start_table, &kind, error);
    if (!tui_apply_edit(session, tui_edit_preset, preset, error))
        return false;
    tui_select_partition(session, tui_draft(session)->table.partitions[0].tag);
    return true;
}

static bool load_script(tui_session *session, platter_draft *draft, void *path,
                        platter_error *error)
{
    platter_notes notes = {0};
    char *text = platter_io_load_text(path, PLATTER_SCRIPT_MAX_BYTES, error);
    const bool ok =
        text != NULL && (text = tui_session_keep(session, text, error)) != NULL &&
        platter_draft_load_script(
            draft, text,
            &(platter_script_options){.settings = &session->settings, .keeper = &session->keeper},
            &notes, error);
    if (ok && notes.lines.count > 0)
        tui_say(session, "%s", notes.lines.items[0].text);
    platter_notes_free(&notes);
    return ok;
}

static bool accept_load(tui_form *form, platter_error *error)
{
    char *path = tui_typed_path(form->context, form->fields->text, error);
    return path != NULL && tui_apply_edit(form->context, load_script, path, error);
}

bool tui_do_load(tui_session *session, platter_error *error)
{
    (void)error;
    tui_form_run(
        &session->view,
        &(tui_form){.title = _("Load a script"),
                    .fields = &(tui_field){.label = _("File"), .is_path = true},
                    .field_count = 1,
                    .note = _("The script replaces the table here. Nothing is written yet."),
                    .accept = accept_load,
                    .context = session});
    return true;
}

static bool accept_dump(tui_form *form, platter_error *error)
{
    tui_session *session = form->context;
    const char *path = tui_typed_path(session, form->fields->text, error);
    if (path == NULL)
        return false;
    /* Never over a file: it might be a disk, or an older dump that is someone's only backup. */
    FILE *out = fopen(path, "wxe");
    if (out == NULL)
        return platter_fail_errno(error, _("cannot write %s"), path);
    platter_script_dump(&tui_draft(session)->table, session->disk->name, out);
    const bool failed = ferror(out);
    if (fclose(out) != 0 || failed)
        return platter_fail_errno(error, _("cannot write %s"), path);
    tui_say(session, _("The table is saved in %s."), path);
    return true;
}

bool tui_do_dump(tui_session *session, platter_error *error)
{
    (void)error;
    tui_form_run(
        &session->view,
        &(tui_form){
            .title = _("Save as a script"),
            .fields = &(tui_field){.label = _("File"), .is_path = true},
            .field_count = 1,
            .note =
                _("The table is saved as it is shown, with any changes that are not written yet."),
            .accept = accept_dump,
            .context = session});
    return true;
}

static bool convert(tui_session *session, const platter_survey *survey, int stage,
                    platter_change *change, void *argument, platter_error *error)
{
    (void)stage;
    (void)argument;
    return platter_plan_convert(
        &(platter_planner){.survey = survey, .settings = &session->settings, .change = change},
        survey->table.kind == PLATTER_TABLE_GPT ? PLATTER_TABLE_MBR : PLATTER_TABLE_GPT, error);
}

bool tui_do_convert(tui_session *session, platter_error *error)
{
    if (!tui_apply_change(session, convert, 1, NULL, error)) {
        platter_notes lines = {0};
        tui_add_with_keys(&lines, &(platter_note){PLATTER_NOTE_LOSS, error->message});
        if (lines.lines.count > 0)
            platter_error_set(error, "%s", lines.lines.items[0].text);
        platter_notes_free(&lines);
        return false;
    }
    tui_say(session, _("The table is now %s; W shows the details, and z takes it back."),
            platter_table_ops_of(tui_draft(session)->table.kind)->title);
    return true;
}
