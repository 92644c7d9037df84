#include "tui/list.h"

#include "base/common.h"
#include "platter/base/text.h"

enum { CHOOSER_WIDTH = 70, HINT_ROWS = 2 };

bool tui_list_key(tui_list *list, uint32_t key)
{
    const size_t last = MAX(list->count, 1) - 1, page = (size_t)MAX(list->height - 1, 1);
    if (key == TUI_UP || key == 'k' || key == TUI_CONTROL('P'))
        list->selected -= list->selected > 0;
    else if (key == TUI_DOWN || key == 'j' || key == TUI_CONTROL('N'))
        list->selected++;
    else if (key == TUI_PAGE_UP)
        list->selected -= MIN(list->selected, page);
    else if (key == TUI_PAGE_DOWN)
        list->selected += page;
    else if (key == TUI_HOME || key == TUI_END)
        list->selected = key == TUI_END ? last : 0;
    else
        return false;
    list->selected = MIN(list->selected, last);
    return true;
}

void tui_list_place(tui_list *list, tui_view *view, tui_box box)
{
    const size_t height = (size_t)MAX(box.height, 1);
    list->height = box.height;
    list->selected = MIN(list->selected, MAX(list->count, 1) - 1);
    list->top = MIN(MIN(list->top, list->selected), list->count - MIN(list->count, height));
    if (list->selected >= list->top + height)
        list->top = list->selected - height + 1;
    if (list->top > 0)
        tui_text(view, box.y, box.x + box.width, 1, STYLE_STRONG, "^");
    if (list->top + height < list->count)
        tui_text(view, box.y + box.height - 1, box.x + box.width, 1, STYLE_STRONG, "v");
}

static bool matches(const tui_chooser *chooser, size_t index)
{
    return chooser->filter == NULL ||
           platter_text_contains(chooser->choices[index].text, chooser->filter->text);
}

/* The choice in this row of the filtered list, or `count`. */
static size_t choice_in_row(const tui_chooser *chooser, size_t row)
{
    size_t index = 0;
    while (index < chooser->count && !(matches(chooser, index) && row-- == 0))
        index++;
    return index;
}

/* The row to select after typing: a code such as "6" for "06 FAT16" beats any other match. */
static size_t best_kind(const tui_chooser *chooser)
{
    const char *typed = chooser->filter->text;
    const size_t length = strlen(typed);
    for (size_t index = 0, row = 0; index < chooser->count; row += matches(chooser, index++)) {
        const char *text =
            chooser->choices[index].text + (length == 1 && chooser->choices[index].text[0] == '0');
        if (strncasecmp(text, typed, length) == 0 && text[length] == ' ')
            return row;
    }
    return 0;
}

static void draw(tui_view *view, const tui_chooser *chooser, tui_list *list)
{
    const int above = chooser->filter != NULL ? 2 : 0,
              below = chooser->choices[0].hint != NULL ? HINT_ROWS + 1 : 0;
    tui_begin(view);
    const tui_box box = tui_dialog(view, above + (int)MIN(chooser->count, 200) + below,
                                   CHOOSER_WIDTH, chooser->title, _("Enter: choose   Esc: cancel"));
    const tui_box rows = {box.y + above, box.x, box.height - above - below, box.width};
    if (chooser->filter != NULL) {
        const int used =
            tui_print(view, box.y, box.x, box.width, STYLE_PLAIN, "%s ", chooser->filter->label);
        tui_field_draw(view, chooser->filter, box.y, box.x + used, box.width - used, true);
    }
    tui_list_place(list, view, rows);
    if (list->count == 0)
        tui_wrap(view, rows, 0, STYLE_PLAIN,
                 _("Nothing in the list matches. Enter takes the text as it is."));
    for (int i = 0; i < rows.height && list->top + (size_t)i < list->count; i++) {
        const size_t row = list->top + (size_t)i;
        const tui_choice *choice = &chooser->choices[choice_in_row(chooser, row)];
        const tui_style style = row == list->selected ? STYLE_SELECTED : STYLE_PLAIN;
        tui_fill(view, rows.y + i, rows.x, rows.width, style, ' ');
        tui_print(view, rows.y + i, rows.x, rows.width, style, "%c %s",
                  row == list->selected ? '>' : ' ', choice->text);
        tui_spot(view, rows.y + i, rows.x, rows.width, (int)row);
        if (row == list->selected && below > 0 && choice->hint != NULL)
            tui_wrap(view, (tui_box){rows.y + rows.height + 1, box.x, HINT_ROWS, box.width}, 0,
                     STYLE_PLAIN, choice->hint);
    }
}

bool tui_choose(tui_view *view, tui_chooser *chooser)
{
    tui_list list = {.selected = chooser->selected};
    for (;;) {
        list.count = 0;
        for (size_t i = 0; i < chooser->count; i++)
            list.count += matches(chooser, i);
        draw(view, chooser, &list);
        view->terminal->restless = chooser->has_changed != NULL;
        const uint32_t key = tui_wait(view);
        view->terminal->restless = false;
        chooser->is_stale = key == TUI_RESIZE && chooser->has_changed != NULL &&
                            chooser->has_changed(chooser->context);
        if (key == TUI_ESCAPE || (key == 'q' && chooser->filter == NULL))
            return false;
        /* The first click selects, and a click on the selection chooses it. */
        if (chooser->is_stale || key == TUI_ENTER ||
            (view->clicked != TUI_NOWHERE && (size_t)view->clicked == list.selected)) {
            chooser->selected = choice_in_row(chooser, list.selected);
            return true;
        }
        if (view->clicked != TUI_NOWHERE)
            list.selected = (size_t)view->clicked;
        else if (chooser->filter != NULL && key != TUI_HOME && key != TUI_END &&
                 tui_field_key(chooser->filter, key))
            list.selected = best_kind(chooser);
        else
            tui_list_key(&list, key);
    }
}
