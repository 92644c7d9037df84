/* Drawing text and frames, and waiting for the user. Text may hold anything: it is clipped to its
 * room, and what the terminal cannot show becomes a question mark. */
#ifndef PLATTER_TUI_DRAW_H
#define PLATTER_TUI_DRAW_H

#include <stddef.h>

#include "platter/base/error.h"
#include "tui/terminal.h"

enum { TUI_LEAST_COLUMNS = 60, TUI_LEAST_ROWS = 20, TUI_NOWHERE = -1 };
/* A click on a spot with this id plus a key is that key. */
enum { TUI_SPOT_KEY = 1 << 24 };

typedef struct {
    int y, x, height, width;
} tui_box;

typedef struct tui_view tui_view;
struct tui_view {
    tui_terminal *terminal;
    void (*backdrop)(tui_view *view); /* what lies behind dialogs; may be NULL */
    int cursor_y, cursor_x;
    struct {
        tui_box box;
        int id;
    } spots[1024]; /* what the mouse can click */
    size_t spot_count;
    int clicked; /* the id under the last click, or TUI_NOWHERE */
    bool hung_up;
};

/* Starts a picture with the backdrop. */
void tui_begin(tui_view *view);
/* Shows the picture and gives the next key. While the terminal is too small it shows a notice
 * and takes no keys. After a hang-up every key is TUI_ESCAPE. */
uint32_t tui_wait(tui_view *view);
void tui_spot(tui_view *view, int y, int x, int width, int id);

int tui_width(const tui_view *view, const char *text);
/* These give the columns that they used. */
int tui_text(tui_view *view, int y, int x, int width, tui_style style, const char *text);
int tui_print(tui_view *view, int y, int x, int width, tui_style style, const char *format, ...)
    PLATTER_PRINTF(6, 7);
void tui_text_right(tui_view *view, int y, int x, int width, tui_style style, const char *text);
void tui_fill(tui_view *view, int y, int x, int width, tui_style style, uint32_t character);
/* A line like "Enter: accept   d: delete", whose items can be clicked. */
void tui_keys(tui_view *view, int y, int x, int width, tui_style style, const char *keys);
/* Wraps text into a box, leaving out its first `skip` lines, and gives the lines that all of it
 * takes. A box of no height only measures. */
int tui_wrap(tui_view *view, tui_box box, int skip, tui_style style, const char *text);
/* Clears and frames room in the middle of the screen, and gives the inside, which may be less than
 * was asked for. Earlier spots are forgotten. */
tui_box tui_dialog(tui_view *view, int height, int width, const char *title, const char *keys);
/* The inside width that a dialog of this width gets. */
int tui_dialog_width(const tui_view *view, int width);

/* A stretch of a proportional bar. */
typedef struct {
    uint64_t size;
    char text[64];
    tui_style style;
    bool marked;   /* with a line beneath */
    int id;        /* for the mouse */
    uint64_t used; /* of its size; so much is shaded */
} tui_segment;

/* Each segment gets a share of the width, and no less than `least` columns where there is room. */
void tui_bar(tui_view *view, int y, int x, int width, const tui_segment *segments, size_t count,
             int least);

#endif
