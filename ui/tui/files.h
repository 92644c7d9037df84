/* The file browser: this machine and a volume, side by side. */
#ifndef PLATTER_TUI_FILES_H
#define PLATTER_TUI_FILES_H

#include "platter/job/copy.h"
#include "tui/actions.h"
#include "tui/pane.h"

typedef struct tui_browser {
    tui_session *session;
    platter_phrase title; /* of the volume */

    const platter_place *foreign; /* a volume that is in no table, and is only read; or NULL */
    uint64_t offset_bytes;        /* of the volume, by which it is found again after each change */
    tui_pane local, volume, *focus;
    platter_paths chosen; /* the marked items of the focused pane, or else the selected one */
} tui_browser;

/* The volume as what is pending leaves it. */
bool tui_browser_place(const tui_browser *state, platter_place *place, platter_error *error);
/* For reading. */
platter_files *tui_browser_open(const tui_browser *state, platter_place *place,
                                platter_error *error);
/* Acts on the chosen items, or on the folder, as the key says. */
bool tui_browser_act(tui_browser *state, uint32_t key, platter_error *error);

#endif
