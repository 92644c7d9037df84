/* Searching for lost volumes, looking into them, and giving them a table. */
#include "base/common.h"
#include "tui/actions.h"
#include "tui/form.h"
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

typedef enum { ITEM_TAKE, ITEM_REPORT, ITEM_RANGE, ITEM_TABLE } extra_item;

/* The finds come first, and then the items from `first_extra` on. */
typedef struct {
    tui_session *session;
    platter_search *search;
    tui_choice *choices;
    size_t count;
    extra_item first_extra;
} rescuing;

static void list_choices(rescuing *state)
{
    static const struct {
        const char *text, *hint;
    } extras[] = {
        {N_("Take one that is left out..."), N_("Volumes that overlap cannot both have an entry.")},
        {N_("Show how they were found"), NULL},
        {N_("Search a range..."), N_("Every sector of it is read, which finds more.")},
        {N_("Make a table for them"), N_("It is pending until W writes it.")}};
    const uint32_t sector_bytes = state->session->job.disk->sector_bytes;
    platter_found found;
    state->first_extra = ITEM_REPORT;
    for (size_t i = 0; platter_search_at(state->search, i, &found); i++) {
        const bool is_left_out = found.has_rival && !found.is_chosen;
        snprintf(state->choices[i].text, sizeof state->choices->text, "%12ju %10s  %.300s  %s",
                 found.start_lba, platter_size_format(found.sector_count * sector_bytes).text,
                 platter_volume_name(found.volume).text, is_left_out ? _("(left out)") : "");
        state->choices[i].hint =
            _("Its first sector and its size. Enter shows its files; nothing is written.");
        state->first_extra = is_left_out ? ITEM_TAKE : state->first_extra;
    }
    for (size_t i = state->first_extra; i < COUNT_OF(extras); i++) {
        tui_choice *choice = &state->choices[state->count + i - state->first_extra];
        snprintf(choice->text, sizeof choice->text, "%s", _(extras[i].text));
        choice->hint = extras[i].hint != NULL ? _(extras[i].hint) : NULL;
    }
}

static void take_another(rescuing *state)
{
    tui_chooser chooser = {
        .title = _("Take which one?"), .choices = state->choices, .count = state->count};
    platter_found found;
    for (size_t i = state->count; i-- > 0;) {
        state->choices[i].hint = _("Those that it overlaps are then left out.");
        if (platter_search_at(state->search, i, &found) && found.has_rival && !found.is_chosen)
            chooser.selected = i;
    }
    if (tui_choose(&state->session->view, &chooser))
        (void)platter_search_choose(state->search, chooser.selected);
}

static void show_report(const rescuing *state)
{
    platter_notes report = {0};
    platter_search_lines(state->search, &report);
    tui_page(&state->session->view, &(tui_pager){.title = _("Rescue"), .notes = &report});
    platter_notes_free(&report);
}

/* Keeps the last search if this one fails. */
static bool search(rescuing *state, const char *start, const char *size, platter_error *error)
{
    tui_session *session = state->session;
    size_t count = 0;
    tui_start_task(session, _("Rescue"));
    platter_search *found = platter_job_search(&session->job, start, size, error);
    tui_go_to(session, session->job.pending);
    while (found != NULL && platter_search_at(found, count, &(platter_found){0}))
        count++;
    tui_choice *choices = found != NULL ? calloc(count + ITEM_TABLE + 1, sizeof *choices) : NULL;
    if (choices == NULL)
        return found != NULL && platter_fail_memory(error);
    free(state->choices);
    *state = (rescuing){session, found, choices, count, ITEM_REPORT};
    return true;
}

static bool accept_range(tui_form *form, platter_error *error)
{
    rescuing *state = form->context;
    const char *start = form->fields[0].text, *size = form->fields[1].text;
    return search(state, *start != '\0' ? start : "0", *size != '\0' ? size : NULL, error) &&
           (state->count > 0 || platter_fail(error, _("no volume was found")));
}

static bool ask_for_range(rescuing *state, const char *note)
{
    tui_field fields[] = {{.label = _("Start"), .placeholder = "0"},
                          {.label = _("Size"), .placeholder = _("to the end")}};
    return tui_form_run(&state->session->view, &(tui_form){.title = _("Search a range"),
                                                           .fields = fields,
                                                           .field_count = COUNT_OF(fields),
                                                           .note = note,
                                                           .accept = accept_range,
                                                           .context = state});
}

static bool offer(rescuing *state, platter_error *error)
{
    tui_session *session = state->session;
    for (size_t selected = 0; state->count > 0;) {
        list_choices(state);
        const size_t count = state->count + ITEM_TABLE + 1 - state->first_extra;
        tui_chooser chooser = {.title = _("Rescue"),
                               .choices = state->choices,
                               .count = count,
                               .selected = MIN(selected, count - 1)};
        if (!tui_choose(&session->view, &chooser))
            break;
        selected = chooser.selected;
        const size_t item = selected - state->count + state->first_extra;
        if (selected < state->count) {
            if (!look_into(session, state->search, selected, error))
                tui_show_error(&session->view, error);
        } else if (item == ITEM_TAKE) {
            take_another(state);
        } else if (item == ITEM_REPORT) {
            show_report(state);
        } else if (item == ITEM_RANGE) {
            selected = ask_for_range(state, _("Every sector of it is read, which finds more."))
                           ? 0
                           : selected;
        } else {
            return tui_request(
                session, &(platter_request){PLATTER_DO_RESCUE, .search = state->search}, error);
        }
    }
    return true;
}

bool tui_do_rescue(tui_session *session, platter_error *error)
{
    rescuing state = {.session = session};
    if (!search(&state, NULL, NULL, error))
        return error->kind == PLATTER_ERROR_CANCELLED;
    if (state.count == 0)
        (void)ask_for_range(&state, _("No volume was found. Reading every sector may find one."));
    const bool ok = offer(&state, error);
    free(state.choices);
    return ok;
}
