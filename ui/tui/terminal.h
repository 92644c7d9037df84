/* All that the TUI needs of a terminal. curses.c is the real one; tests bring their own. */
#ifndef PLATTER_TUI_TERMINAL_H
#define PLATTER_TUI_TERMINAL_H

#include <stdbool.h>
#include <stdint.h>

/* No meaning rests on a style alone: there is always a word or a mark as well. */
typedef enum {
    STYLE_PLAIN,
    STYLE_STRONG,
    STYLE_SELECTED,
    STYLE_INPUT,
    STYLE_DANGER,
    STYLE_WARNING,
    STYLE_FREE,
    STYLE_MAP,                    /* the first of MAP_STYLES, for the segments of a bar */
    STYLE_SHADED = STYLE_MAP + 8, /* the same again, darker */
    STYLE_COUNT = STYLE_SHADED + 8,
} tui_style;

enum { MAP_STYLES = STYLE_SHADED - STYLE_MAP };

/* Other keys are their Unicode characters. */
enum {
    TUI_NO_KEY = 0,
    TUI_TAB = '\t',
    TUI_ENTER = '\n',
    TUI_ESCAPE = 27,
    TUI_UP = 0x110000,
    TUI_DOWN,
    TUI_LEFT,
    TUI_RIGHT,
    TUI_HOME,
    TUI_END,
    TUI_PAGE_UP,
    TUI_PAGE_DOWN,
    TUI_BACKSPACE,
    TUI_DELETE,
    TUI_BACK_TAB,
    TUI_CLICK,
    TUI_RESIZE,  /* or any other reason to draw again */
    TUI_HANG_UP, /* a signal, or the terminal is gone; every later event is this too */
};

#define TUI_CONTROL(letter) ((letter)&0x1F)

typedef struct {
    uint32_t key;
    int y, x; /* of a click */
} tui_event;

typedef struct tui_terminal tui_terminal;
struct tui_terminal {
    int rows, columns;
    bool unicode;
    void (*erase_all)(tui_terminal *self);
    void (*put)(tui_terminal *self, int y, int x, tui_style style, uint32_t character);
    /* A negative `cursor_y` hides the cursor. */
    void (*show)(tui_terminal *self, int cursor_y, int cursor_x);
    /* Without `wait` it gives TUI_NO_KEY if nothing has happened. */
    tui_event (*next)(tui_terminal *self, bool wait);
    bool restless;          /* waiting gives TUI_RESIZE now and then */
    volatile bool shielded; /* a signal must wait for a safe point, however long that takes */
};

bool tui_curses_open(tui_terminal *terminal, bool colour);
/* Restores the terminal, and gives the signal that ended the session, or 0. */
int tui_curses_close(void);

#endif
