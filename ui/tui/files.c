/* The file browser. Its changes are written one by one, each after its own yes. */
#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/job/copy.h"
#include "tui/actions.h"
#include "tui/form.h"
#include "tui/pager.h"

typedef struct {
    char *name;
    uint64_t size_bytes;
    bool is_folder;
} item;

typedef struct {
    tui_session *session;
    platter_place place;
    char folder[4096];                       /* ends in a slash */
    char path[4096 + sizeof(platter_entry)]; /* of the selected item */
    char left[sizeof(platter_entry)]; /* the folder just left, to be selected in its parent */
    PLATTER_LIST(item) items;
    tui_list list;
    const char *typed; /* the path that a dialog has asked for */
} browser;

static bool add_item(void *context, const char *path, const platter_entry *entry,
                     platter_error *error)
{
    item *added = PLATTER_APPEND(&((browser *)context)->items);
    if (added != NULL)
        *added = (item){strdup(path), entry->size_bytes, platter_entry_is_folder(entry)};
    return (added != NULL && added->name != NULL) || platter_fail_memory(error);
}

static int compare_items(const void *left, const void *right)
{
    const item *a = left, *b = right;
    return a->is_folder != b->is_folder ? b->is_folder - a->is_folder
                                        : platter_text_compare(a->name, b->name);
}

static void forget_items(browser *state)
{
    while (state->items.count > 0)
        free(state->items.items[--state->items.count].name);
}

static platter_files *open_files(browser *state, platter_change *change, platter_error *error)
{
    const tui_session *session = state->session;
    /* Each write renews the survey that a place points into. */
    if (session->disk == NULL ||
        !tui_row_place(session, tui_row_selected(session), &state->place)) {
        platter_error_set(error, _("the volume is gone"));
        return NULL;
    }
    return platter_place_open(session->survey, &state->place, &session->settings, change, error);
}

static bool read_folder(browser *state, platter_error *error)
{
    platter_entry entry;
    platter_files *files = open_files(state, NULL, error);
    forget_items(state);
    platter_notes problems = {0};
    const bool ok = files != NULL && platter_files_find(files, state->folder, &entry, error);
    if (ok &&
        !platter_files_walk(
            files, &entry,
            &(platter_walk){.visit = add_item, .context = state, .problems = &problems}, error))
        tui_say(state->session, "%s", error->message);
    platter_notes_free(&problems);
    platter_files_close(files);
    if (ok)
        PLATTER_SORT(&state->items, compare_items);
    else
        forget_items(state);
    state->list.count = state->items.count;
    for (size_t i = 0; i < state->items.count && state->left[0] != '\0'; i++)
        if (strcmp(state->items.items[i].name, state->left) == 0)
            state->list.selected = i;
    state->left[0] = '\0';
    return ok;
}

static void draw(browser *state)
{
    tui_view *view = &state->session->view;
    char title[sizeof(platter_phrase) + sizeof state->folder];
    snprintf(title, sizeof title, "%s %s", platter_volume_name(state->place.volume).text,
             state->folder);
    tui_begin(view);
    tui_box box = tui_dialog(view, view->terminal->rows - 4, 110, title,
                             _("Enter: open   Left: up   Esc: back"));
    box.height -= 2;
    tui_list_place(&state->list, view, box);
    if (state->items.count == 0)
        tui_text(view, box.y, box.x + 2, box.width - 2, STYLE_PLAIN, _("This folder is empty."));
    for (int i = 0; i < box.height && state->list.top + (size_t)i < state->items.count; i++) {
        const size_t index = state->list.top + (size_t)i;
        const item *shown = &state->items.items[index];
        const tui_style style = index == state->list.selected ? STYLE_SELECTED
                                : shown->is_folder            ? STYLE_STRONG
                                                              : STYLE_PLAIN;
        tui_fill(view, box.y + i, box.x, box.width, style, ' ');
        tui_print(view, box.y + i, box.x, box.width - 12, style, "%c %s%s",
                  index == state->list.selected ? '>' : ' ', shown->name,
                  shown->is_folder ? "/" : "");
        if (!shown->is_folder)
            tui_text_right(view, box.y + i, box.x + box.width - 11, 11, style,
                           platter_size_format(shown->size_bytes).text);
        tui_spot(view, box.y + i, box.x, box.width, (int)index);
    }
    tui_text(view, box.y + box.height, box.x, box.width, STYLE_WARNING, state->session->status);
    /* TRANSLATORS: The keys are the same in every language. One line of 76 columns. */
    tui_keys(view, box.y + box.height + 1, box.x, box.width, STYLE_STRONG,
             _("p: copy in   g: copy out   d: delete   n: new folder   i: inspect"));
}

