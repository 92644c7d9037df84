/* The screens of check and inspect. Both look at the disk as it is, without pending edits. */
#include "base/common.h"
#include "platter/survey/check.h"
#include "platter/survey/inspect.h"
#include "tui/actions.h"
#include "tui/pager.h"

static void start_page(const tui_session *session, platter_notes *lines)
{
    if (session->current > 0)
        platter_notes_add(lines, PLATTER_NOTE_WARNING,
                          _("This is the disk without the changes that are not written yet."));
}

bool tui_do_check(tui_session *session, platter_error *error)
{
    platter_report report;
    platter_change repairs;
    platter_notes lines = {0};
    platter_change_init(&repairs, session->disk);
    bool ok = platter_check(session->survey, &session->settings, &report, &repairs, error);
    if (ok) {
        const bool mendable = repairs.plan.steps.count > 0 && tui_is_writable(session);
        start_page(session, &lines);
        platter_report_lines(&report, &lines);
        const tui_pager pager = {.title = _("Check"),
                                 .keys = mendable ? _("r: repair   Esc: back") : _("Esc: back"),
                                 .hot_keys = mendable ? "qr" : "q",
                                 .notes = &lines,
                                 .width = 110};
        if (tui_page(&session->view, &pager) == 'r')
            ok = tui_check_can_write_now(session, error) && tui_commit(session, &repairs, error);
    }
    platter_notes_free(&lines);
    platter_report_free(&report);
    platter_change_free(&repairs);
    return ok;
}

static bool show_inspection(tui_session *session, platter_inspection *inspection, bool ok)
{
    platter_notes lines = {0};
    if (ok) {
        start_page(session, &lines);
        platter_inspection_lines(inspection, &lines);
        tui_page(&session->view, &(tui_pager){.title = _("Inspect"),
                                              .keys = _("Esc: back"),
                                              .hot_keys = "q",
                                              .notes = &lines,
                                              .width = 100});
    }
    platter_notes_free(&lines);
    platter_inspection_free(inspection);
    return ok;
}

bool tui_do_inspect(tui_session *session, platter_error *error)
{
    platter_inspection inspection;
    return show_inspection(
        session, &inspection,
        platter_inspect_disk(session->survey, 0, &session->settings, &inspection, error));
}

bool tui_inspect_file(tui_session *session, const platter_place *place, const char *path,
                      platter_error *error)
{
    platter_inspection inspection;
    return show_inspection(
        session, &inspection,
        platter_inspect_file(session->survey, place, path, &session->settings, &inspection, error));
}
