/* Searching for lost volumes, looking into them, and giving them a table. */
#include "base/common.h"
#include "tui/actions.h"
#include "tui/pager.h"

static bool look_into(tui_session *session, const platter_search *search, size_t index,
                      platter_error *error)
{
    platter_found found;
    platter_search_at(search, index, &found);
    platter_place place = {.volume = found.volume};
    if (!platter_volume_has_files(found.volume))
        return platter_fail(error,
                            _("%s holds %s, and platter handles files only on FAT and exFAT"),
                            platter_place_name(NULL).text, platter_volume_title(found.volume));
    const bool ok = platter_search_view(search, index, &place.region, error) &&
                    tui_browse_volume(session, &place, error);
    platter_disk_close(place.region.disk, NULL);
    return ok;
}

static bool offer(tui_session *session, const platter_search *search, size_t count,
                  const platter_notes *report, tui_choice *choices, platter_error *error)
{
    tui_chooser chooser = {.title = _("Rescue"), .choices = choices, .count = count + 2};
    platter_found found;
    for (size_t i = 0; platter_search_at(search, i, &found); i++) {
        snprintf(choices[i].text, sizeof choices->text, "%12ju %10s  %.300s", found.start_lba,
                 platter_size_format(found.sector_count * session->job.disk->sector_bytes).text,
                 platter_volume_name(found.volume).text);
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
        else if (!look_into(session, search, chooser.selected, error))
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
    size_t count = 0;
    while (platter_search_at(search, count, &(platter_found){0}))
        count++;
    tui_choice *choices = calloc(count + 2, sizeof *choices);
    platter_search_lines(search, &report);
    const bool ok = (choices != NULL || platter_fail_memory(error)) &&
                    (count > 0 || platter_fail(error, _("no volume was found"))) &&
                    offer(session, search, count, &report, choices, error);
    platter_notes_free(&report);
    free(choices);
    return ok;
}
