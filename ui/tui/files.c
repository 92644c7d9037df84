/* The file browser. Its changes are written one by one, each after its own yes. */
#include "base/common.h"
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
    const bool ok = files != NULL && platter_files_find(files, state->folder, &entry, error) &&
                    platter_files_walk(files, &entry,
                                       &(platter_walk){.visit = add_item, .context = state}, error);
    platter_files_close(files);
    if (ok)
        PLATTER_SORT(&state->items, compare_items);
    else
        forget_items(state);
    state->list.count = state->items.count;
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
    tui_text(view, box.y + box.height + 1, box.x, box.width, STYLE_STRONG,
             _("p: copy in   g: copy out   d: delete   n: new folder   i: inspect"));
}

static bool ask(browser *state, const char *title, const char *label, const char *offer,
                bool on_volume, platter_error *error)
{
    tui_field field = {.label = label};
    tui_field_offer(&field, offer);
    state->typed = NULL;
    if (!tui_form_run(&state->session->view,
                      &(tui_form){.title = title, .fields = &field, .field_count = 1}) ||
        field.text[0] == '\0')
        return true;
    state->typed = on_volume ? tui_session_keep(state->session, strdup(field.text), error)
                             : tui_typed_path(state->session, field.text, error);
    return state->typed != NULL;
}

static bool copy_out(browser *state, platter_error *error)
{
    if (!ask(state, _("Copy out"), _("To"), ".", false, error))
        return false;
    if (state->typed == NULL)
        return true;
    platter_files *files = open_files(state, NULL, error);
    const bool ok = files != NULL &&
                    platter_job_get(files, state->session->disk, state->path, state->typed, error);
    platter_files_close(files);
    if (ok)
        tui_say(state->session, _("Copied to %s"), state->typed);
    return ok;
}

static bool plan_edit(browser *state, uint32_t key, platter_files *files, platter_change *change,
                      platter_error *error)
{
    if (key == 'p')
        return platter_job_put(files, &state->typed, 1, state->folder, change, error);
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
    if (!tui_check_can_write_now(session, error) ||
        (key == 'p' && !ask(state, _("Copy in"), _("File or folder"), "", false, error)) ||
        (key == 'n' && !ask(state, _("New folder"), _("Name"), "", true, error)))
        return false;
    if (key != 'd' && state->typed == NULL)
        return true;
    platter_change change;
    platter_change_init(&change, session->disk);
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
    state->folder[MAX(length, 1)] = '\0';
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
