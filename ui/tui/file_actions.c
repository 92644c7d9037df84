/* What the browser's keys do to files. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/io.h"
#include "tui/files.h"
#include "tui/form.h"
#include "tui/pager.h"

enum { VIEWED_BYTES = 64 * 1024 };
static const uint8_t attributes[] = {PLATTER_READ_ONLY, PLATTER_HIDDEN, PLATTER_SYSTEM,
                                     PLATTER_ARCHIVE};

typedef struct {
    tui_browser *browser;
    uint32_t key;
    tui_field fields[COUNT_OF(attributes)];
    size_t files; /* of a folder that is being counted */
    uint64_t bytes;
} request;

static bool count_file(void *context, const char *path, const platter_entry *entry,
                       platter_error *error)
{
    request *total = context;
    (void)path;
    (void)error;
    total->files += !platter_entry_is_folder(entry);
    total->bytes += platter_entry_is_folder(entry) ? 0 : entry->size_bytes;
    return true;
}

/* Says what is at a path that is about to go or to be written over. */
static void note_loss(request *asked, platter_files *files, const char *name, platter_notes *notes)
{
    char path[2 * sizeof asked->browser->volume.folder];
    platter_entry entry;
    platter_error later;
    asked->files = 0;
    asked->bytes = 0;
    snprintf(path, sizeof path, "%s%.4000s", asked->browser->volume.folder, name);
    if (!platter_files_find(files, path, &entry, &later) || entry.is_root)
        return;
    if (!platter_entry_is_folder(&entry))
        platter_notes_add(notes, PLATTER_NOTE_LOSS, "%s (%s)", path,
                          platter_size_format(entry.size_bytes).text);
    else if (asked->key == 'c' || asked->key == 'p')
        platter_notes_add(notes, PLATTER_NOTE_LOSS, _("any files of the same names in %s"), path);
    else if (asked->key == 'd' &&
             platter_files_walk(
                 files, &entry,
                 &(platter_walk){.visit = count_file, .context = asked, .recursive = true},
                 &later) &&
             asked->files > 0)
        platter_notes_add(notes, PLATTER_NOTE_LOSS,
                          P_("%zu file (%s) in %s", "%zu files (%s) in %s", asked->files),
                          asked->files, platter_size_format(asked->bytes).text, path);
}

static bool plan_on(request *asked, platter_files *files, platter_change *change,
                    platter_error *error)
{
    const platter_paths *chosen = &asked->browser->chosen;
    const char *folder = asked->browser->volume.folder, *typed = asked->fields->text;
    char path[sizeof asked->browser->volume.folder + sizeof asked->fields->text];
    uint8_t wanted[3] = {0}; /* the attributes to clear, to set and to leave */
    snprintf(path, sizeof path, "%s%s", *typed == '/' ? "" : folder, typed);
    for (size_t i = 0; i < COUNT_OF(attributes); i++)
        wanted[asked->fields[i].choice] |= attributes[i];
    for (size_t i = 0; i < chosen->count && strchr("cpd", (int)asked->key) != NULL; i++)
        note_loss(asked, files, platter_text_last_name(chosen->items[i]), &change->notes);
    switch (asked->key) {
    case 'd':
        return platter_job_remove(files, chosen, true, &change->notes, error);
    case 'a':
        return platter_job_attribute(files, chosen, wanted[1], wanted[0], &change->notes, error);
    case 'r':
        if (!platter_text_same(path, chosen->items[0]))
            note_loss(asked, files, typed, &change->notes);
        return platter_job_rename(files, chosen, path, &change->notes, error);
    case 'n':
        platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Make the folder %s"), path);
        return platter_files_make_folder(files, path, error) && platter_files_finish(files, error);
    default:
        return platter_plan_put(files, (const char *const *)chosen->items, chosen->count, folder,
                                NULL, change, error);
    }
}

/* One write may concern several volumes. */
static void name_volume(platter_notes *notes, const platter_place *place)
{
    platter_notes named = {.incomplete = notes->incomplete};
    for (size_t i = 0; i < notes->lines.count; i++)
        platter_notes_add(&named, notes->lines.items[i].kind, "%s (%s)", notes->lines.items[i].text,
                          platter_place_name(place->partition).text);
    platter_notes_free(notes);
    *notes = named;
}

