/* The browser's screen and keys. Its changes are pending edits like any others. */
#include "tui/files.h"

#include "base/common.h"
#include "tui/pager.h"

bool tui_browser_place(const tui_browser *state, platter_place *place, platter_error *error)
{
    const platter_survey *survey = state->session->job.survey;
    if (state->foreign != NULL)
        *place = *state->foreign;
    return state->foreign != NULL ||
           (survey != NULL && platter_survey_place_at(survey, state->offset_bytes, place)) ||
           platter_fail(error, _("the volume is gone"));
}

platter_files *tui_browser_open(const tui_browser *state, platter_place *place,
                                platter_error *error)
{
    const platter_job *job = &state->session->job;
    if (!tui_browser_place(state, place, error))
        return NULL;
    return state->foreign != NULL
               ? platter_files_open(&place->region, job->settings.codepage, &job->settings.stamp,
                                    NULL, error)
               : platter_place_open(job->survey, place, &job->settings, NULL, error);
}

static bool settle(tui_session *session, platter_error *error)
{
    const bool ok = platter_job_settle(&session->job, error);
    tui_go_to(session, session->job.pending);
    return ok;
}

static bool add_item(void *context, const char *path, const platter_entry *entry,
                     platter_error *error)
{
    return tui_pane_add(context, path,
                        (tui_item){.size_bytes = entry->size_bytes,
                                   .attributes = entry->attributes,
                                   .is_folder = platter_entry_is_folder(entry)},
                        error);
}

static bool read_volume(tui_browser *state, platter_error *error)
{
    tui_pane *pane = &state->volume;
    platter_place place;
    platter_entry entry;
    platter_notes problems = {0};
    uint64_t used, capacity;
    platter_files *files = tui_browser_open(state, &place, error);
    bool ok = files != NULL;
    tui_pane_clear(pane);
    /* The folder may have gone with a change that was taken back. */
    while (ok && !platter_files_find(files, pane->folder, &entry, error))
        ok = tui_pane_travel(pane, TUI_LEFT);
    if (ok &&
        !platter_files_walk(
            files, &entry,
            &(platter_walk){.visit = add_item, .context = pane, .problems = &problems}, error))
        tui_say(state->session, "%s", error->message);
    if (ok)
        snprintf(state->title.text, sizeof state->title.text, "%s",
                 platter_volume_name(place.volume).text);
    if (ok && platter_files_usage(files, &used, &capacity))
        snprintf(pane->footer, sizeof pane->footer, _("%s free"),
                 platter_size_format(capacity - MIN(used, capacity)).text);
    tui_pane_finish(pane);
    platter_notes_free(&problems);
    platter_files_close(files);
    return ok;
}

static const char *key_line(int index)
{
    /* TRANSLATORS: The keys are the same in every language. Two lines of 76 columns. */
    return index == 0 ? _("c: copy   Space: mark   v: view   p: put...   g: get...   i: inspect")
                      : _("W: write   z: undo   d: delete   r: rename   n: folder   a: attributes");
}

static void show_keys(tui_view *view)
{
    platter_notes lines = {0};
    for (int i = 0; i < 2; i++)
        platter_notes_add(&lines, PLATTER_NOTE_DETAIL, "%s", key_line(i));
    tui_page(view, &(tui_pager){.title = _("Help"), .notes = &lines});
    platter_notes_free(&lines);
}

static void draw(tui_view *view)
{
    tui_session *session = (tui_session *)view;
    tui_browser *state = session->browser;
    tui_box box = tui_dialog(view, view->terminal->rows - 2, view->terminal->columns, _("Files"),
                             _("Tab: other side   Enter: open   Left: up   Esc: back"));
    const int half = (box.width - 3) / 2, y = box.y + box.height - 3;
    tui_pane_draw(view, &state->local, (tui_box){box.y, box.x, box.height - 3, half},
                  _("This machine"), state->focus == &state->local);
    tui_pane_draw(view, &state->volume,
                  (tui_box){box.y, box.x + half + 3, box.height - 3, box.width - half - 3},
                  state->title.text, state->focus == &state->volume);
    for (int row = box.y; row < y; row++)
        tui_fill(view, row, box.x + half + 1, 1, STYLE_PLAIN,
                 view->terminal->unicode ? 0x2502 : '|');
    if (session->status[0] != '\0')
        tui_text(view, y, box.x, box.width, STYLE_WARNING, session->status);
    else if (session->job.pending > 0)
        tui_print(
            view, y, box.x, box.width, STYLE_WARNING,
            P_("%zu change not written yet", "%zu changes not written yet", session->job.pending),
            session->job.pending);
    for (int i = 0; i < (state->foreign == NULL ? 2 : 1); i++)
        tui_keys(view, y + 1 + i, box.x, box.width, STYLE_STRONG, key_line(i));
}

