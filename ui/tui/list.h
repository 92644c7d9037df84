/* Lists: a selection that scrolls, and a dialog for choosing from one. */
#ifndef PLATTER_TUI_LIST_H
#define PLATTER_TUI_LIST_H

#include "tui/field.h"

typedef struct {
    size_t count, selected, top;
    int height;
} tui_list;

/* Handles the keys that move, and says whether this was one. */
bool tui_list_key(tui_list *list, uint32_t key);
/* Scrolls the selection into a box, and marks in the column to its right that there is more. */
void tui_list_place(tui_list *list, tui_view *view, tui_box box);

typedef struct {
    char text[400];
    const char *hint; /* shown while it is selected; may be NULL */
} tui_choice;

typedef struct {
    const char *title;
    const tui_choice *choices;
    size_t count;
    size_t selected;   /* at first, and in the end; `count` if only the filter's text was entered */
    tui_field *filter; /* may be NULL; otherwise typing narrows the list */
    /* Optional: is asked now and then. If it says so the chooser returns true, with `is_stale`. */
    bool (*has_changed)(void *context);
    void *context;
    bool is_stale;
} tui_chooser;

bool tui_choose(tui_view *view, tui_chooser *chooser);

#endif