static bool accept_name(tui_form *form, platter_error *error)
{
    browser *state = form->context;
    state->typed = tui_typed_path(state->session, form->fields->text, error);
    return state->typed != NULL;
}

static bool accept_source(tui_form *form, platter_error *error)
{
    const browser *state = form->context;
    return accept_name(form, error) &&
           (access(state->typed, R_OK) == 0 ||
            platter_fail_errno(error, _("cannot read %s"), state->typed));
}

/* False if the user thought better of it. */
static bool ask(browser *state, const char *title, tui_field *field,
                bool (*accept)(tui_form *, platter_error *))
{
    return tui_form_run(
        &state->session->view,
        &(tui_form){
            .title = title, .fields = field, .field_count = 1, .accept = accept, .context = state});
}

/* Files on this machine have no undo. */
static bool may_overwrite(browser *state)
{
    char target[2 * sizeof state->path], question[sizeof target + 200];
    struct stat status;
    const bool into = stat(state->typed, &status) == 0 && S_ISDIR(status.st_mode);
    snprintf(target, sizeof target, "%s%s", state->typed, into ? strrchr(state->path, '/') : "");
    snprintf(question, sizeof question,
             _("%s exists already. Replace it, or in a folder the files of the same names?"),
             target);
    return lstat(target, &status) != 0 || tui_ask(&state->session->view, _("Copy out"), question);
}

static bool copy_out(browser *state, platter_error *error)
{
    tui_field field = {.label = _("To"), .is_path = true};
    tui_field_offer(&field, ".");
    if (!ask(state, _("Copy out"), &field, accept_name) || !may_overwrite(state))
        return true;
    platter_files *files = open_files(state, NULL, error);
    platter_notes problems = {0};
    const bool ok = files != NULL && platter_job_get(files, state->session->disk, state->path,
                                                     state->typed, &problems, error);
    if (problems.lines.count > 0)
        tui_page(&state->session->view, &(tui_pager){.title = _("Error"), .notes = &problems});
    platter_notes_free(&problems);
    platter_files_close(files);
    if (ok)
        tui_say(state->session, _("Copied to %s"), state->typed);
    return ok;
}

typedef struct {
    size_t files;
    uint64_t bytes;
} tally;

static bool count_file(void *context, const char *path, const platter_entry *entry,
                       platter_error *error)
{
    tally *total = context;
    (void)path;
    (void)error;
    total->files += !platter_entry_is_folder(entry);
    total->bytes += platter_entry_is_folder(entry) ? 0 : entry->size_bytes;
    return true;
}

/* Says what is at the browser's path, which is about to go or to be written over. */
static void note_loss(const browser *state, platter_files *files, bool removing,
                      platter_notes *notes)
{
    platter_entry entry;
    platter_error later;
    tally total = {0};
    if (!platter_files_find(files, state->path, &entry, &later) || entry.is_root)
        return;
    if (!platter_entry_is_folder(&entry))
        platter_notes_add(notes, PLATTER_NOTE_LOSS, "%s (%s)", state->path,
                          platter_size_format(entry.size_bytes).text);
    else if (!removing)
        platter_notes_add(notes, PLATTER_NOTE_LOSS, _("any files of the same names in %s"),
                          state->path);
    else if (platter_files_walk(
                 files, &entry,
                 &(platter_walk){.visit = count_file, .context = &total, .recursive = true},
                 &later) &&
             total.files > 0)
        platter_notes_add(notes, PLATTER_NOTE_LOSS,
                          P_("%zu file (%s) in %s", "%zu files (%s) in %s", total.files),
                          total.files, platter_size_format(total.bytes).text, state->path);
}

