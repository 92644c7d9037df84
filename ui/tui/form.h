/* A dialog of fields. Enter accepts it as it stands and Esc leaves it; mistakes show in place. */
#ifndef PLATTER_TUI_FORM_H
#define PLATTER_TUI_FORM_H

#include "tui/field.h"

typedef struct tui_form tui_form;
struct tui_form {
    const char *title;
    tui_field *fields;
    size_t field_count;
    size_t focus;
    const char *note; /* shown below the fields, unless there is a body */
    int body_rows;
    void (*draw_body)(tui_form *form, tui_view *view, tui_box box);
    /* Optional: after every change. While it fails, its message replaces the body. */
    bool (*update)(tui_form *form, platter_error *error);
    /* Optional: gets each key first, and says whether it has made the fields right with it. */
    bool (*take_key)(tui_form *form, uint32_t key);
    /* Optional: on Enter. If it fails, the form stays open. */
    bool (*accept)(tui_form *form, platter_error *error);
    void *context;
};

bool tui_form_run(tui_view *view, tui_form *form);

#endif
