/* From a record to the plan that takes its change back. */
#include "base/common.h"
#include "disk/undo/log.h"
#include "disk/undo/record.h"
#include "platter/base/io.h"

enum { BACKUP_GPT_BYTES = 64 << 10 }; /* room for 128 entries, and to spare */

typedef struct {
    const undo_record *record;
    const platter_origin *origin;
    platter_plan *plan;
    platter_spans left; /* of what is saved, and still to be planned */
} restoration;

static void add_ranges(const restoration *state, const platter_spans *set, bool zeros, bool saved)
{
    const undo_record *record = state->record;
    state->plan->incomplete |= set->incomplete;
    for (size_t k = 0; k < record->ranges.count && set->count > 0; k++) {
        const record_range *range = &record->ranges.items[k];
        const uint64_t end = MIN(range->offset + range->length, record->old_size);
        for (size_t i = platter_spans_seek(set, range->offset);
             i < set->count && MAX(set->items[i].start, range->offset) < end; i++) {
            const uint64_t start = MAX(range->offset, set->items[i].start),
                           length = MIN(end, set->items[i].end) - start;
            if (range->place != 0 && saved)
                platter_plan_copy(state->plan, start, length, state->origin,
                                  range->place + (start - range->offset));
            else if (range->place == 0 && range->fill != 0 && saved)
                platter_plan_add(state->plan, (platter_step){.kind = PLATTER_STEP_FILL,
                                                             .offset = start,
                                                             .length = length,
                                                             .fill = range->fill});
            else if (range->place == 0 && range->fill == 0 && zeros)
                platter_plan_zero(state->plan, start, length);
        }
    }
}

/* In an image zeros go first, since on a full file system they free the room for the rest. A device
 * is quickest in order. */
static void restore(restoration *state, const platter_spans *set)
{
    const bool is_device = state->plan->disk->is_device;
    if (!is_device)
        add_ranges(state, set, true, false);
    add_ranges(state, set, is_device, true);
    platter_plan_barrier(state->plan);
    platter_spans_subtract(&state->left, set);
}

/* Restores all that remains except these spans. The disk's end goes separately, so that a power cut
 * cannot tear a GPT and its backup at once. */
static void restore_all_but(restoration *state, const platter_spans *later)
{
    const uint64_t size = state->record->old_size;
    platter_spans front = platter_spans_copy(&state->left), end = {0};
    platter_spans_subtract(&front, later);
    platter_spans_add(&end, size - MIN(size, BACKUP_GPT_BYTES), size);
    platter_spans_intersect(&end, &front);
    platter_spans_subtract(&front, &end);
    restore(state, &front);
    restore(state, &end);
    platter_spans_free(&front);
    platter_spans_free(&end);
}

static void return_window(const restoration *state)
{
    const record_shift *shift = &state->record->shift;
    const platter_move_log *log = &state->record->log;
    uint64_t place = log->id != 0 ? platter_log_slot(log, state->record->mark.sequence)
                                  : platter_checkpoint_place(shift);
    for (size_t i = platter_spans_seek(&shift->home, shift->window.start);
         i < shift->home.count && shift->home.items[i].start < shift->window.end; i++) {
        const uint64_t start = MAX(shift->window.start, shift->home.items[i].start),
                       length = MIN(shift->window.end, shift->home.items[i].end) - start;
        platter_plan_add(state->plan, (platter_step){.kind = log->id != 0 ? PLATTER_STEP_MOVE
                                                                          : PLATTER_STEP_COPY,
                                                     .offset = start,
                                                     .length = length,
                                                     .origin = state->origin,
                                                     .source_offset = place});
        place += length;
    }
}

static void move_back(const restoration *state, const platter_spans *done)
{
    state->plan->incomplete |= done->incomplete;
    for (size_t i = 0; i < done->count; i++)
        platter_plan_add(state->plan,
                         (platter_step){.kind = PLATTER_STEP_SHIFT,
                                        .offset = done->items[i].start,
                                        .length = done->items[i].end - done->items[i].start,
                                        .source_offset = done->items[i].start +
                                                         (uint64_t)state->record->shift.distance});
}

/* Marks each head that is still to be restored, unless it holds something that must yet be read. */
static void hide_heads(const restoration *state, const platter_spans *needed)
{
    for (size_t i = 0; i < state->record->hidden.count; i++) {
        const platter_span head = state->record->hidden.items[i];
        const size_t index = platter_spans_seek(&state->left, head.start);
        if (index < state->left.count && state->left.items[index].start <= head.start &&
            !platter_spans_touch(needed, head.start, head.end) &&
            head.end <= MIN(state->record->old_size, state->plan->disk->size_bytes))
            platter_plan_hide(state->plan, state->plan->steps.count, head.start,
                              (size_t)(MIN(head.end, state->left.items[index].end) - head.start));
    }
}