static bool plan_edit(browser *state, uint32_t key, platter_files *files, platter_change *change,
                      platter_error *error)
{
    if (key == 'p') {
        const char *name = state->typed + strlen(state->typed) - 1;
        while (name > state->typed && name[-1] != '/')
            name--;
        snprintf(state->path, sizeof state->path, "%s%.700s", state->folder, name);
    }
    if (key != 'n')
        note_loss(state, files, key == 'd', &change->notes);
    if (key == 'p')
        return platter_job_put(files, &state->typed, 1, state->folder, NULL, change, error);
    if (key == 'n')
        snprintf(state->path, sizeof state->path, "%s%.700s", state->folder, state->typed);
    platter_notes_add(&change->notes, PLATTER_NOTE_ACTION,
                      key == 'n' ? _("Make the folder %s") : _("Remove %s"), state->path);
    return (key == 'n' ? platter_files_make_folder(files, state->path, error)
                       : platter_files_remove(files, state->path, true, error)) &&
           platter_files_finish(files, error);
}

static bool edit(browser *state, uint32_t key, platter_error *error)
{
    tui_session *session = state->session;
    if (!tui_check_can_write_now(session, error))
        return false;
    if ((key == 'p' &&
         !ask(state, _("Copy in"), &(tui_field){.label = _("File or folder"), .is_path = true},
              accept_source)) ||
        (key == 'n' && !ask(state, _("New folder"), &(tui_field){.label = _("Name")}, accept_name)))
        return true;
    platter_change change;
    platter_change_init(&change, session->disk);
    platter_change_spare_history(&change, &session->store, &session->settings.stamp);
    platter_files *files = open_files(state, &change, error);
    bool ok = files != NULL && plan_edit(state, key, files, &change, error);
    platter_files_close(files);
    ok = ok && tui_commit(session, &change, error);
    platter_change_free(&change);
    return ok;
}

static void go_up(browser *state)
{
    size_t length = strlen(state->folder) - 1;
    while (length > 0 && state->folder[length - 1] != '/')
        length--;
    if (length == 0)
        return;
    snprintf(state->left, sizeof state->left, "%.*s", (int)strcspn(state->folder + length, "/"),
             state->folder + length);
    state->folder[length] = '\0';
    state->list.selected = 0;
}

static bool handle(browser *state, uint32_t key, platter_error *error)
{
    const item *selected =
        state->items.count > 0 ? &state->items.items[state->list.selected] : NULL;
    if (selected != NULL)
        snprintf(state->path, sizeof state->path, "%s%s", state->folder, selected->name);
    if (key == TUI_LEFT || key == TUI_BACKSPACE)
        go_up(state);
    if (key == 'p' || key == 'n')
        return edit(state, key, error);
    if (selected == NULL)
        return true;
    /* A damaged volume's name could read as a path, and so stand for another file. */
    const bool is_action = key == 'd' || key == TUI_DELETE || key == 'g' || key == 'i' ||
                           key == TUI_ENTER || key == TUI_RIGHT;
    if (is_action && (strpbrk(selected->name, "/\\") != NULL ||
                      selected->name[strspn(selected->name, ".")] == '\0'))
        return platter_fail(error,
                            _("the volume has an entry named '%s', which is not a safe file name"),
                            selected->name);
    if ((key == TUI_ENTER || key == TUI_RIGHT) && selected->is_folder &&
        strlen(state->path) + 2 <= sizeof state->folder) {
        snprintf(state->folder, sizeof state->folder, "%.4094s/", state->path);
        state->list.selected = 0;
    }
    if (key == 'd' || key == TUI_DELETE)
        return edit(state, 'd', error);
    return key == 'g'
               ? copy_out(state, error)
               : key != 'i' || tui_inspect_file(state->session, &state->place, state->path, error);
}

bool tui_do_files(tui_session *session, platter_error *error)
{
    browser state = {.session = session, .folder = "/"};
    tui_view *view = &session->view;
    bool ok = read_folder(&state, error);
    while (ok) {
        draw(&state);
        uint32_t key = tui_wait(view);
        session->status[0] = '\0';
        if (key == TUI_ESCAPE || key == 'q')
            break;
        if (view->clicked != TUI_NOWHERE && (size_t)view->clicked == state.list.selected)
            key = TUI_ENTER;
        else if (view->clicked != TUI_NOWHERE)
            state.list.selected = (size_t)view->clicked;
        if (key == TUI_CLICK || key == TUI_RESIZE || tui_list_key(&state.list, key))
            continue;
        if (!handle(&state, key, error))
            tui_show_error(view, error);
        ok = read_folder(&state, error);
    }
    forget_items(&state);
    free(state.items.items);
    return ok;
}
