/* The dialog that shows a long task, and lets Esc stop it. */
#ifndef PLATTER_TUI_PROGRESS_H
#define PLATTER_TUI_PROGRESS_H

#include "platter/base/progress.h"
#include "tui/draw.h"

typedef struct {
    tui_view *view;
    const char *title;
    platter_meter meter;
    bool cancelled;
} tui_progress;

/* The watcher's context is `bar`. */
platter_watcher tui_watch(tui_progress *bar, tui_view *view, const char *title);

#endif
