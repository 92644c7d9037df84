#include "tui/pager.h"

#include "base/common.h"
#include "cli/target.h"
#include "tui/list.h"

enum { USUAL_WIDTH = 76 };

/* Draws the notes from line `skip` on, and gives the lines that all of them take. */
static int draw_notes(tui_view *view, const platter_notes *notes, tui_box box, int skip)
{
    static const tui_style styles[] = {
        [PLATTER_NOTE_ACTION] = STYLE_STRONG,   [PLATTER_NOTE_DETAIL] = STYLE_PLAIN,
        [PLATTER_NOTE_LOSS] = STYLE_DANGER,     [PLATTER_NOTE_WARNING] = STYLE_WARNING,
        [PLATTER_NOTE_OBSTACLE] = STYLE_DANGER, [PLATTER_NOTE_HINT] = STYLE_PLAIN,
        [PLATTER_NOTE_FACT] = STYLE_PLAIN};
    int line = 0;
    for (size_t i = 0; i < notes->lines.count; i++) {
        const platter_note *note = &notes->lines.items[i];
        const int above = MAX(0, line - skip);
        line += tui_wrap(view, (tui_box){box.y + above, box.x, box.height - above, box.width},
                         MAX(0, skip - line), styles[note->kind], note->text);
    }
    return line;
}

static void draw(tui_view *view, const tui_pager *pager, tui_list *scroll)
{
    tui_begin(view);
    const int width = tui_dialog_width(view, pager->width != 0 ? pager->width : USUAL_WIDTH),
              below = pager->answer != NULL ? 2 : 0;
    const int lines = draw_notes(view, pager->notes, (tui_box){.width = width}, 0);
    const bool scrolls = lines + below > view->terminal->rows - 2;
    char keys[300];
    snprintf(keys, sizeof keys, "%s%s%s",
             pager->keys != NULL ? pager->keys
             : scrolls           ? _("Esc: back")
                                 : _("Press any key"),
             scrolls ? "   " : "", scrolls ? _("Arrows: scroll") : "");
    tui_box box = tui_dialog(view, lines + below, width, pager->title, keys);
    box.height -= below;
    /* The selection is the first line in sight. */
    scroll->count = (size_t)MAX(1, lines - box.height + 1);
    scroll->height = box.height;
    scroll->selected = MIN(scroll->selected, scroll->count - 1);
    draw_notes(view, pager->notes, box, (int)scroll->selected);
    tui_list marks = {(size_t)lines, scroll->selected, scroll->selected, 0};
    tui_list_place(&marks, view, box);
    if (pager->answer == NULL)
        return;
    const int used = tui_print(view, box.y + box.height + 1, box.x, box.width, STYLE_STRONG, "%s ",
                               pager->answer->label);
    tui_field_draw(view, pager->answer, box.y + box.height + 1, box.x + used,
                   MIN(12, box.width - used), true);
}

uint32_t tui_page(tui_view *view, const tui_pager *pager)
{
    tui_list scroll = {0};
    for (;;) {
        draw(view, pager, &scroll);
        const uint32_t key = tui_wait(view);
        if (key == TUI_RESIZE || (pager->answer != NULL && tui_field_key(pager->answer, key)) ||
            (scroll.count > 1 && tui_list_key(&scroll, key == ' ' ? TUI_PAGE_DOWN : key)))
            continue;
        const bool hot =
            pager->hot_keys != NULL && key < 0x80 && strchr(pager->hot_keys, (int)key) != NULL;
        if (pager->keys == NULL || key == TUI_ENTER || key == TUI_ESCAPE || hot)
            return key;
    }
}

void tui_show_error(tui_view *view, const platter_error *error)
{
    platter_notes notes = {0};
    platter_notes_add(&notes, PLATTER_NOTE_LOSS, "! %s", error->message);
    tui_page(view, &(tui_pager){.title = _("Error"), .notes = &notes});
    platter_notes_free(&notes);
}

bool tui_ask_below(tui_view *view, const char *title, platter_notes *notes, const char *question)
{
    platter_notes_add(notes, PLATTER_NOTE_ACTION, "%s", question);
    /* TRANSLATORS: The keys y and n are the same in every language. */
    const uint32_t key = tui_page(
        view, &(tui_pager){
                  .title = title, .keys = _("y: yes   n: no"), .hot_keys = "yYnN", .notes = notes});
    return key == 'y' || key == 'Y';
}

bool tui_ask(tui_view *view, const char *title, const char *question)
{
    platter_notes notes = {0};
    const bool agreed = tui_ask_below(view, title, &notes, question);
    platter_notes_free(&notes);
    return agreed;
}

bool tui_confirm(tui_view *view, const char *title, const platter_notes *notes)
{
    /* TRANSLATORS: Keep the English word yes: it works in every language. */
    tui_field answer = {.label = _("Type yes to go on:")};
    const uint32_t key = tui_page(view, &(tui_pager){.title = title,
                                                     .keys = _("Enter: accept   Esc: cancel"),
                                                     .notes = notes,
                                                     .answer = &answer});
    return key == TUI_ENTER && !notes->incomplete && cli_is_yes(answer.text);
}
