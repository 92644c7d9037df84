/* The disk picker. It lists disks from sysfs, and opens none until one is chosen. */
#include <unistd.h>

#include "base/common.h"
#include "platter/disk/machine.h"
#include "tui/actions.h"
#include "tui/form.h"
#include "tui/pager.h"

enum { NAME, KIND, SIZE, FIELD_COUNT };

static bool accept_open(tui_form *form, platter_error *error)
{
    const char *path = tui_typed_path(form->context, form->fields->text, error);
    return path != NULL && tui_session_open(form->context, path, error);
}

static bool update_create(tui_form *form, platter_error *error)
{
    (void)error;
    form->fields[SIZE].hidden = form->fields[KIND].choice != 0;
    return true;
}

static bool accept_create(tui_form *form, platter_error *error)
{
    tui_session *session = form->context;
    const platter_floppy *floppy = platter_floppy_at(form->fields[KIND].choice - 1);
    const char *path = tui_typed_path(session, form->fields[NAME].text, error);
    uint64_t size_bytes = floppy != NULL ? platter_geometry_capacity(floppy->geometry) * 512 : 0;
    if (path == NULL ||
        (floppy == NULL &&
         !platter_size_parse(form->fields[SIZE].text,
                             MAX(session->job.opening.sector_bytes, PLATTER_SECTOR_MIN), 0,
                             &size_bytes, error)))
        return false;
    if (size_bytes < 16 * KIB)
        return platter_fail(error, _("a size without a unit counts bytes; did you mean %sM?"),
                            platter_word_format("%ju", size_bytes).text);
    if (session->job.opening.mode == PLATTER_OPEN_READ)
        return platter_fail(error, _("it was opened read-only"));
    if (access(path, F_OK) == 0)
        return platter_fail(error, _("%s exists already; open it, or choose another name"), path);
    platter_job blank = {
        path, session->job.settings,
        .opening = {PLATTER_OPEN_WRITE, .sector_bytes = session->job.opening.sector_bytes}};
    const bool ok =
        platter_job_plan(&blank, &(platter_request){PLATTER_DO_TABLE, .image_bytes = size_bytes},
                         error) &&
        platter_job_commit(&blank, error);
    return platter_job_close(&blank, ok ? error : NULL) && ok &&
           tui_session_open(session, path, error) &&
           (floppy == NULL || tui_request_preset(session, floppy->name, error));
}

static void create_image(tui_session *session)
{
    const char *kinds[16] = {_("hard disk")};
    size_t count = 1;
    for (; platter_floppy_at(count - 1) != NULL; count++)
        kinds[count] = platter_floppy_at(count - 1)->name;
    tui_field fields[FIELD_COUNT] = {{.label = _("File")},
                                     {.label = _("Kind"), .choices = kinds, .choice_count = count},
                                     {.label = _("Size")}};
    tui_field_offer(&fields[NAME], "disk.img");
    tui_field_offer(&fields[SIZE], "1G");
    tui_form_run(
        &session->view,
        &(tui_form){
            .title = _("Create an image"),
            .fields = fields,
            .field_count = FIELD_COUNT,
            .note = _(
                "The image starts blank, and takes room only as it fills. A name that ends in .vhd gives a fixed VHD."),
            .update = update_create,
            .accept = accept_create,
            .context = session});
}

/* Only a removable disk that nobody uses is ever selected unasked. */
static void offer(const platter_drives *drives, tui_chooser *chooser, tui_choice *choices)
{
    chooser->selected = drives->count;
    for (size_t i = drives->count; i-- > 0;) {
        const platter_drive *drive = &drives->items[i];
        const bool in_use = drive->user[0] != '\0';
        snprintf(choices[i].text, sizeof choices->text, "%-9.40s %10s  %s%s%s  %s",
                 platter_text_last_name(drive->path), platter_size_format(drive->size_bytes).text,
                 drive->removable ? _("removable") : _("fixed"), in_use ? ", " : "",
                 in_use ? _("IN USE") : "", drive->model);
        choices[i].hint = in_use ? drive->user : drive->path;
        if (drive->removable && !in_use && !drive->read_only)
            chooser->selected = i;
    }
    choices += drives->count;
    snprintf(choices[0].text, sizeof choices->text, "%s", _("Open an image..."));
    snprintf(choices[1].text, sizeof choices->text, "%s", _("Create an image..."));
    choices[0].hint = _("A raw image or a fixed VHD.");
    choices[1].hint = _("A blank hard disk, or a standard floppy.");
}

typedef struct {
    const char *root;
    platter_drives drives;
} machine;

static bool has_changed(void *context)
{
    const machine *known = context;
    platter_drives now = {0};
    platter_error ignored;
    bool changed =
        platter_machine_list(known->root, &now, &ignored) && now.count != known->drives.count;
    for (size_t i = 0; i < MIN(now.count, known->drives.count); i++) {
        const platter_drive *old = &known->drives.items[i];
        changed |= strcmp(now.items[i].path, old->path) != 0 ||
                   strcmp(now.items[i].user, old->user) != 0 ||
                   now.items[i].size_bytes != old->size_bytes;
    }
    free(now.items);
    return changed;
}

static void take_choice(tui_session *session, const platter_drives *drives, size_t index)
{
    platter_error error;
    const char *path = index < drives->count ? drives->items[index].path : session->download;
    if (index == drives->count + 1)
        create_image(session);
    else if (index == drives->count)
        tui_form_run(&session->view,
                     &(tui_form){.title = _("Open an image"),
                                 .fields = &(tui_field){.label = _("File"), .is_path = true},
                                 .field_count = 1,
                                 .accept = accept_open,
                                 .context = session});
    else if (!tui_session_open(session, path, &error))
        tui_show_error(&session->view, &error);
    else if (path == session->download)
        session->download = NULL;
}

/* Shows the list until it changes. `former` is the disk that was selected, and stays so. */
static bool pick(tui_session *session, machine *known, platter_drive *former)
{
    const platter_drives *drives = &known->drives;
    char title[1200];
    tui_choice *choices = calloc(drives->count + 3, sizeof *choices);
    tui_chooser chooser = {.title = _("Choose a disk"),
                           .choices = choices,
                           .count = drives->count + 2,
                           .has_changed = has_changed,
                           .context = known};
    if (choices == NULL)
        return false;
    offer(drives, &chooser, choices);
    if (former->path[0] != '\0')
        chooser.selected = drives->count;
    for (size_t i = 0; i < drives->count; i++)
        chooser.selected = strcmp(drives->items[i].path, former->path) == 0 ? i : chooser.selected;
    if (session->download != NULL) {
        snprintf(title, sizeof title, _("Flash %s to which disk?"),
                 platter_text_last_name(session->download));
        chooser.title = title;
        snprintf(choices[chooser.count++].text, sizeof choices->text, "%s",
                 _("Edit the file itself"));
    }
    while (session->job.disk == NULL && tui_choose(&session->view, &chooser) && !chooser.is_stale)
        take_choice(session, drives, chooser.selected);
    *former =
        chooser.selected < drives->count ? drives->items[chooser.selected] : (platter_drive){0};
    free(choices);
    return chooser.is_stale;
}

bool tui_pick_disk(tui_session *session)
{
    platter_drive former = {0};
    platter_error error;
    for (bool again = true; again;) {
        machine known = {.root = session->system_root};
        if (!platter_machine_list(known.root, &known.drives, &error))
            tui_show_error(&session->view, &error);
        again = pick(session, &known, &former);
        free(known.drives.items);
    }
    return session->job.disk != NULL;
}
