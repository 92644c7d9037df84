/* A shift's checkpoints on the disk itself, and keeping the log out of the data's way. undo/log.h
 * has the protocol. */
#include "base/common.h"
#include "disk/shift.h"
#include "disk/undo/log.h"

bool platter_shift_mark(shifting *state, platter_span window, size_t length, platter_error *error)
{
    execution *run = state->run;
    const platter_move_log *log = state->log;
    const uint64_t anchor = MIN(log->from, log->to), pending = platter_spans_total(&state->pending);
    platter_mark *mark = &state->mark;
    uint8_t sector[PLATTER_SECTOR_MIN];
    mark->sequence++;
    mark->window = window;
    mark->done_bytes = state->back ? pending : log->total_bytes - pending;
    if ((length != 0 && !platter_run_put(run, platter_log_slot(log, mark->sequence), state->buffer,
                                         length, error)) ||
        !platter_run_flush(run, error) ||
        !platter_disk_read(run->disk, anchor, sector, sizeof sector, error))
        return false;
    platter_mark_encode(mark, sector);
    return platter_run_put(run, anchor, sector, sizeof sector, error) &&
           platter_run_flush(run, error) &&
           (state->record == NULL ||
            platter_checkpoint_write(state->record, window, sector, PLATTER_MARK_BYTES, error));
}

/* The next checkpoint names the new place. */
static bool copy_log(shifting *state, uint64_t offset, platter_error *error)
{
    const size_t length = (size_t)state->log->log_bytes;
    if (state->log_copy == NULL &&
        !(((state->log_copy = malloc(length)) != NULL || platter_fail_memory(error)) &&
          platter_disk_read(state->run->disk, state->mark.log_offset, state->log_copy, length,
                            error)))
        return false;
    state->mark.log_offset = offset;
    return platter_run_put(state->run, offset, state->log_copy, length, error);
}

static void subtract_moved(platter_spans *set, const platter_spans *other, uint64_t by)
{
    platter_spans moved = platter_spans_moved(other, by);
    platter_spans_subtract(set, &moved);
    platter_spans_free(&moved);
}

/* Where the data is not, just now. */
static platter_spans find_vacant(const shifting *state)
{
    const platter_move_log *log = state->log;
    platter_spans vacant = {0}, elsewhere = platter_spans_copy(state->home);
    platter_spans_add(&vacant, log->from + log->head_bytes, log->from + log->size_bytes);
    platter_spans_add(&vacant, log->to + log->head_bytes, log->to + log->size_bytes);
    platter_spans_normalise(&vacant);
    platter_spans_subtract(&elsewhere, &state->pending);
    subtract_moved(&vacant, &state->pending, state->from);
    subtract_moved(&vacant, &elsewhere, state->to);
    platter_spans_free(&elsewhere);
    return vacant;
}

static uint64_t goal_of(const shifting *state)
{
    return state->back ? state->log->first : state->log->last;
}

/* The place that the data will reach last, or 0 if there is none. */
static uint64_t choose_place(const shifting *state)
{
    const platter_move_log *log = state->log;
    const uint64_t length = log->log_bytes, goal = goal_of(state),
                   taken[] = {state->mark.log_offset, log->first, log->last};
    platter_spans vacant = find_vacant(state);
    const size_t index = platter_spans_seek(&vacant, goal);
    uint64_t place = index < vacant.count && vacant.items[index].start <= goal &&
                             vacant.items[index].end >= goal + length
                         ? goal
                         : log->rest;
    for (size_t i = 0; i < COUNT_OF(taken); i++)
        platter_spans_subtract(&vacant, PLATTER_ONE_SPAN(taken[i], taken[i] + length));
    for (size_t i = 0; place == 0 && !vacant.incomplete && i < vacant.count; i++) {
        const platter_span span = vacant.items[state->ascending ? vacant.count - 1 - i : i];
        if (span.end - span.start >= length)
            place = state->ascending ? span.end - length : span.start;
    }
    platter_spans_free(&vacant);
    return place;
}

/* False if that leaves none of it. */
static bool stop_short(const shifting *state, platter_span *window)
{
    /* Where the data that lands on the log comes from; it may be below 0. */
    const int64_t start = (int64_t)(state->mark.log_offset - state->to),
                  end = start + (int64_t)state->log->log_bytes;
    const platter_span hit = {(uint64_t)MAX(start, (int64_t)window->start),
                              (uint64_t)MAX(0, MIN(end, (int64_t)window->end))};
    if (!platter_spans_touch(&state->pending, hit.start, hit.end))
        return true;
    const platter_span rest = state->ascending ? (platter_span){window->start, hit.start}
                                               : (platter_span){hit.end, window->end};
    if (rest.start < rest.end)
        *window = rest;
    return rest.start < rest.end;
}

bool platter_shift_spare_log(shifting *state, platter_span *window, platter_error *error)
{
    const uint64_t edge = state->ascending ? window->start : window->end;
    if (stop_short(state, window))
        return true;
    const uint64_t place = choose_place(state);
    if (place == 0 || place == state->mark.log_offset)
        return platter_fail(error, _("there is no room for the log of the move"));
    /* What the data has left is free only once a checkpoint says so. */
    return platter_shift_mark(state, (platter_span){edge, edge}, 0, error) &&
           copy_log(state, place, error) &&
           (stop_short(state, window) ||
            platter_fail(error, _("there is no room for the log of the move")));
}

bool platter_shift_park_log(shifting *state, platter_error *error)
{
    /* Short of the end, since "all has moved" also says that the log has. */
    const uint64_t edge = state->ascending ? UINT64_MAX - 1 : 1;
    return state->mark.log_offset == goal_of(state) ||
           (platter_shift_mark(state, (platter_span){edge, edge}, 0, error) &&
            copy_log(state, goal_of(state), error));
}
