/* Resizing and moving a partition on a map of its room, by typing or by dragging with the arrows.
 */
#include "base/common.h"
#include "tui/actions.h"
#include "tui/form.h"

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
    uint64_t oversize; /* a size that was typed and does not fit; or 0 */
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
    state->oversize = 0;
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
        const uint64_t room = state->ceiling - state->start;
        if (!tui_read_size(field, &state->table, room, &value, error))
            return false;
        state->oversize = value > room ? value : 0;
        state->count = MIN(value, room);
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
    if (state->oversize != 0)
        tui_text(view, box.y + 3, box.x, box.width, STYLE_STRONG,
                 _("That is more. Enter looks for room, by moving partitions."));
    else if (state->fields[SIZE].text[strspn(state->fields[SIZE].text, " ")] == '+')
        tui_print(view, box.y + 3, box.x, box.width, STYLE_WARNING,
                  _("That means exactly %s, and not so much more."),
                  platter_size_format(state->count * unit).text);
    else if (state->has_data && (state->start != state->old.start_lba ||
                                 (state->has_volume && state->count != state->old.sector_count)))
        tui_print(view, box.y + 3, box.x, box.width, STYLE_STRONG,
                  _("Up to %s of data will be copied."), platter_size_format(used).text);
    tui_wrap(
        view, (tui_box){box.y + 4, box.x, box.height - 4, box.width}, 0, STYLE_PLAIN,
        _("Type a size like 512M, 1.5G, 2048s or 50%, or drag with Left and Right. Page Up and Page Down take small steps; Home and End go to the limits."));
}

static bool accept(tui_form *form, platter_error *error)
{
    const placing *state = form->context;
    tui_session *session = state->session;
    const bool moves = state->start != state->old.start_lba,
               resizes = !moves || state->count != state->old.sector_count;
    const platter_word size = tui_exact_size(&state->table, MAX(state->count, state->oversize)),
                       start = tui_exact_size(&state->table, state->start);
    platter_request request = {PLATTER_DO_RESHAPE, state->old.number,
                               .size = resizes ? size.text : NULL,
                               .start = moves ? start.text : NULL};
    if (state->oversize != 0) {
        request = (platter_request){PLATTER_DO_RESHAPE, state->old.number, .size = size.text};
        if (!tui_request_room(session, &request, error))
            return false;
        for (size_t i = 0; i < session->job.table->count; i++)
            if (session->job.table->partitions[i].number == state->old.number)
                tui_select_partition(session, session->job.table->partitions[i].tag);
        return true;
    }
    if (!tui_request(session, &request, error))
        return false;
    tui_select_start(session, state->start);
    if (platter_job_user(&session->job, &state->old) == NULL &&
        (state->has_volume || (state->has_data && moves)))
        tui_say(session, _("Writing this will copy %s of data."),
                platter_size_format(session->job.copied_bytes).text);
    return true;
}

static bool find_limits(placing *state, platter_error *error)
{
    tui_session *session = state->session;
    const platter_table *table = &state->table;
    const platter_partition *old = &state->old;
    const bool is_in_use = platter_job_user(&session->job, old) != NULL,
               stays = is_in_use || platter_partition_is_extended(old);
    uint64_t least_bytes;
    bool pending;
    state->has_volume =
        tui_row_volume(session, tui_row_selected(session), &state->volume, &pending) && !pending;
    state->fields[LEFT_EDGE].hidden = state->fields[POSITION].hidden = stays;
    state->floor =
        stays ? old->start_lba : MIN(old->start_lba, platter_table_outermost(table, old, false));
    state->ceiling = old->start_lba + MAX(old->sector_count, platter_table_largest(table, old));
    tui_start_task(session, _("Resize or move"));
    /* One that cannot be resized, such as a damaged one, may still be moved. */
    if (!platter_job_smallest(&session->job, old, &least_bytes, &state->has_data, error))
        least_bytes = old->sector_count * table->sector_bytes;
    state->has_data &= !is_in_use;
    state->least = MIN(old->sector_count, round_up(divide_up(least_bytes, table->sector_bytes),
                                                   platter_table_grain(table)));
    return !session->bar.cancelled;
}

static bool run(tui_session *session, size_t focus, platter_error *error)
{
    placing state = {
        .session = session,
        .fields = {{.label = _("Size")}, {.label = _("Left edge")}, {.label = _("Position")}},
        .table = *session->job.table,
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
    return tui_check_unused(session, error) && run(session, POSITION, error);
}
