#include "tui/form.h"

#include "base/common.h"
#include "tui/pane.h"

enum { FORM_WIDTH = 76, NOTE_ROWS = 3 };

static void draw(tui_view *view, tui_form *form, const char *mistake)
{
    int rows = 0, label_width = 0;
    for (size_t i = 0; i < form->field_count; i++)
        label_width = MAX(label_width, tui_width(view, form->fields[i].label) + 4);
    const int height = (int)form->field_count + 1 + MAX(form->body_rows, NOTE_ROWS);
    tui_begin(view);
    const tui_box box = tui_dialog(
        view, height, FORM_WIDTH, form->title,
        form->fields[form->focus].is_path
            ? _("Enter: accept   Esc: cancel   Tab: complete   Ctrl-O: browse")
        : form->field_count > 1 ? _("Enter: accept   Esc: cancel   Arrows: move and change")
                                : _("Enter: accept   Esc: cancel"));
    for (size_t i = 0; i < form->field_count; i++) {
        const tui_field *field = &form->fields[i];
        if (field->hidden)
            continue;
        tui_print(view, box.y + rows, box.x, label_width, STYLE_PLAIN, "%c %s",
                  i == form->focus ? '>' : ' ', field->label);
        tui_field_draw(view, field, box.y + rows, box.x + label_width, box.width - label_width,
                       i == form->focus);
        tui_spot(view, box.y + rows++, box.x, box.width, (int)i);
    }
    const int above = (int)form->field_count + 1;
    const tui_box body = {box.y + above, box.x, box.height - above, box.width};
    char text[sizeof(platter_error) + 64];
    if (mistake != NULL) {
        snprintf(text, sizeof text, "! %s", mistake);
        tui_wrap(view, body, 0, STYLE_DANGER, text);
    } else if (form->draw_body != NULL) {
        form->draw_body(form, view, body);
    } else if (form->note != NULL) {
        tui_wrap(view, body, 0, STYLE_PLAIN, form->note);
    }
}

static void move_focus(tui_form *form, bool forwards)
{
    do
        form->focus = (form->focus + (forwards ? 1 : form->field_count - 1)) % form->field_count;
    while (form->fields[form->focus].hidden);
}

/* Says whether the field took the key. */
static bool edit_field(tui_view *view, tui_field *field, uint32_t key)
{
    if (key == TUI_TAB)
        return tui_field_complete(field);
    if (key == TUI_CONTROL('O'))
        return tui_browse_for(view, field);
    return key != TUI_UP && key != TUI_DOWN && key != TUI_BACK_TAB && key != TUI_ENTER &&
           tui_field_key(field, key);
}

bool tui_form_run(tui_view *view, tui_form *form)
{
    platter_error error;
    bool valid = form->update == NULL || form->update(form, &error), refused = false;
    for (;;) {
        draw(view, form, !valid || refused ? error.message : NULL);
        uint32_t key = tui_wait(view);
        if (key == TUI_ESCAPE)
            return false;
        if (key == TUI_CLICK && view->clicked != TUI_NOWHERE) {
            /* A click on the focused choice turns it. */
            if (form->focus == (size_t)view->clicked && form->fields[form->focus].choices != NULL)
                key = TUI_RIGHT;
            form->focus = (size_t)view->clicked;
        }
        if (form->take_key != NULL && form->take_key(form, key)) {
            valid = true;
            refused = false;
        } else if (edit_field(view, &form->fields[form->focus], key)) {
            valid = form->update == NULL || form->update(form, &error);
            refused = false;
        } else if (key == TUI_UP || key == TUI_DOWN || key == TUI_TAB || key == TUI_BACK_TAB) {
            move_focus(form, key == TUI_DOWN || key == TUI_TAB);
        } else if (key == TUI_ENTER && valid) {
            refused = form->accept != NULL && !form->accept(form, &error);
            if (!refused)
                return true;
        }
    }
}
