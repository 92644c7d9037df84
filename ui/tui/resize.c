/* Resizing and moving a partition on a map of its room, by typing or by dragging with the arrows.
 */
#include "base/common.h"
#include "platter/job/reshape.h"
#include "tui/actions.h"
#include "tui/form.h"
#include "tui/progress.h"

enum { SIZE, LEFT_EDGE, POSITION, FIELD_COUNT };

/* All in sectors. */
typedef struct {
    tui_session *session;
    tui_field fields[FIELD_COUNT];
    platter_table table;
    platter_partition old;
    platter_volume volume;
    bool has_volume, has_data; /* already, or at least under the pending edits */
    bool touched;              /* the size is no longer just the offer */
    uint64_t floor, ceiling, least, start, count;
    uint64_t copied_bytes;
    tui_progress bar;
} placing;

static void show_values(placing *state, size_t except)
{
    for (size_t i = 0; i < FIELD_COUNT; i++)
        if (i != except)
            tui_field_offer(
                &state->fields[i],
                tui_exact_size(&state->table, i == SIZE ? state->count : state->start).text);
}

/* The offer of all the room holds only until something else is asked for. */
static void touch(placing *state)
{
    state->count = state->touched ? state->count : state->old.sector_count;
    state->touched = true;
}

static void set_start(placing *state, size_t field, uint64_t start)
{
    if (field == LEFT_EDGE)
        state->count = state->start + state->count - start;
    state->start = start;
}

static bool update(tui_form *form, platter_error *error)
{
    placing *state = form->context;
    const tui_field *field = &state->fields[form->focus];
    const uint32_t unit = state->table.sector_bytes;
    uint64_t value;
    if (field->offered)
        return true;
    touch(state);
    if (form->focus == SIZE) {
        if (!tui_read_size(field, &state->table, state->start, state->ceiling - state->start,
                           &value, error))
            return false;
        state->count = value;
    } else {
        const uint64_t last = form->focus == POSITION ? state->ceiling - state->count
                                                      : state->start + state->count - 1;
        if (!platter_size_parse(field->text, unit, state->table.disk_sectors * unit, &value, error))
            return false;
        if (value / unit < state->floor || value / unit > last)
            return platter_fail(error, _("it can start from %s to %s"),
                                tui_exact_size(&state->table, state->floor).text,
                                tui_exact_size(&state->table, last).text);
        set_start(state, form->focus, value / unit);
    }
    show_values(state, form->focus);
    return true;
}

static bool drag(tui_form *form, uint32_t key)
{
    placing *state = form->context;
    const uint64_t grain = platter_table_grain(&state->table);
    uint64_t step = grain;
    if (key != TUI_LEFT && key != TUI_RIGHT && key != TUI_HOME && key != TUI_END &&
        key != TUI_PAGE_UP && key != TUI_PAGE_DOWN)
        return false;
    while ((key == TUI_LEFT || key == TUI_RIGHT) && step * 100 < state->ceiling - state->floor)
        step *= 2;
    touch(state);
    const uint64_t end = state->start + state->count, least = MIN(state->least, state->count),
                   now = form->focus == SIZE ? end : state->start,
                   low = form->focus == SIZE ? state->start + least : state->floor,
                   high = form->focus == SIZE        ? state->ceiling
                          : form->focus == LEFT_EDGE ? end - least
                                                     : state->ceiling - state->count;
    const uint64_t wanted = key == TUI_HOME                         ? 0
                            : key == TUI_END                        ? high
                            : key == TUI_LEFT || key == TUI_PAGE_UP ? now - MIN(now, step)
                                                                    : MIN(now + step, high);
    const uint64_t place = MAX(low, form->focus == SIZE && wanted == high
                                        ? high
                                        : platter_table_align_down(&state->table, wanted));
    if (form->focus == SIZE)
        state->count = place - state->start;
    else
        set_start(state, form->focus, place);
    show_values(state, FIELD_COUNT);
    return true;
}

