/* Whole tables: starting one, loading one from a script, and saving one as a script. */
#include "base/common.h"
#include "platter/table/script.h"
#include "tui/actions.h"
#include "tui/form.h"
#include "tui/pager.h"

const char *tui_typed_path(tui_session *session, const char *text, platter_error *error)
{
    const char *home = getenv("HOME");
    const bool from_home = home != NULL && text[0] == '~' && (text[1] == '/' || text[1] == '\0');
    if (*text == '\0') {
        platter_error_set(error, _("a name is needed"));
        return NULL;
    }
    /* Here a dash is a file: standard input and output are the terminal. */
    return tui_session_keep(session,
                            from_home                ? home
                            : strcmp(text, "-") == 0 ? "./"
                                                     : "",
                            text + from_home, error);
}

bool tui_request_preset(tui_session *session, const char *name, platter_error *error)
{
    const platter_settings *settings = &session->job.settings;
    platter_request request = {
        PLATTER_DO_CREATE,
        .creation.recipe.options = {.codepage = settings->codepage, .oem = settings->oem}};
    return platter_creation_set_preset(&request.creation, name, error) &&
           tui_request(session, &request, error);
}

bool tui_do_table(tui_session *session, platter_error *error)
{
    enum { MBR, GPT, NONE, SD, FLASH, ERASE, DOS, SAVE, SCRIPT };
    static bool (*const tasks[])(tui_session *, platter_error *) = {
        tui_do_flash, tui_do_erase, tui_do_dos, tui_do_save, tui_do_load};
    const bool beyond_mbr = session->job.table->disk_sectors > UINT64_C(1) << 32;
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
                                       : platter_floppy_sized(session->job.disk->size_bytes) != NULL
                                           ? NONE
                                           : MBR};
    if (!tui_choose(&session->view, &chooser))
        return true;
    const platter_table_kind kind = chooser.selected == MBR   ? PLATTER_TABLE_MBR
                                    : chooser.selected == GPT ? PLATTER_TABLE_GPT
                                                              : PLATTER_TABLE_NONE;
    if (chooser.selected >= FLASH)
        return tasks[chooser.selected - FLASH](session, error);
    if (chooser.selected != SD)
        return tui_request(session, &(platter_request){PLATTER_DO_TABLE, .creation.table = kind},
                           error);
    if (!tui_request_preset(session, "sd", error))
        return false;
    tui_select_partition(session, session->job.table->partitions[0].tag);
    return true;
}

static bool accept_load(tui_form *form, platter_error *error)
{
    tui_session *session = form->context;
    const char *path = tui_typed_path(session, form->fields->text, error);
    if (path == NULL ||
        !tui_request(session, &(platter_request){PLATTER_DO_SCRIPT, .source = path}, error))
        return false;
    if (session->job.notes.lines.count > 0)
        tui_say(session, "%s", session->job.notes.lines.items[0].text);
    return true;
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
    platter_script_dump(session->job.table, session->job.disk->name, out);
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

bool tui_do_convert(tui_session *session, platter_error *error)
{
    const platter_table_kind other =
        session->job.table->kind == PLATTER_TABLE_GPT ? PLATTER_TABLE_MBR : PLATTER_TABLE_GPT;
    if (!tui_request(session, &(platter_request){PLATTER_DO_CONVERT, .creation.table = other},
                     error)) {
        platter_notes lines = {0};
        tui_add_with_keys(&lines, &(platter_note){PLATTER_NOTE_LOSS, error->message});
        if (lines.lines.count > 0)
            platter_error_set(error, "%s", lines.lines.items[0].text);
        platter_notes_free(&lines);
        return false;
    }
    tui_say(session, _("The table is now %s; W shows the details, and z takes it back."),
            platter_table_ops_of(session->job.table->kind)->title);
    return true;
}
