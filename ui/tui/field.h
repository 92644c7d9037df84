/* One line of input: text with line editing, or a choice among words. */
#ifndef PLATTER_TUI_FIELD_H
#define PLATTER_TUI_FIELD_H

#include "tui/draw.h"

typedef struct {
    const char *label;
    const char *placeholder; /* shown while the text is empty */
    bool hidden;
    bool is_path; /* on this machine, so Tab completes it and Ctrl-O browses */
    char text[1024];
    size_t cursor;
    bool offered;               /* the text is a default, which typing replaces */
    const char *const *choices; /* NULL for text */
    size_t choice_count, choice;
} tui_field;

void tui_field_offer(tui_field *field, const char *text);
/* Says whether the key meant anything to the field. */
bool tui_field_key(tui_field *field, uint32_t key);
/* Adds what all the files that start with the text have in common; false if that is nothing. */
bool tui_field_complete(tui_field *field);
void tui_field_draw(tui_view *view, const tui_field *field, int y, int x, int width, bool focused);

#endif
