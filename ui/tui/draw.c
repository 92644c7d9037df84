#include "tui/draw.h"

#include <stdarg.h>
#include <wchar.h>

#include "base/common.h"
#include "platter/base/text.h"

void tui_begin(tui_view *view)
{
    view->terminal->erase_all(view->terminal);
    view->cursor_y = -1;
    view->spot_count = 0;
    if (view->backdrop != NULL)
        view->backdrop(view);
}

static bool show_if_too_small(tui_view *view)
{
    tui_terminal *terminal = view->terminal;
    char text[256];
    if (terminal->columns >= TUI_LEAST_COLUMNS && terminal->rows >= TUI_LEAST_ROWS)
        return false;
    terminal->erase_all(terminal);
    snprintf(
        text, sizeof text,
        _("The terminal is too small: platter needs %d x %d. Enlarge it, or press Ctrl-C to quit."),
        TUI_LEAST_COLUMNS, TUI_LEAST_ROWS);
    tui_wrap(view, (tui_box){0, 0, terminal->rows, terminal->columns}, 0, STYLE_STRONG, text);
    view->cursor_y = -1;
    return true;
}

uint32_t tui_wait(tui_view *view)
{
    const bool too_small = show_if_too_small(view);
    view->terminal->show(view->terminal, view->cursor_y, view->cursor_x);
    const tui_event event = view->terminal->next(view->terminal, true);
    view->hung_up |= event.key == TUI_HANG_UP;
    view->clicked = TUI_NOWHERE;
    for (size_t i = 0; i < view->spot_count && event.key == TUI_CLICK; i++) {
        const tui_box *box = &view->spots[i].box;
        if (event.y == box->y && event.x >= box->x && event.x < box->x + box->width)
            view->clicked = view->spots[i].id;
    }
    const uint32_t key =
        view->clicked >= TUI_SPOT_KEY ? (uint32_t)(view->clicked - TUI_SPOT_KEY) : event.key;
    if (view->clicked >= TUI_SPOT_KEY)
        view->clicked = TUI_NOWHERE;
    return view->hung_up ? TUI_ESCAPE : too_small ? TUI_RESIZE : key;
}

void tui_spot(tui_view *view, int y, int x, int width, int id)
{
    if (view->spot_count == COUNT_OF(view->spots))
        return;
    view->spots[view->spot_count].box = (tui_box){y, x, 1, width};
    view->spots[view->spot_count++].id = id;
}

/* Takes the next character as it will be shown, and gives its width. */
static int take(const tui_view *view, const char **text, uint32_t *character)
{
    *character = platter_text_next(text);
    const int width =
        platter_text_is_control(*character) || (*character >= 0x80 && !view->terminal->unicode)
            ? -1
            : wcwidth((wchar_t)*character);
    if (width < 0)
        *character = '?';
    return width < 0 ? 1 : width;
}

int tui_width(const tui_view *view, const char *text)
{
    int width = 0;
    for (uint32_t character; *text != '\0';)
        width += take(view, &text, &character);
    return width;
}

static void put(tui_view *view, int y, int x, int width, tui_style style, uint32_t character)
{
    tui_terminal *terminal = view->terminal;
    if (y >= 0 && y < terminal->rows && x >= 0 && x + MAX(width, 1) <= terminal->columns)
        terminal->put(terminal, y, x, style, character);
}

static int put_span(tui_view *view, int y, int x, int width, tui_style style, const char *text,
                    const char *end)
{
    int used = 0;
    while (text < end) {
        uint32_t character;
        const int columns = take(view, &text, &character);
        if (used + columns > width)
            break;
        put(view, y, x + used, columns, style, character);
        used += columns;
    }
    return used;
}

int tui_text(tui_view *view, int y, int x, int width, tui_style style, const char *text)
{
    const bool clipped = width > 0 && tui_width(view, text) > width;
    const int used = put_span(view, y, x, width - clipped, style, text, text + strlen(text));
    if (clipped)
        put(view, y, x + used, 1, style, view->terminal->unicode ? 0x2026 : '~');
    return used + clipped;
}

int tui_print(tui_view *view, int y, int x, int width, tui_style style, const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return tui_text(view, y, x, width, style, text);
}

void tui_text_right(tui_view *view, int y, int x, int width, tui_style style, const char *text)
{
    const int padding = MAX(0, width - tui_width(view, text));
    tui_text(view, y, x + padding, width - padding, style, text);
}

void tui_fill(tui_view *view, int y, int x, int width, tui_style style, uint32_t character)
{
    for (int i = 0; i < width; i++)
        put(view, y, x + i, 1, style, character);
}

/* Where a line that starts at `text` ends: at a space, or after a wide character. */
static const char *line_end(const tui_view *view, const char *text, int width)
{
    const char *at = text, *chance = NULL;
    for (int used = 0; *at != '\0';) {
        const char *start = at;
        uint32_t character;
        const int columns = take(view, &at, &character);
        if (character == ' ' && used > 0)
            chance = start;
        used += columns;
        if (used > width && start > text)
            return chance != NULL ? chance : start;
        if (columns == 2)
            chance = at;
    }
    return at;
}

int tui_wrap(tui_view *view, tui_box box, int skip, tui_style style, const char *text)
{
    /* Later lines keep the indentation of the first. */
    const int indent = MIN((int)strspn(text, " "), box.width / 2);
    int line = 0;
    do {
        const int margin = line > 0 ? indent : 0;
        const char *end = line_end(view, text, box.width - margin);
        if (line >= skip && line - skip < box.height)
            put_span(view, box.y + line - skip, box.x + margin, box.width - margin, style, text,
                     end);
        text = end + strspn(end, " ");
        line++;
    } while (*text != '\0');
    return line;
}