static bool plan(tui_session *session, const platter_survey *survey, int stage,
                 platter_change *change, void *argument, platter_error *error)
{
    request *asked = argument;
    platter_place place;
    (void)stage;
    platter_change_spare_history(change, &session->store, &session->settings.stamp);
    platter_files *files = tui_browser_open(asked->browser, survey, change, &place, error);
    platter_files_warn_into(files, &change->notes);
    const bool ok = files != NULL && plan_on(asked, files, change, error);
    platter_files_close(files);
    if (ok && survey->table.count > 1)
        name_volume(&change->notes, &place);
    if (platter_notes_count(&change->notes, PLATTER_NOTE_OBSTACLE) > 0)
        tui_page(&session->view, &(tui_pager){.title = _("Error"), .notes = &change->notes});
    return ok;
}

/* Files on this machine have no undo. */
static bool may_overwrite(tui_session *session, const char *path, const char *to)
{
    platter_error refusal;
    char target[3 * 4096], question[sizeof target + 400];
    struct stat status;
    const bool into = stat(to, &status) == 0 && S_ISDIR(status.st_mode);
    snprintf(target, sizeof target, "%s%s", to,
             into ? strrchr(path, '/') + (to[strlen(to) - 1] == '/') : "");
    snprintf(question, sizeof question,
             _("%s exists already. Replace it, or in a folder the files of the same names?"),
             target);
    for (const platter_layer *layer = session->history.items[session->current].layers;
         layer != NULL; layer = layer->below) {
        if (platter_plan_draws_on(&layer->change.plan, target)) {
            platter_error_set(
                &refusal, _("%s is still to be copied in; write the pending edits first"), target);
            tui_show_error(&session->view, &refusal);
            return false;
        }
    }
    return lstat(target, &status) != 0 || tui_ask(&session->view, _("Copy out"), question);
}

static bool copy_out(const tui_browser *state, const char *to, platter_error *error)
{
    tui_session *session = state->session;
    platter_place place;
    platter_notes problems = {0};
    platter_paths folder = {0};
    platter_files *files = tui_browser_open(state, session->survey, NULL, &place, error);
    bool ok =
        files != NULL &&
        platter_paths_add(&folder, to,
                          state->chosen.count > 1 && to[strlen(to) - 1] != '/' ? "/" : "", error);
    for (size_t i = 0; ok && i < state->chosen.count; i++)
        if (may_overwrite(session, state->chosen.items[i], folder.items[0]) &&
            (ok = platter_job_get(files, session->disk, state->chosen.items[i], folder.items[0],
                                  &problems, error)))
            tui_say(session, _("Copied to %s"), to);
    if (problems.lines.count > 0)
        tui_page(&session->view, &(tui_pager){.title = _("Error"), .notes = &problems});
    platter_notes_free(&problems);
    platter_paths_free(&folder);
    platter_files_close(files);
    return ok;
}

static bool accept(tui_form *form, platter_error *error)
{
    request *asked = form->context;
    tui_browser *state = asked->browser;
    const char *typed =
        asked->key == 'a' ? "" : tui_typed_path(state->session, form->fields->text, error);
    if (typed == NULL)
        return false;
    if (asked->key == 'g')
        return copy_out(state, typed, error);
    if (asked->key == 'p') {
        platter_paths_free(&state->chosen);
        if (access(typed, R_OK) != 0)
            return platter_fail_errno(error, _("cannot read %s"), typed);
        if (!platter_paths_add(&state->chosen, typed, "", error))
            return false;
    }
    snprintf(state->volume.wanted, sizeof state->volume.wanted, "%s",
             platter_text_last_name(typed));
    return tui_apply_change(state->session, plan, 1, asked, error);
}

typedef struct {
    uint8_t bytes[VIEWED_BYTES];
    size_t length;
} excerpt;

/* It stops the reading, with no error, when it is full. */
static bool take_bytes(void *context, const uint8_t *bytes, size_t length, platter_error *error)
{
    excerpt *start = context;
    const size_t part = MIN(length, VIEWED_BYTES - start->length);
    (void)error;
    memcpy(start->bytes + start->length, bytes, part);
    start->length += part;
    return start->length < VIEWED_BYTES;
}

static bool read_start(const tui_browser *state, const char *path, excerpt *start,
                       platter_error *error)
{
    platter_place place;
    platter_entry entry;
    struct stat status;
    if (state->focus == &state->local) {
        if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
            return platter_fail(error, _("%s is not a regular file"), path);
        const int fd = open(path, O_RDONLY | O_CLOEXEC);
        const ssize_t got = fd >= 0 ? platter_io_read(fd, 0, start->bytes, VIEWED_BYTES) : -1;
        const bool ok = got >= 0 || platter_fail_errno(error, _("cannot read %s"), path);
        if (fd >= 0)
            close(fd);
        start->length = (size_t)MAX(got, 0);
        return ok;
    }
    platter_files *files = tui_browser_open(state, state->session->survey, NULL, &place, error);
    const bool ok = files != NULL && platter_files_find(files, path, &entry, error) &&
                    (!platter_entry_is_folder(&entry) ||
                     platter_fail(error, _("%s is not a regular file"), path)) &&
                    (platter_files_read(files, &entry, take_bytes, start, error) ||
                     start->length == VIEWED_BYTES);
    platter_files_close(files);
    return ok;
}

