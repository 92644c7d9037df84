/* Choosing where a move keeps its log. disk/undo/log.h has the rules. */
#include "base/common.h"
#include "job/move.h"

#define GRAIN_BYTES (4 * KIB)
/* Each window costs two flushes and two seeks. Below this distance it is cheaper to write the data
 * twice, in longer windows; and with windows below the least, a move would take days. */
#define STAGED_DISTANCE (512 * KIB)
#define STAGED_WINDOW_BYTES (4 * MIB)
#define LEAST_WINDOW_BYTES (32 * KIB)

static platter_span aligned(platter_span span)
{
    const uint64_t start = round_up(span.start, GRAIN_BYTES);
    return (platter_span){start, MAX(start, round_down(span.end, GRAIN_BYTES))};
}

static platter_span longest_of(const platter_spans *set)
{
    platter_span best = {0};
    for (const platter_span *span = set->items; span < PLATTER_END(set); span++)
        if (aligned(*span).end - aligned(*span).start > best.end - best.start)
            best = aligned(*span);
    return best;
}

/* The highest or the lowest place for so many bytes; 0 if there is none. */
static uint64_t outermost(const platter_spans *set, uint64_t length, bool highest)
{
    for (size_t i = 0; i < set->count; i++) {
        const platter_span span = aligned(set->items[highest ? set->count - 1 - i : i]);
        if (span.end - span.start >= length)
            return highest ? span.end - length : span.start;
    }
    return 0;
}

static uint64_t distance_of(const platter_move_log *log)
{
    return MAX(log->from, log->to) - MIN(log->from, log->to);
}

/* Formatters and systems fill a volume from its start, so this takes the end of the stretch. */
static bool stay_in(platter_move_log *log, const platter_spans *idle)
{
    const platter_span span = longest_of(idle);
    if (span.end - span.start < log->log_bytes)
        return false;
    const uint64_t distance = distance_of(log),
                   window =
                       MIN(MIN(STAGED_WINDOW_BYTES, round_up(log->total_bytes, GRAIN_BYTES)),
                           round_down((span.end - span.start - log->log_bytes) / 2, GRAIN_BYTES));
    if (MAX(window, distance) < MIN(LEAST_WINDOW_BYTES, log->total_bytes))
        return false;
    log->first = log->last = span.end - log->log_bytes;
    log->window_bytes = distance < STAGED_DISTANCE && window > distance ? window : 0;
    log->staging = log->window_bytes != 0 ? log->first - 2 * window : 0;
    return true;
}

static platter_spans extent_at(const platter_move_log *log, uint64_t start, uint64_t skip)
{
    return platter_spans_copy(PLATTER_ONE_SPAN(start + skip, start + log->size_bytes));
}

/* In space that holds nothing, neither before the move nor after it. */
static bool stay_put(platter_move_log *log, const platter_move_space *space)
{
    platter_spans old = extent_at(log, log->from, 0), idle = platter_spans_copy(&old),
                  in_use = extent_at(log, log->to, 0),
                  free_then = platter_spans_moved(space->free_space, log->to - log->from);
    platter_spans_join(&idle, &in_use);
    platter_spans_subtract(&in_use, &free_then);
    platter_spans_subtract(&idle, &in_use);
    platter_spans_subtract(&idle, space->taken);
    platter_spans inside = platter_spans_copy(&idle);
    platter_spans_intersect(&inside, space->free_space);
    platter_spans_subtract(&idle, &old);
    const bool found = !inside.incomplete && (stay_in(log, &inside) || stay_in(log, &idle));
    platter_spans *const sets[] = {&old, &idle, &in_use, &free_then, &inside};
    for (size_t i = 0; i < COUNT_OF(sets); i++)
        platter_spans_free(sets[i]);
    return found;
}

/* In what the partition has at one start, and not at the other. */
static uint64_t find_end(const platter_move_log *log, const platter_move_space *space,
                         uint64_t start, uint64_t other)
{
    platter_spans own = extent_at(log, start, log->head_bytes);
    platter_spans_subtract(&own, PLATTER_ONE_SPAN(other, other + log->size_bytes));
    platter_spans_subtract(&own, space->taken);
    const uint64_t place = outermost(&own, log->log_bytes, start < other);
    platter_spans_free(&own);
    return place;
}

static uint64_t find_rest(const platter_move_log *log, const platter_move_space *space)
{
    platter_spans holes = extent_at(log, log->from, log->head_bytes),
                  targets = platter_spans_moved(space->cargo, log->to - log->from);
    platter_spans_subtract(&holes, space->cargo);
    platter_spans_subtract(&holes, &targets);
    platter_spans_subtract(&holes, space->taken);
    platter_spans_subtract(&holes, PLATTER_ONE_SPAN(log->last, log->last + log->log_bytes));
    const uint64_t place = holes.incomplete ? 0 : outermost(&holes, log->log_bytes, true);
    platter_spans_free(&holes);
    platter_spans_free(&targets);
    return place;
}

/* Either its last place is left before its first is reached, or the gap holds it three times: where
 * it is, where it goes, and a last place that is only partly left. */
static bool can_travel(const platter_move_log *log)
{
    const uint64_t first = log->first - log->to, last = log->last - log->from,
                   distance = distance_of(log);
    return (log->to < log->from ? last + log->log_bytes <= first
                                : first + log->log_bytes <= last) ||
           (distance >= 3 * log->log_bytes && distance <= log->size_bytes - log->head_bytes);
}

bool platter_move_find_room(platter_move_log *log, const platter_move_space *space, bool *travels)
{
    *travels = false;
    if (stay_put(log, space))
        return true;
    log->first = find_end(log, space, log->to, log->from);
    log->last = find_end(log, space, log->from, log->to);
    if (log->first == 0 || log->last == 0)
        return false;
    log->rest = find_rest(log, space);
    *travels = log->rest == 0 && can_travel(log);
    return log->rest != 0 || *travels;
}