static void draw_room(tui_form *form, tui_view *view, tui_box box)
{
    const placing *state = form->context;
    const uint32_t unit = state->table.sector_bytes;
    const uint64_t bytes = MIN(state->count, state->old.sector_count) * unit,
                   used = state->has_volume && state->volume.usage_known ? state->volume.used_bytes
                                                                         : bytes;
    tui_segment segments[3];
    size_t count = 0;
    if (state->start > state->floor)
        segments[count++] = (tui_segment){
            .size = state->start - state->floor, .style = STYLE_FREE, .id = TUI_NOWHERE};
    segments[count] = (tui_segment){.size = state->count,
                                    .style = (tui_style)(STYLE_MAP + state->volume.fs % MAP_STYLES),
                                    .marked = true,
                                    .id = TUI_NOWHERE,
                                    .used = state->has_volume ? state->least : 0};
    snprintf(segments[count++].text, sizeof segments->text, "%u %s", state->old.number,
             platter_size_format(state->count * unit).text);
    if (state->start + state->count < state->ceiling)
        segments[count++] = (tui_segment){.size = state->ceiling - state->start - state->count,
                                          .style = STYLE_FREE,
                                          .id = TUI_NOWHERE};
    tui_bar(view, box.y, box.x, box.width, segments, count, 1);
    tui_print(view, box.y + 2, box.x, box.width, STYLE_PLAIN, _("The size can be from %s to %s."),
              tui_exact_size(&state->table, state->least).text,
              tui_exact_size(&state->table, state->ceiling - state->start).text);
    if (state->has_data && (state->start != state->old.start_lba ||
                            (state->has_volume && state->count != state->old.sector_count)))
        tui_print(view, box.y + 3, box.x, box.width, STYLE_STRONG,
                  _("Up to %s of data will be copied."), platter_size_format(used).text);
    tui_wrap(
        view, (tui_box){box.y + 4, box.x, box.height - 4, box.width}, 0, STYLE_PLAIN,
        _("Type a size like 512M, 1.5G, 2048s or 50%, or drag with Left and Right. Page Up and Page Down take small steps; Home and End go to the limits."));
}

static const platter_partition *partition_at(const platter_table *table, uint64_t start_lba)
{
    for (size_t i = 0; i < table->count; i++)
        if (table->partitions[i].start_lba == start_lba &&
            !platter_partition_is_extended(&table->partitions[i]))
            return &table->partitions[i];
    return NULL;
}

/* It shrinks before it moves, and grows after. */
static bool plan(tui_session *session, const platter_survey *survey, int stage,
                 platter_change *change, void *argument, platter_error *error)
{
    placing *state = argument;
    const bool resizes = (stage == 0) == (state->count < state->old.sector_count);
    const platter_partition *partition =
        partition_at(&survey->table, stage == 1 && resizes ? state->start : state->old.start_lba);
    platter_planner job = {survey, &session->settings,
                           tui_watch(&state->bar, &session->view, _("Resize or move")), change, 0};
    const uint32_t unit = survey->table.sector_bytes;
    if (partition == NULL)
        return platter_fail(error, _("there is no partition %u"), state->old.number);
    const bool ok =
        resizes
            ? (state->count == state->old.sector_count && state->start != state->old.start_lba) ||
                  platter_plan_resize(&job, partition->number, state->count * unit, error)
            : state->start == state->old.start_lba ||
                  platter_plan_move(&job, partition->number, state->start * unit, error);
    state->copied_bytes += job.copied_bytes;
    return ok;
}