static bool view(const tui_browser *state, const char *path, platter_error *error)
{
    excerpt start = {.length = 0};
    platter_notes lines = {0};
    char *text = read_start(state, path, &start, error)
                     ? platter_text_decode_file(start.bytes, start.length, error)
                     : NULL,
         *rest = text;
    if (text == NULL)
        return false;
    for (char *tab = text; (tab = strchr(tab, '\t')) != NULL;)
        *tab = ' ';
    for (const char *line; (line = strsep(&rest, "\n")) != NULL;)
        platter_notes_add(&lines, PLATTER_NOTE_DETAIL, "%s", line);
    if (start.length == VIEWED_BYTES)
        platter_notes_add(&lines, PLATTER_NOTE_WARNING, _("Only the first %s are shown."),
                          platter_size_format(VIEWED_BYTES).text);
    tui_page(&state->session->view, &(tui_pager){.title = platter_text_last_name(path),
                                                 .keys = _("Esc: back"),
                                                 .hot_keys = "qv",
                                                 .notes = &lines,
                                                 .width = 130});
    platter_notes_free(&lines);
    free(text);
    return true;
}

static void ask(request *asked)
{
    const char *const answers[] = {_("no"), _("yes"), _("as it is")}, *const names[] = {
                                                                          _("Read-only"),
                                                                          _("Hidden"), _("System"),
                                                                          _("Archive")};
    const tui_item *selected = tui_pane_selected(&asked->browser->volume);
    const uint32_t key = asked->key;
    bool marks = false;
    for (size_t i = 0; i < asked->browser->volume.items.count; i++)
        marks |= asked->browser->volume.items.items[i].marked;
    asked->fields[0] = (tui_field){.label = key == 'p'   ? _("File or folder")
                                            : key == 'g' ? _("To")
                                                         : _("Name"),
                                   .is_path = key == 'p' || key == 'g'};
    tui_field_offer(asked->fields, key == 'g' ? "."
                                   : key == 'r' && asked->browser->chosen.count == 1
                                       ? platter_text_last_name(asked->browser->chosen.items[0])
                                       : "");
    for (size_t i = 0; key == 'a' && selected != NULL && i < COUNT_OF(attributes); i++)
        asked->fields[i] =
            (tui_field){.label = names[i],
                        .choices = answers,
                        .choice_count = COUNT_OF(answers),
                        .choice = marks ? 2 : (selected->attributes & attributes[i]) != 0};
    tui_form_run(&asked->browser->session->view,
                 &(tui_form){.title = key == 'p'   ? _("Copy in")
                                      : key == 'g' ? _("Copy out")
                                      : key == 'n' ? _("New folder")
                                      : key == 'r' ? _("Rename or move")
                                                   : _("Attributes"),
                             .fields = asked->fields,
                             .field_count = key == 'a' ? COUNT_OF(attributes) : 1,
                             .accept = accept,
                             .context = asked});
}

bool tui_browser_act(tui_browser *state, uint32_t key, platter_error *error)
{
    tui_session *session = state->session;
    const bool local = state->focus == &state->local, on_folder = key == 'p' || key == 'n';
    request asked = {.browser = state, .key = key};
    platter_place place;
    if (state->chosen.count == 0 && !on_folder)
        return true;
    if (key == 'v')
        return view(state, state->chosen.items[0], error);
    if (key == 'c' && !local)
        return copy_out(state, state->local.folder, error);
    if (local && key != 'c' && key != 'p') {
        tui_say(session, _("That is for the volume's side; Tab goes there."));
        return true;
    }
    if (key == 'i') {
        platter_files *files = tui_browser_open(state, session->survey, NULL, &place, error);
        const bool found = files != NULL;
        platter_files_close(files);
        return found && tui_inspect_file(session, &place, state->chosen.items[0], error);
    }
    if (key != 'g' && (state->foreign != NULL || !tui_is_writable(session)))
        return platter_fail(error, "%s",
                            state->foreign != NULL ? _("it was opened read-only")
                                                   : session->disk->read_only_reason);
    if (key == 'c' || key == 'd')
        return tui_apply_change(session, plan, 1, &asked, error);
    ask(&asked);
    return true;
}
