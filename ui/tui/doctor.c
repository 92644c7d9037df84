/* The screens of check and inspect. Both look at the disk as it is, without pending edits. */
#include "base/common.h"
#include "platter/survey/check.h"
#include "platter/survey/inspect.h"
#include "tui/actions.h"
#include "tui/pager.h"

static void start_page(const tui_session *session, platter_notes *lines)
{
    if (session->job.pending > 0)
        platter_notes_add(lines, PLATTER_NOTE_WARNING,
                          _("This is the disk without the changes that are not written yet."));
}

void tui_add_with_keys(platter_notes *lines, const platter_note *note)
{
    static const struct {
        const char *command;
        char key; /* 0: none does the same */
    } keys[] = {{"check --repair --geometry", 'g'},
                {"check --repair", 'r'},
                {"rescue", '/'},
                {"undo", 'Z'},
                {"get", 'o'},
                {"set ", 'b'},
                {"boot DISK -p N --oem", 0},
                {"boot", 'e'},
                {"create --", 0},
                {"create", '2'},
                {"mkfs", 'f'},
                {"retranslate", 'g'},
                {"resize", 'r'},
                {"move", '>'}};
    for (const char *at = note->text; (at = strstr(at, "platter ")) != NULL; at++) {
        for (size_t i = 0; i < COUNT_OF(keys); i++) {
            if (strncmp(at + 8, keys[i].command, strlen(keys[i].command)) != 0)
                continue;
            if (keys[i].key == 0)
                break;
            const bool quoted = at > note->text && at[-1] == '\'';
            const char *rest = at + strcspn(at, "'");
            platter_notes_add(lines, note->kind, "%.*s%s%s", (int)(at - note->text) - quoted,
                              note->text, platter_word_format(_("the key %c"), keys[i].key).text,
                              rest + (*rest != '\0'));
            return;
        }
    }
    platter_notes_add(lines, note->kind, "%s", note->text);
}

bool tui_do_check(tui_session *session, platter_error *error)
{
    platter_report report;
    platter_notes lines = {0};
    bool ok = platter_check(session->job.real, &session->job.settings, &report, error);
    if (ok) {
        const bool mendable = report.has_repairs && tui_is_writable(session);
        start_page(session, &lines);
        platter_notes plain = {0};
        platter_report_lines(&report, &plain);
        for (size_t i = 0; i < plain.lines.count; i++)
            tui_add_with_keys(&lines, &plain.lines.items[i]);
        platter_notes_free(&plain);
        const tui_pager pager = {.title = _("Check"),
                                 .keys = mendable ? _("r: repair   Esc: back") : _("Esc: back"),
                                 .hot_keys = mendable ? "qr" : "q",
                                 .notes = &lines,
                                 .width = 110};
        if (tui_page(&session->view, &pager) == 'r')
            ok = tui_check_can_write_now(session, error) &&
                 tui_request(session, &(platter_request){.verb = PLATTER_DO_REPAIR}, error) &&
                 tui_write_alone(session, error);
    }
    platter_notes_free(&lines);
    platter_report_free(&report);
    return ok;
}

static bool show_inspection(tui_session *session, platter_inspection *inspection, bool whole_disk,
                            bool ok)
{
    platter_notes lines = {0};
    if (ok) {
        if (whole_disk)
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
        session, &inspection, true,
        platter_inspect_disk(session->job.real, 0, &session->job.settings, &inspection, error));
}

bool tui_inspect_file(tui_session *session, const platter_place *place, const char *path,
                      platter_error *error)
{
    platter_inspection inspection;
    return show_inspection(session, &inspection, false,
                           platter_inspect_file(session->job.survey, place, path,
                                                &session->job.settings, &inspection, error));
}