static bool edit(tui_session *session, platter_draft *draft, void *argument, platter_error *error)
{
    const placing *state = argument;
    return (state->start == state->old.start_lba ||
            platter_table_place(&draft->table, state->old.number, state->start,
                                MIN(state->count, state->old.sector_count), error)) &&
           (state->has_data ||
            state->count <=
                platter_table_room(&draft->table,
                                   platter_table_find(&draft->table, state->old.number)) ||
            !state->old.logical ||
            platter_table_place(&draft->table, state->old.number, state->start, state->count,
                                error)) &&
           platter_draft_resize(draft, session->survey, state->old.number, state->count,
                                &session->settings.stamp, error);
}

static bool accept(tui_form *form, platter_error *error)
{
    placing *state = form->context;
    const bool with_data =
        state->has_volume || (state->has_data && state->start != state->old.start_lba);
    state->copied_bytes = 0;
    if (!(with_data ? tui_apply_change(state->session, plan, 2, state, error)
                    : tui_apply_edit(state->session, edit, state, error)))
        return false;
    tui_select_start(state->session, state->start);
    if (with_data)
        tui_say(state->session, _("Writing this will copy %s of data."),
                platter_size_format(state->copied_bytes).text);
    return true;
}

static bool find_limits(placing *state, platter_error *error)
{
    tui_session *session = state->session;
    const platter_table *table = &state->table;
    const platter_partition *old = &state->old,
                            *surveyed = partition_at(&session->survey->table, old->start_lba);
    const platter_volume *volume =
        platter_draft_kept_volume(tui_draft(session), session->survey, old);
    const bool extended = platter_partition_is_extended(old);
    const uint64_t grain = platter_table_grain(table);
    uint64_t least_bytes = table->sector_bytes;
    platter_change unused = {0};
    state->has_data = surveyed != NULL && !extended &&
                      platter_draft_find_order(tui_draft(session), old->tag) == NULL;
    state->has_volume = volume != NULL && surveyed != NULL;
    state->fields[LEFT_EDGE].hidden = state->fields[POSITION].hidden = extended;
    state->floor =
        extended ? old->start_lba : MIN(old->start_lba, platter_table_outermost(table, old, false));
    state->ceiling = old->start_lba + MAX(old->sector_count, platter_table_largest(table, old));
    if (state->has_volume) {
        state->volume = *volume;
        /* One that cannot be resized, such as a damaged one, may still be moved. */
        if (!platter_reshape_smallest(
                &(platter_planner){.survey = session->survey,
                                   .settings = &session->settings,
                                   .watcher =
                                       tui_watch(&state->bar, &session->view, _("Resize or move")),
                                   .change = &unused},
                surveyed, &least_bytes, error))
            least_bytes = old->sector_count * table->sector_bytes;
    }
    platter_change_free(&unused);
    state->least =
        MIN(old->sector_count, round_up(divide_up(least_bytes, table->sector_bytes), grain));
    return !state->bar.cancelled;
}

static bool run(tui_session *session, size_t focus, platter_error *error)
{
    placing state = {
        .session = session,
        .fields = {{.label = _("Size")}, {.label = _("Left edge")}, {.label = _("Position")}},
        .table = tui_draft(session)->table,
        .old = *tui_row_selected(session)->partition,
        .touched = focus != SIZE};
    if (!find_limits(&state, error))
        return true;
    state.start = state.old.start_lba;
    state.count = focus == SIZE ? state.ceiling - state.start : state.old.sector_count;
    show_values(&state, FIELD_COUNT);
    tui_form_run(&session->view,
                 &(tui_form){.title = focus == SIZE ? _("Resize partition") : _("Move partition"),
                             .fields = state.fields,
                             .field_count = FIELD_COUNT,
                             .focus = focus,
                             .body_rows = 7,
                             .draw_body = draw_room,
                             .update = update,
                             .take_key = drag,
                             .accept = accept,
                             .context = &state});
    return true;
}

bool tui_do_resize(tui_session *session, platter_error *error)
{
    return run(session, SIZE, error);
}

bool tui_do_move(tui_session *session, platter_error *error)
{
    return run(session, POSITION, error);
}