static bool check_name(const tui_browser *state, const tui_item *item, platter_error *error)
{
    return state->focus == &state->local || platter_entry_check_name(item->name, false, error);
}

static bool choose(tui_browser *state, bool only_selected, platter_error *error)
{
    const tui_pane *pane = state->focus;
    const tui_item *selected = tui_pane_selected(pane);
    platter_paths_free(&state->chosen);
    for (size_t i = 0; i < pane->items.count && !only_selected; i++)
        if (pane->items.items[i].marked &&
            !(check_name(state, &pane->items.items[i], error) &&
              platter_paths_add(&state->chosen, pane->folder, pane->items.items[i].name, error)))
            return false;
    return state->chosen.count > 0 || selected == NULL ||
           (check_name(state, selected, error) &&
            platter_paths_add(&state->chosen, pane->folder, selected->name, error));
}

/* Says in `*stale` whether the panes are to be read again. */
static bool handle(tui_browser *state, uint32_t key, bool *stale, platter_error *error)
{
    tui_session *session = state->session;
    tui_pane *pane = state->focus;
    tui_item *selected = tui_pane_selected(pane);
    const bool opens = key == TUI_ENTER || key == TUI_RIGHT;
    if (key == TUI_TAB || key == TUI_BACK_TAB)
        state->focus = pane == &state->local ? &state->volume : &state->local;
    if (key == 'h' || key == '?')
        show_keys(&session->view);
    if (key == ' ' && selected != NULL) {
        selected->marked = !selected->marked;
        key = TUI_DOWN;
    }
    if (tui_list_key(&pane->list, key))
        return true;
    if (opens && selected != NULL && !check_name(state, selected, error))
        return false;
    if ((*stale = tui_pane_travel(pane, key)))
        return true;
    key = key == TUI_ENTER ? 'v' : key == TUI_DELETE ? 'd' : key;
    if (key >= 0x80 || key == 0 ||
        strchr(state->foreign != NULL ? "cvg" : "cvgipdrnaWzy", (int)key) == NULL)
        return true;
    *stale = key != 'v' && key != 'i';
    if (key == 'z' || key == 'y') {
        const platter_job *job = &session->job;
        tui_go_to(session,
                  key == 'z' ? MAX(job->pending, 1) - 1 : job->pending + (job->taken_back > 0));
        return settle(session, error);
    }
    if (key == 'W')
        return tui_do_write(session, error);
    const bool ok = choose(state, !*stale, error) && tui_browser_act(state, key, error);
    *stale &= ok; /* the marks stay for another try */
    return ok;
}

static bool run(tui_browser *state, platter_error *error)
{
    tui_view *view = &state->session->view;
    bool ok = true;
    state->session->browser = state;
    view->backdrop = draw;
    state->focus = &state->volume;
    state->volume = (tui_pane){.folder = "/", .first_spot = TUI_SPOT_KEY / 2};
    for (bool stale = true; !stale || (ok = read_volume(state, error));) {
        if (stale)
            tui_pane_read_local(&state->local);
        tui_begin(view);
        uint32_t key = tui_wait(view);
        state->session->status[0] = '\0';
        stale = false;
        if (key == TUI_ESCAPE || key == 'q')
            break;
        tui_pane *clicked = view->clicked == TUI_NOWHERE                ? state->focus
                            : view->clicked >= state->volume.first_spot ? &state->volume
                                                                        : &state->local;
        key = tui_pane_click(clicked, view, key);
        key = clicked != state->focus ? TUI_TAB : key;
        if (!handle(state, key, &stale, error))
            tui_show_error(view, error);
    }
    view->backdrop = tui_draw_main;
    state->session->browser = NULL;
    tui_pane_clear(&state->local);
    tui_pane_clear(&state->volume);
    platter_paths_free(&state->chosen);
    return ok;
}

bool tui_do_files(tui_session *session, platter_error *error)
{
    tui_browser state = {.session = session,
                         .offset_bytes = tui_row_selected(session)->start_lba *
                                         session->job.table->sector_bytes};
    return settle(session, error) && run(&state, error);
}

bool tui_browse_volume(tui_session *session, const platter_place *place, platter_error *error)
{
    return run(&(tui_browser){.session = session, .foreign = place}, error);
}
