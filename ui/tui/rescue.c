/* Searching for lost volumes, looking into them, and giving them a table. */
#include "base/common.h"
#include "tui/actions.h"
#include "tui/pager.h"

static bool look_into(tui_session *session, const platter_find *find, platter_error *error)
{
    platter_place place = {.volume = &find->volume};
    if (!platter_volume_has_files(&find->volume))
        return platter_fail(error,
                            _("%s holds %s, and platter handles files only on FAT and exFAT"),
                            platter_place_name(NULL).text, platter_volume_title(&find->volume));
    const bool ok =
        platter_find_view(find, &place.region, error) && tui_browse_volume(session, &place, error);
    platter_disk_close(place.region.disk, NULL);
    return ok;
}

static bool offer(tui_session *session, const platter_search *search, const platter_notes *report,
                  tui_choice *choices, platter_error *error)
{
    const size_t count = search->finds.count;
    tui_chooser chooser = {.title = _("Rescue"), .choices = choices, .count = count + 2};
    for (size_t i = 0; i < count; i++) {
        const platter_find *find = &search->finds.items[i];
        snprintf(choices[i].text, sizeof choices->text, "%12ju %10s  %.300s",
                 find->lead.offset_bytes / session->job.disk->sector_bytes,
                 platter_size_format(find->lead.size_bytes).text,
                 platter_volume_name(&find->volume).text);
        choices[i].hint =
            _("Its first sector and its size. Enter shows its files; nothing is written.");
    }
    snprintf(choices[count].text, sizeof choices->text, "%s", _("Show how they were found"));
    snprintf(choices[count + 1].text, sizeof choices->text, "%s", _("Make a table for them"));
    choices[count + 1].hint = _("It is pending until W writes it.");
    while (tui_choose(&session->view, &chooser)) {
        if (chooser.selected > count)
            return tui_request(session, &(platter_request){PLATTER_DO_RESCUE, .search = search},
                               error);
        if (chooser.selected == count)
            tui_page(&session->view, &(tui_pager){.title = _("Rescue"), .notes = report});
        else if (!look_into(session, &search->finds.items[chooser.selected], error))
            tui_show_error(&session->view, error);
    }
    return true;
}

bool tui_do_rescue(tui_session *session, platter_error *error)
{
    platter_notes report = {0};
    tui_start_task(session, _("Rescue"));
    const platter_search *search = platter_job_search(&session->job, error);
    tui_go_to(session, session->job.pending);
    if (search == NULL)
        return error->kind == PLATTER_ERROR_CANCELLED;
    tui_choice *choices = calloc(search->finds.count + 2, sizeof *choices);
    platter_search_lines(search, &report);
    const bool ok = (choices != NULL || platter_fail_memory(error)) &&
                    (search->finds.count > 0 || platter_fail(error, _("no volume was found"))) &&
                    offer(session, search, &report, choices, error);
    platter_notes_free(&report);
    free(choices);
    return ok;
}
