/* A list of the files in one folder, of this machine or of a volume. */
#ifndef PLATTER_TUI_PANE_H
#define PLATTER_TUI_PANE_H

#include "platter/base/list.h"
#include "tui/list.h"

typedef struct {
    char *name;
    uint64_t size_bytes;
    uint8_t attributes;
    bool is_folder, marked;
} tui_item;

typedef struct {
    char folder[4096]; /* ends in a slash */
    char wanted[1024]; /* the name to select when it has been read */
    PLATTER_LIST(tui_item) items;
    tui_list list;
    char footer[200];
    int first_spot; /* the mouse's id for its first item */
} tui_pane;

/* Reading a folder: clear, add each item, and finish. */
void tui_pane_clear(tui_pane *pane);
bool tui_pane_add(tui_pane *pane, const char *name, tui_item item, platter_error *error);
void tui_pane_finish(tui_pane *pane);
/* All three, for this machine; a pane without a folder gets the working one. A failure is shown in
 * the footer. */
void tui_pane_read_local(tui_pane *pane);
/* NULL in an empty folder. */
tui_item *tui_pane_selected(const tui_pane *pane);
/* Goes into the selected folder or up, if the key asks for that. Then it is to be read again. */
bool tui_pane_travel(tui_pane *pane, uint32_t key);
/* Turns a click on an item into a selection, or on the selected one into Enter. */
uint32_t tui_pane_click(tui_pane *pane, const tui_view *view, uint32_t key);
void tui_pane_draw(tui_view *view, tui_pane *pane, tui_box box, const char *title, bool focused);

/* Lets the user pick a path for a field. False if it takes none. */
bool tui_browse_for(tui_view *view, tui_field *field);

#endif
