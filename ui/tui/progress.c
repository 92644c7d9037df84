#include "tui/progress.h"

#include "base/common.h"

static bool show(void *context, platter_phase phase, uint64_t done_bytes, uint64_t total_bytes)
{
    tui_progress *bar = context;
    tui_view *view = bar->view;
    if (!platter_meter_update(&bar->meter, platter_clock_ms(), phase, done_bytes, total_bytes))
        return !bar->cancelled;
    const uint32_t key = view->terminal->next(view->terminal, false).key;
    bar->cancelled |= key == TUI_ESCAPE || key == TUI_HANG_UP;
    tui_begin(view);
    const bool finishing = phase == PLATTER_PHASE_FINISHING;
    const tui_box box = tui_dialog(view, finishing ? 5 : 2, 70, bar->title,
                                   finishing        ? ""
                                   : bar->cancelled ? _("Stopping at a safe point")
                                                    : _("Esc: cancel"));
    if (finishing)
        tui_wrap(
            view, (tui_box){box.y + 3, box.x, 2, box.width}, 0, STYLE_STRONG,
            _("Without an undo record, stopping now would lose the files, so this goes on to its end."));
    const uint64_t done = MIN(done_bytes, total_bytes);
    const tui_segment segments[] = {
        {done, "", STYLE_MAP + 3, false, TUI_NOWHERE, 0},
        {MAX(total_bytes, 1) - done, "", STYLE_FREE, false, TUI_NOWHERE, 0}};
    tui_bar(view, box.y, box.x, box.width, segments, COUNT_OF(segments), 0);
    tui_text(view, box.y + 1, box.x, box.width, STYLE_PLAIN, bar->meter.line);
    view->terminal->show(view->terminal, -1, 0);
    return !bar->cancelled;
}

platter_watcher tui_watch(tui_progress *bar, tui_view *view, const char *title)
{
    /* Short work shows no dialog, and so takes no keys that were typed ahead. */
    *bar = (tui_progress){.view = view, .title = title, .meter.due_ms = platter_clock_ms() + 300};
    return (platter_watcher){show, bar};
}