/* For a record that has no order of its own. */
static void plan_by_heads(const undo_record *record, const platter_origin *origin,
                          platter_plan *plan)
{
    const record_shift *shift = &record->shift;
    restoration state = {record, origin, plan, platter_spans_copy(&record->saved)};
    platter_spans done = platter_shift_done(shift), busy = {0}, heads = {0}, marks = {0};
    for (size_t i = 0; i < done.count; i++)
        platter_spans_add(&busy, done.items[i].start + (uint64_t)shift->distance,
                          done.items[i].end + (uint64_t)shift->distance);
    for (size_t i = 0; i < record->hidden.count; i++) {
        platter_spans_add(&heads, record->hidden.items[i].start, record->hidden.items[i].end);
        platter_spans_add(&marks, record->hidden.items[i].start,
                          record->hidden.items[i].start + PLATTER_SECTOR_MIN);
    }
    platter_spans_normalise(&heads);
    platter_spans_normalise(&marks);
    if (platter_record_is_finished(record) || shift->distance == 0)
        hide_heads(&state, &busy);
    return_window(&state);
    platter_plan_barrier(plan);
    /* While the data moves back, the table must point at an under-way mark that the move does not
     * overwrite. */
    platter_spans_join(&busy, &shift->home);
    platter_spans_join(&busy, &heads);
    if (shift->distance > 0)
        restore_all_but(&state, &busy);
    move_back(&state, &done);
    platter_plan_barrier(plan);
    if (shift->distance < 0)
        hide_heads(&state, &(platter_spans){0});
    restore_all_but(&state, &heads);
    restore_all_but(&state, &marks);
    restore_all_but(&state, &(platter_spans){0});
    platter_spans *const sets[] = {&state.left, &done, &busy, &heads, &marks};
    for (size_t i = 0; i < COUNT_OF(sets); i++)
        platter_spans_free(sets[i]);
}

static void go_back(const restoration *state)
{
    const record_shift *shift = &state->record->shift;
    platter_spans done = platter_shift_done(shift);
    return_window(state);
    platter_plan_barrier(state->plan);
    /* Even with nothing to move, the checkpoint and the log must end as they began. */
    if (done.count == 0 && shift->sequence != 0)
        platter_plan_add(state->plan, (platter_step){.kind = PLATTER_STEP_SHIFT,
                                                     .source_offset = (uint64_t)shift->distance});
    move_back(state, &done);
    platter_spans_free(&done);
}

static void mark_without_log(const restoration *state, const record_step *step)
{
    const platter_move_log *log = &state->record->log;
    uint8_t sector[PLATTER_SECTOR_MIN];
    state->plan->incomplete |=
        platter_io_read(state->record->fd, step->place, sector, sizeof sector) != sizeof sector;
    platter_mark_encode(
        &(platter_mark){PLATTER_MARK_MOVE, log->from, log->to, log->size_bytes, .log_id = 0},
        sector);
    platter_plan_write(state->plan, step->offset, sector, sizeof sector);
}

static void erase_log(const restoration *state)
{
    platter_spans places = platter_log_first_places(&state->record->log);
    platter_spans_subtract(&places, &state->record->saved);
    for (const platter_span *span = places.items; span < PLATTER_END(&places); span++)
        platter_plan_zero(state->plan, span->start, span->end - span->start);
    platter_spans_free(&places);
}

static void plan_in_order(const undo_record *record, const platter_origin *origin, bool with_log,
                          platter_plan *plan)
{
    restoration state = {record, origin, plan, platter_spans_copy(&record->saved)};
    platter_spans old = {0}, done = platter_shift_done(&record->shift),
                  reached = platter_spans_moved(&done, (uint64_t)record->shift.distance);
    bool is_reached = record->shift.distance == 0 || platter_shift_is_complete(&record->shift);
    const bool has_log = record->log.id != 0;
    if (has_log && with_log && !record->is_log) {
        platter_plan_copy(plan, record->mark.log_offset, record->log.log_bytes, origin,
                          record->log_place);
        platter_plan_barrier(plan);
    }
    for (const record_step *step = record->order.items; step < PLATTER_END(&record->order);
         step++) {
        is_reached |= step->kind == ORDER_SHIFT;
        if (!is_reached)
            continue;
        if (step->kind == ORDER_SHIFT) {
            go_back(&state);
        } else if (step->kind == ORDER_OLD) {
            platter_spans_add(&old, step->offset, step->offset + step->length);
        } else if (step->kind == ORDER_ZEROS ||
                   (step->kind == ORDER_ERASE &&
                    platter_spans_touch(&reached, step->offset, step->offset + step->length))) {
            platter_plan_zero(plan, step->offset, step->length);
        } else if (step->kind == ORDER_MARK && has_log && !with_log) {
            mark_without_log(&state, step);
        } else if (step->kind == ORDER_MARK || step->kind == ORDER_INTERIM) {
            platter_plan_copy(plan, step->offset, step->length, origin, step->place);
        } else if (step->kind == ORDER_BARRIER) {
            platter_spans_normalise(&old);
            platter_spans_intersect(&old, &record->saved);
            restore(&state, &old);
            platter_spans_free(&old);
        }
    }
    if (with_log)
        erase_log(&state);
    restore_all_but(&state, &(platter_spans){0});
    platter_spans_free(&old);
    platter_spans_free(&done);
    platter_spans_free(&reached);
    platter_spans_free(&state.left);
}

void platter_record_plan(const undo_record *record, const platter_origin *origin, bool with_log,
                         platter_plan *plan)
{
    if (record->order.count > 0)
        plan_in_order(record, origin, with_log, plan);
    else
        plan_by_heads(record, origin, plan);
}

void platter_record_outline(const undo_record *record, const platter_origin *origin,
                            platter_plan *plan)
{
    const restoration state = {record, origin, plan, {0}};
    platter_spans done = platter_shift_done(&record->shift);
    return_window(&state);
    move_back(&state, &done);
    add_ranges(&state, &record->saved, true, true);
    platter_spans_free(&done);
}

void platter_record_plan_spans(const undo_record *record, const platter_origin *origin,
                               const platter_spans *set, platter_plan *plan)
{
    add_ranges(&(restoration){record, origin, plan, {0}}, set, true, true);
}
