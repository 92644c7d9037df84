/* Dialogs that show text: messages, questions, and long reports that scroll. */
#ifndef PLATTER_TUI_PAGER_H
#define PLATTER_TUI_PAGER_H

#include "platter/base/notes.h"
#include "tui/field.h"

typedef struct {
    const char *title;
    const char *keys;           /* for the frame; NULL: any key returns */
    const char *hot_keys;       /* letters that end it, beside Enter and Esc; may be NULL */
    const platter_notes *notes; /* losses are shown as dangers */
    tui_field *answer;          /* may be NULL */

    int width; /* 0: the usual */
} tui_pager;

/* Gives the key that ended it. */
uint32_t tui_page(tui_view *view, const tui_pager *pager);
void tui_show_error(tui_view *view, const platter_error *error);
/* True for y, false for n or Esc. */
bool tui_ask(tui_view *view, const char *title, const char *question);
/* The same below these notes, to which it adds the question. */
bool tui_ask_below(tui_view *view, const char *title, platter_notes *notes, const char *question);
/* True only once the whole word yes has been typed and entered. */
bool tui_confirm(tui_view *view, const char *title, const platter_notes *notes);

#endif
