#include "tui/field.h"

#include <glob.h>

#include "base/common.h"
#include "platter/base/text.h"

void tui_field_offer(tui_field *field, const char *text)
{
    snprintf(field->text, sizeof field->text, "%s", text);
    field->cursor = strlen(field->text);
    field->offered = field->cursor > 0;
}

static size_t step(const tui_field *field, size_t at, bool forwards)
{
    if (forwards ? field->text[at] == '\0' : at == 0)
        return at;
    do
        at = forwards ? at + 1 : at - 1;
    while (at > 0 && (field->text[at] & 0xC0) == 0x80);
    return at;
}

static size_t word_start(const tui_field *field)
{
    size_t at = step(field, field->cursor, false);
    while (at > 0 && field->text[at - 1] != ' ' && field->text[at - 1] != '/')
        at--;
    return at;
}

static void replace(tui_field *field, size_t start, size_t end, const char *bytes, size_t length)
{
    const size_t rest = strlen(field->text + end) + 1;
    if (start + length + rest > sizeof field->text)
        return;
    memmove(field->text + start + length, field->text + end, rest);
    memcpy(field->text + start, bytes, length);
    field->cursor = start + length;
}

static bool edit(tui_field *field, uint32_t key)
{
    const size_t at = field->cursor, length = strlen(field->text);
    char bytes[4];
    if (key == TUI_LEFT || key == TUI_RIGHT)
        field->cursor = step(field, at, key == TUI_RIGHT);
    else if (key == TUI_HOME || key == TUI_CONTROL('A'))
        field->cursor = 0;
    else if (key == TUI_END || key == TUI_CONTROL('E'))
        field->cursor = length;
    else if (key == TUI_BACKSPACE)
        replace(field, step(field, at, false), at, "", 0);
    else if (key == TUI_DELETE || key == TUI_CONTROL('D'))
        replace(field, at, step(field, at, true), "", 0);
    else if (key == TUI_CONTROL('U'))
        replace(field, 0, at, "", 0);
    else if (key == TUI_CONTROL('K'))
        replace(field, at, length, "", 0);
    else if (key == TUI_CONTROL('W'))
        replace(field, word_start(field), at, "", 0);
    else if (key < TUI_UP && !platter_text_is_control(key))
        replace(field, field->offered ? 0 : at, field->offered ? length : at, bytes,
                platter_text_encode(key, bytes));
    else
        return false;
    field->offered = false;
    return true;
}

bool tui_field_complete(tui_field *field)
{
    char pattern[sizeof field->text + 1];
    glob_t found;
    const size_t length = strlen(field->text), typed = strlen(platter_text_last_name(field->text));
    snprintf(pattern, sizeof pattern, "%s*", field->text);
    if (!field->is_path || field->offered || length == 0 || strpbrk(field->text, "*?[\\") != NULL ||
        glob(pattern, GLOB_MARK | GLOB_TILDE, NULL, &found) != 0)
        return false;
    const char *first = found.gl_pathv[0], *name = first + strlen(first) - 1;
    while (name > first && name[-1] != '/')
        name--;
    size_t common = strlen(first);
    for (size_t i = 1; i < found.gl_pathc; i++)
        while (strncmp(first, found.gl_pathv[i], common) != 0 ||
               (common > 0 && (first[common] & 0xC0) == 0x80))
            common--;
    const size_t known = (size_t)(name - first) + typed;
    const bool adds =
        common > known && strncmp(name, platter_text_last_name(field->text), typed) == 0;
    if (adds)
        replace(field, length, length, first + known, common - known);
    globfree(&found);
    return adds;
}

static bool choose(tui_field *field, uint32_t key)
{
    const size_t count = field->choice_count;
    for (size_t distance = 1; distance <= count; distance++) {
        const size_t index =
            (field->choice + (key == TUI_LEFT ? count - distance : distance)) % count;
        const char *name = field->choices[index];
        if (key == TUI_LEFT || key == TUI_RIGHT || key == ' ' ||
            platter_text_upper(key) == platter_text_upper(platter_text_next(&name))) {
            field->choice = index;
            return true;
        }
    }
    return false;
}

bool tui_field_key(tui_field *field, uint32_t key)
{
    return field->choices != NULL ? choose(field, key) : edit(field, key);
}

/* All the choices side by side if they fit, and otherwise the chosen one between arrows. */
static void draw_choices(tui_view *view, const tui_field *field, int y, int x, int width,
                         bool focused)
{
    int needed = 0;
    for (size_t i = 0; i < field->choice_count; i++)
        needed += tui_width(view, field->choices[i]) + 2;
    const tui_style chosen = focused ? STYLE_SELECTED : STYLE_STRONG;
    if (needed > width)
        tui_print(view, y, x, width, chosen, "< %s >", field->choices[field->choice]);
    for (size_t i = 0; i < field->choice_count && needed <= width; i++)
        x += tui_print(view, y, x, width, i == field->choice ? chosen : STYLE_PLAIN,
                       i == field->choice ? "<%s>" : " %s ", field->choices[i]);
}

void tui_field_draw(tui_view *view, const tui_field *field, int y, int x, int width, bool focused)
{
    if (field->choices != NULL) {
        draw_choices(view, field, y, x, width, focused);
        return;
    }
    /* Long text scrolls to keep the cursor in sight. */
    const int after = tui_width(view, field->text + field->cursor);
    size_t first = 0;
    while (first < field->cursor && tui_width(view, field->text + first) - after > width - 4)
        first = step(field, first, true);
    tui_text(view, y, x, 1, STYLE_PLAIN, "[");
    tui_fill(view, y, x + 1, width - 2, focused ? STYLE_INPUT : STYLE_PLAIN, ' ');
    tui_text(view, y, x + width - 1, 1, STYLE_PLAIN, "]");
    tui_text(view, y, x + 1, width - 2,
             !focused         ? STYLE_STRONG
             : field->offered ? STYLE_SELECTED
                              : STYLE_INPUT,
             field->text + first);
    if (field->text[0] == '\0' && field->placeholder != NULL)
        tui_print(view, y, x + 1, width - 2, focused ? STYLE_INPUT : STYLE_PLAIN, "(%s)",
                  field->placeholder);
    if (!focused)
        return;
    view->cursor_y = y;
    view->cursor_x = x + 1 + tui_width(view, field->text + first) - after;
}
