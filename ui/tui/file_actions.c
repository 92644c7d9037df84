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
} request;

static bool change(const request *asked, platter_error *error)
{
    const tui_browser *state = asked->browser;
    const char *folder = state->volume.folder, *typed = asked->fields->text;
    const uint32_t key = asked->key;
    char path[sizeof state->volume.folder + sizeof asked->fields->text];
    const char *const new_folder = path;
    uint8_t wanted[3] = {0}; /* the attributes to clear, to set and to leave */
    platter_place place;
    snprintf(path, sizeof path, "%s%s", *typed == '/' ? "" : folder, typed);
    for (size_t i = 0; i < COUNT_OF(attributes); i++)
        wanted[asked->fields[i].choice] |= attributes[i];
    return tui_browser_place(state, &place, error) &&
           tui_request(
               state->session,
               &(platter_request){
                   key == 'd'   ? PLATTER_DO_REMOVE
                   : key == 'a' ? PLATTER_DO_ATTRIBUTE
                   : key == 'r' ? PLATTER_DO_RENAME
                   : key == 'n' ? PLATTER_DO_MAKE_FOLDER
                                : PLATTER_DO_PUT,
                   place.partition != NULL ? place.partition->number : 0,
                   .paths = key == 'n' ? &new_folder : (const char *const *)state->chosen.items,
                   .path_count = key == 'n' ? 1 : state->chosen.count, .literal = true,
                   .recursive = true, .to = key == 'r' ? path : folder, .set = wanted[1],
                   .clear = wanted[0]},
               error);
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
    if (platter_job_draws_on(&session->job, target)) {
        platter_error_set(&refusal, _("%s is still to be copied in; write the pending edits first"),
                          target);
        tui_show_error(&session->view, &refusal);
        return false;
    }
    return lstat(target, &status) != 0 || tui_ask(&session->view, _("Copy out"), question);
}

static bool copy_out(const tui_browser *state, const char *to, platter_error *error)
{
    tui_session *session = state->session;
    platter_place place;
    platter_notes problems = {0};
    platter_paths folder = {0};
    platter_files *files = tui_browser_open(state, &place, error);
    bool ok =
        files != NULL &&
        platter_paths_add(&folder, to,
                          state->chosen.count > 1 && to[strlen(to) - 1] != '/' ? "/" : "", error);
    for (size_t i = 0; ok && i < state->chosen.count; i++)
        if (may_overwrite(session, state->chosen.items[i], folder.items[0]) &&
            (ok = platter_job_get(files, session->job.disk, state->chosen.items[i], folder.items[0],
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
    return change(asked, error);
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
    platter_files *files = tui_browser_open(state, &place, error);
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
    if (key == 'i')
        return tui_browser_place(state, &place, error) &&
               tui_inspect_file(session, &place, state->chosen.items[0], error);
    if (key != 'g' && (state->foreign != NULL || !tui_is_writable(session)))
        return platter_fail(error, "%s",
                            state->foreign != NULL ? _("it was opened read-only")
                                                   : session->job.disk->read_only_reason);
    if (key == 'c' || key == 'd')
        return change(&asked, error);
    ask(&asked);
    return true;
}