void tui_keys(tui_view *view, int y, int x, int width, tui_style style, const char *keys)
{
    tui_text(view, y, x, width, style, keys);
    for (const char *item = keys, *next; item != NULL; item = next) {
        next = strstr(item, "   ");
        next = next != NULL ? next + strspn(next, " ") : NULL;
        const int key = strncmp(item, "Enter", 5) == 0 ? TUI_ENTER
                        : strncmp(item, "Esc", 3) == 0 ? TUI_ESCAPE
                        : *item != '\0' &&
                                (item[1] == ':' || item[1] == ' ' || (item[1] & 0x80) != 0) &&
                                (*item & 0x80) == 0
                            ? *item
                            : 0;
        const int rest = tui_width(view, item);
        if (key != 0)
            tui_spot(view, y, x + tui_width(view, keys) - rest,
                     rest - (next != NULL ? tui_width(view, next) + 3 : 0), TUI_SPOT_KEY + key);
    }
}

int tui_dialog_width(const tui_view *view, int width)
{
    return MAX(1, MIN(width, view->terminal->columns - 4));
}

tui_box tui_dialog(tui_view *view, int height, int width, const char *title, const char *keys)
{
    static const uint32_t frames[2][6] = {{'+', '+', '+', '+', '-', '|'},
                                          {0x250C, 0x2510, 0x2514, 0x2518, 0x2500, 0x2502}};
    const tui_terminal *terminal = view->terminal;
    const uint32_t *frame = frames[terminal->unicode];
    tui_box box = {.height = MAX(1, MIN(height, terminal->rows - 2)),
                   .width = tui_dialog_width(view, width)};
    box.y = (terminal->rows - box.height) / 2;
    box.x = (terminal->columns - box.width) / 2;
    for (int row = -1; row <= box.height; row++) {
        const int edge = row < 0 ? 0 : row == box.height ? 2 : -1;
        /* A margin, so that nothing behind seems to run into the frame. */
        tui_fill(view, box.y + row, box.x - 4, box.width + 8, STYLE_PLAIN, ' ');
        tui_fill(view, box.y + row, box.x - 1, box.width + 2, STYLE_PLAIN,
                 edge < 0 ? ' ' : frame[4]);
        put(view, box.y + row, box.x - 2, 1, STYLE_PLAIN, frame[edge < 0 ? 5 : edge]);
        put(view, box.y + row, box.x + box.width + 1, 1, STYLE_PLAIN,
            frame[edge < 0 ? 5 : edge + 1]);
    }
    tui_print(view, box.y - 1, box.x, box.width, STYLE_STRONG, " %s ", title);
    view->spot_count = 0;
    if (keys[0])
        tui_fill(view, box.y + box.height, box.x, MIN(tui_width(view, keys) + 2, box.width),
                 STYLE_PLAIN, ' ');
    tui_keys(view, box.y + box.height, box.x + 1, box.width - 1, STYLE_PLAIN, keys);
    view->cursor_y = -1;
    return box;
}

void tui_bar(tui_view *view, int y, int x, int width, const tui_segment *segments, size_t count,
             int least)
{
    double total = 0, before = 0;
    for (size_t i = 0; i < count; i++)
        total += (double)segments[i].size;
    width -= 2;
    least = count > 0 ? MIN(least, width / (int)count) : 0;
    put(view, y, x++, 1, STYLE_PLAIN, '[');
    put(view, y, x + width, 1, STYLE_PLAIN, ']');
    for (int i = 0, start = 0, end; i < (int)count && total > 0; i++, start = end) {
        const tui_segment *segment = &segments[i];
        before += (double)segment->size;
        end = (i + 1) * least + (int)(before / total * (width - least * (int)count) + 0.001);
        const int divider = i > 0 && end - start > 1, room = end - start - divider;
        if (divider)
            put(view, y, x + start, 1, STYLE_PLAIN, view->terminal->unicode ? 0x2502 : '|');
        tui_fill(view, y, x + start + divider, room, segment->style,
                 segment->style == STYLE_FREE ? '.' : ' ');
        const int shaded = segment->used == 0
                               ? 0
                               : MAX(1, (int)((double)MIN(segment->used, segment->size) /
                                                  (double)segment->size * room +
                                              0.5));
        const tui_style shade = (tui_style)(segment->style + MAP_STYLES);
        const char *end_of_text = segment->text + strlen(segment->text);
        /* The first digits of a number would pass for another number. */
        if ((int)strspn(segment->text, "0123456789") > room)
            end_of_text = segment->text;
        put_span(view, y, x + start + divider, room, segment->style, segment->text, end_of_text);
        if (shaded > 0) {
            tui_fill(view, y, x + start + divider, MIN(shaded, room), shade,
                     view->terminal->unicode ? 0x2591 : '=');
            put_span(view, y, x + start + divider, MIN(shaded, room), shade, segment->text,
                     end_of_text);
        }
        if (segment->marked)
            tui_fill(view, y + 1, x + MIN(start + divider, width - 1), MAX(room, 1), STYLE_STRONG,
                     '^');
        if (segment->id != TUI_NOWHERE)
            tui_spot(view, y, x + start, end - start, segment->id);
    }
}
