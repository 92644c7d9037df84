#include "tui/session.h"

#include <stdarg.h>

#include "base/common.h"
#include "job/preview/preview.h"

platter_draft *tui_draft(const tui_session *session)
{
    return &session->history.items[session->current].draft;
}

const tui_row *tui_row_selected(const tui_session *session)
{
    return &session->rows[session->list.selected];
}

bool tui_is_writable(const tui_session *session)
{
    return session->disk->read_only_reason[0] == '\0';
}

void tui_say(tui_session *session, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(session->status, sizeof session->status, format, arguments);
    va_end(arguments);
}

char *tui_session_keep(tui_session *session, char *text, platter_error *error)
{
    char **kept = text != NULL ? PLATTER_APPEND(&session->texts) : NULL;
    if (kept != NULL)
        return *kept = text;
    free(text);
    platter_error_memory(error);
    return NULL;
}

static int compare_rows(const void *left, const void *right)
{
    const tui_row *a = left, *b = right;
    return a->start_lba != b->start_lba ? compare_numbers(a->start_lba, b->start_lba)
                                        : a->logical - b->logical;
}

/* The selection stays at its place on the disk. */
static void build_rows(tui_session *session)
{
    const platter_table *table = &tui_draft(session)->table;
    const uint64_t place = tui_row_selected(session)->start_lba;
    platter_gap gaps[PLATTER_GAPS_MAX];
    size_t count = 0;
    for (const platter_partition *partition = table->partitions;
         partition < table->partitions + table->count; partition++)
        session->rows[count++] = (tui_row){partition->start_lba, partition->sector_count, partition,
                                           false, partition->logical};
    for (size_t i = 0, gap_count = platter_table_gaps(table, gaps); i < gap_count; i++)
        if (count == 0 || gaps[i].sector_count >= platter_table_grain(table) / 2)
            session->rows[count++] =
                (tui_row){gaps[i].start_lba, gaps[i].sector_count, NULL, true, gaps[i].logical};
    if (count == 0)
        session->rows[count++] = (tui_row){.sector_count = table->disk_sectors};
    platter_list_sort(session->rows, count, sizeof *session->rows, compare_rows);
    session->list.count = count;
    session->list.selected = 0;
    while (session->list.selected + 1 < count &&
           session->rows[session->list.selected + 1].start_lba <= place)
        session->list.selected++;
}

void tui_go_to_draft(tui_session *session, size_t index)
{
    const platter_layer *layers = session->history.items[index].layers;
    session->current = index;
    session->survey = layers != NULL ? layers->after : session->real;
    build_rows(session);
}

void tui_select_start(tui_session *session, uint64_t start_lba)
{
    for (size_t i = 0; i < session->list.count; i++)
        if (session->rows[i].start_lba == start_lba)
            session->list.selected = i;
}

void tui_select_partition(tui_session *session, uint32_t tag)
{
    for (size_t i = 0; i < session->list.count; i++)
        if (session->rows[i].partition != NULL && session->rows[i].partition->tag == tag)
            session->list.selected = i;
}

static void drop_layers(platter_layer **layers, const platter_layer *kept)
{
    while (*layers != kept)
        platter_layer_pop(layers);
}

static void cut_history(tui_session *session, size_t count)
{
    while (session->history.count > count) {
        tui_step *step = &session->history.items[--session->history.count];
        platter_draft_free(&step->draft);
        drop_layers(&step->layers, session->history.count > 0 ? step[-1].layers : NULL);
    }
}

/* Takes over the step, also if it is not `ok`. */
static bool add_step(tui_session *session, tui_step step, bool ok, platter_error *error)
{
    if (ok)
        cut_history(session, session->current + 1);
    tui_step *kept = ok ? PLATTER_APPEND(&session->history) : NULL;
    if (kept == NULL) {
        platter_draft_free(&step.draft);
        drop_layers(&step.layers, session->history.items[session->current].layers);
        return ok && platter_fail_memory(error);
    }
    *kept = step;
    tui_go_to_draft(session, session->history.count - 1);
    return true;
}

bool tui_apply_edit(tui_session *session, tui_edit *edit, void *argument, platter_error *error)
{
    tui_step step = {.layers = session->history.items[session->current].layers, .edited = true};
    const bool ok = platter_draft_copy(&step.draft, tui_draft(session), error) &&
                    edit(session, &step.draft, argument, error);
    return add_step(session, step, ok, error);
}

bool tui_plan_draft(tui_session *session, platter_layer **layers, platter_error *error)
{
    if (!session->history.items[session->current].edited && !tui_draft(session)->mend_table)
        return true;
    platter_change *change = platter_layer_push(layers, session->survey, error);
    return change != NULL &&
           platter_draft_plan(tui_draft(session), session->survey, &session->settings, change,
                              error) &&
           platter_preview_change(session->survey, change, &session->settings, error);
}

/* The disk does not record its alignment, nor always its geometry. */
static void start_draft(const tui_session *session, tui_step *step)
{
    const platter_draft *before = tui_draft(session);
    platter_draft_init(&step->draft, step->layers != NULL ? step->layers->after : session->real);
    step->draft.table.alignment = before->table.alignment;
    if (before->geometry_source == PLATTER_GEOMETRY_GIVEN) {
        step->draft.table.geometry = before->table.geometry;
        step->draft.geometry_source = before->geometry_source;
    }
}

static bool seal(const tui_session *session, platter_layer *layers, platter_error *error)
{
    if (layers == NULL || layers->after != NULL)
        return true;
    if (!platter_layer_seal(layers, &session->settings, error))
        return false;
    layers->after->table.alignment = tui_draft(session)->table.alignment;
    return true;
}

bool tui_apply_change(tui_session *session, tui_planner *plan, int stages, void *argument,
                      platter_error *error)
{
    tui_step step = {.layers = session->history.items[session->current].layers};
    bool ok = tui_plan_draft(session, &step.layers, error) && seal(session, step.layers, error);
    for (int stage = 0; ok && stage < stages; stage++) {
        const platter_survey *survey = step.layers != NULL ? step.layers->after : session->real;
        platter_change *change = platter_layer_push(&step.layers, survey, error);
        ok = change != NULL && plan(session, survey, stage, change, argument, error) &&
             platter_preview_change(survey, change, &session->settings, error) &&
             seal(session, step.layers, error);
    }
    if (ok)
        start_draft(session, &step);
    return add_step(session, step, ok, error);
}

bool tui_settle(tui_session *session, platter_error *error)
{
    tui_step *current = &session->history.items[session->current],
             step = {.layers = current->layers};
    if (!current->edited)
        return true;
    if (!tui_plan_draft(session, &step.layers, error) || !seal(session, step.layers, error))
        return add_step(session, step, false, error);
    start_draft(session, &step);
    cut_history(session, session->current + 1);
    platter_draft_free(&current->draft);
    *current = step;
    tui_go_to_draft(session, session->current);
    return true;
}

static bool read_disk(tui_session *session, platter_error *error)
{
    platter_survey *survey = platter_survey_take(session->disk, &session->settings, error);
    if (survey == NULL || !platter_survey_fingerprint(survey, &session->fingerprint, error) ||
        (PLATTER_APPEND(&session->history) == NULL && !platter_fail_memory(error))) {
        platter_survey_free(survey);
        return false;
    }
    session->real = survey;
    *session->history.items = (tui_step){0};
    platter_draft_init(&session->history.items->draft, survey);
    tui_go_to_draft(session, 0);
    platter_undo_steps steps = {0};
    platter_error ignored;
    session->can_revert =
        platter_undo_list(&session->store, session->disk, &steps, &ignored) && steps.count > 0;
    free(steps.items);
    return true;
}

static bool close_disk(tui_session *session, platter_error *error)
{
    cut_history(session, 0);
    platter_survey_free(session->real);
    const bool ok = platter_disk_close(session->disk, error);
    session->survey = session->real = NULL;
    session->disk = NULL;
    session->current = 0;
    return ok;
}

bool tui_session_open(tui_session *session, const char *path, platter_error *error)
{
    const char *name = tui_session_keep(session, strdup(path), error);
    if (name != NULL && close_disk(session, error) &&
        (session->disk = platter_disk_open(name, &session->opening, error)) != NULL) {
        if (platter_disk_sectors(session->disk) == 0)
            platter_error_set(error,
                              _("the image is empty; give it a size with 'platter create --size'"));
        else if (read_disk(session, error))
            return true;
    }
    close_disk(session, NULL);
    return platter_fail_in(error, "%s", path);
}

bool tui_session_close(tui_session *session, platter_error *error)
{
    const bool ok = close_disk(session, error);
    for (size_t i = 0; i < session->texts.count; i++)
        free(session->texts.items[i]);
    free(session->texts.items);
    platter_plan_free(&session->keeper);
    free(session->history.items);
    return ok;
}

bool tui_row_volume(const tui_session *session, const tui_row *row, platter_volume *volume,
                    bool *pending)
{
    const platter_draft *draft = tui_draft(session);
    if (row->is_free)
        return false;
    const platter_order *order =
        platter_draft_find_order(draft, row->partition != NULL ? row->partition->tag : 0);
    const platter_volume *kept = platter_draft_kept_volume(draft, session->survey, row->partition);
    platter_site site;
    platter_error ignored;
    *pending = order != NULL;
    if (kept != NULL)
        *volume = *kept;
    return kept != NULL || (order != NULL && platter_draft_site(draft, order, &site, &ignored) &&
                            platter_format_design(&site, &order->recipe, &session->settings.stamp,
                                                  volume, NULL, &ignored));
}

bool tui_row_place(const tui_session *session, const tui_row *row, platter_place *place)
{
    const platter_volume *kept =
        row->is_free
            ? NULL
            : platter_draft_kept_volume(tui_draft(session), session->survey, row->partition);
    for (size_t cursor = 0;
         kept != NULL && platter_survey_next_place(session->survey, &cursor, place);)
        if (place->volume == kept)
            return true;
    return false;
}
