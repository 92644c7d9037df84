/* Moving a partition with its data. Its head is replaced by a mark meanwhile, and the table always
 * points at a mark that the data on its way does not overwrite: so it changes first when the
 * partition moves down, and last when it moves up. */
#include "job/move.h"
#include "base/bytes.h"
#include "base/common.h"
#include "platter/survey/map.h"
#include "platter/table/type.h"
#include "survey/mend.h"

/* The boot sectors, with the hidden sectors that they are to have. */
static bool prepare_head(moving *state, platter_error *error)
{
    const platter_place *place = &state->place;
    const platter_volume *volume = place->volume;
    platter_plan mended;
    state->head.length = (size_t)MIN(HIDDEN_HEAD_BYTES, place->region.size_bytes);
    state->spare_offset =
        volume->boot.backup_offset >= state->head.length ? volume->boot.backup_offset : 0;
    if (!platter_plan_own(&state->job->change->plan, state->head.bytes = malloc(state->head.length),
                          free, error))
        return false;
    platter_plan_init(&mended, place->region.disk);
    const bool ok =
        (volume->boot.hidden_bytes == 0 ||
         platter_mend_hidden(place, platter_mend_hidden_for(volume, state->to), &mended, error)) &&
        platter_plan_read(&mended, state->from, state->head.bytes, state->head.length, error) &&
        platter_plan_read(&mended, state->from + state->spare_offset, state->spare,
                          sizeof state->spare, error);
    platter_plan_free(&mended);
    return ok;
}

platter_spans platter_move_body(const moving *state)
{
    platter_spans body = platter_spans_copy(PLATTER_ONE_SPAN(
        state->from + state->head.length, state->from + state->place.region.size_bytes));
    platter_spans_subtract(
        &body, PLATTER_ONE_SPAN(state->from + state->spare_offset,
                                state->from + state->spare_offset + sizeof state->spare));
    return body;
}

static bool find_free_space(moving *state, platter_error *error)
{
    platter_map *map = platter_map_open(state->job->survey, error);
    if (map == NULL)
        return false;
    platter_spans in_use = platter_move_body(state);
    platter_map_subtract_free(map, &in_use);
    state->free_space = platter_move_body(state);
    platter_spans_subtract(&state->free_space, &in_use);
    platter_spans_free(&in_use);
    platter_map_close(map);
    return !state->free_space.incomplete || platter_fail_memory(error);
}

/* What is not free, less the holes that would land on holes. `written` are the marks and the new
 * EBRs, which are not on the disk yet. */
void platter_move_find_cargo(moving *state, const platter_spans *written)
{
    platter_disk *disk = state->place.region.disk;
    const uint64_t size_bytes = state->place.region.size_bytes;
    platter_spans data =
                      platter_spans_copy(PLATTER_ONE_SPAN(state->from, state->from + size_bytes)),
                  there = platter_spans_copy(PLATTER_ONE_SPAN(state->to, state->to + size_bytes));
    platter_disk_keep_data(disk, &data);
    platter_disk_keep_data(disk, &there);
    platter_spans_join(&there, written);
    platter_spans_subtract(&there, PLATTER_ONE_SPAN(0, state->to));
    platter_spans landing = platter_spans_moved(&there, state->from - state->to);
    platter_spans_join(&data, &landing);
    state->cargo = platter_move_body(state);
    platter_spans_intersect(&state->cargo, &data);
    platter_spans_subtract(&state->cargo, &state->free_space);
    platter_spans_free(&data);
    platter_spans_free(&there);
    platter_spans_free(&landing);
}

void platter_move_clear(platter_plan *plan, uint64_t offset, uint64_t length)
{
    platter_plan_add(plan, (platter_step){.kind = PLATTER_STEP_ZERO,
                                          .offset = offset,
                                          .length = length,
                                          .into_free_space = true});
}

/* Where the log has been, the volume may have a hole that must read as zeros. */
static void clear_log_trail(const moving *state, platter_plan *plan)
{
    const platter_move_log *log = &state->log;
    platter_spans trail = {0},
                  targets = platter_spans_moved(&state->cargo, state->to - state->from);
    platter_spans_add(&trail, log->first,
                      log->first != log->last ? log->first + log->log_bytes : 0);
    platter_spans_add(&trail, log->rest, log->rest != 0 ? log->rest + log->log_bytes : 0);
    platter_spans_normalise(&trail);
    platter_spans_subtract(&trail, &targets);
    for (const platter_span *span = trail.items; span < PLATTER_END(&trail); span++)
        platter_move_clear(plan, span->start, span->end - span->start);
    plan->incomplete |= trail.incomplete;
    platter_spans_free(&trail);
    platter_spans_free(&targets);
}

/* An image gets holes where the data was. On a device, enough of it would stay to look like a
 * volume, and so it would at the new place after an undo. */
static void clear_remnants(const moving *state, platter_plan *plan)
{
    const platter_move_log *log = &state->log;
    platter_spans left = platter_spans_copy(&state->remnants),
                  targets = platter_spans_moved(&state->cargo, state->to - state->from);
    platter_spans_intersect(&left, &state->cargo);
    plan->remnants = platter_spans_moved(&left, state->to - state->from);
    platter_spans_subtract(&plan->remnants, &state->cargo);
    platter_spans_subtract(&plan->remnants,
                           PLATTER_ONE_SPAN(log->first, log->first + log->log_bytes));
    platter_spans_subtract(&left, &targets);
    platter_spans_subtract(&left, PLATTER_ONE_SPAN(log->last, log->last + log->log_bytes));
    for (const platter_span *span = left.items; span < PLATTER_END(&left); span++)
        platter_move_clear(plan, span->start, span->end - span->start);
    plan->incomplete |= left.incomplete;
    platter_spans_free(&left);
    platter_spans_free(&targets);
}

static void plan_shift(const moving *state, platter_plan *plan)
{
    const platter_spans *cargo = &state->cargo;
    uint8_t anchor[PLATTER_SECTOR_MIN] = {0};
    for (size_t i = 0; i < MAX(cargo->count, 1); i++) {
        const platter_span span =
            cargo->count > 0 ? cargo->items[i] : (platter_span){state->from, state->from};
        platter_plan_add(plan, (platter_step){.kind = PLATTER_STEP_SHIFT,
                                              .offset = span.start - state->from + state->to,
                                              .length = span.end - span.start,
                                              .source_offset = span.start});
    }
    plan->incomplete |= cargo->incomplete;
    if (state->log.id != 0) {
        /* The last checkpoint says the same, but a view of the plan must show it too. */
        plan->mark = platter_mark_of_log(&state->log, true);
        platter_mark_encode(&plan->mark, anchor);
        platter_plan_write(plan, MIN(state->from, state->to), anchor, sizeof anchor);
        clear_log_trail(state, plan);
    }
    clear_remnants(state, plan);
    platter_plan_barrier(plan);
}

/* Sets or clears the mark and no more, since the sector may be an EBR of the other table. */
static bool set_mark(platter_plan *plan, uint64_t offset, bool set, platter_error *error)
{
    uint8_t mark[PLATTER_MARK_BYTES] = {0}, sector[PLATTER_SECTOR_MIN];
    if (!platter_plan_read(plan, offset, sector, sizeof sector, error))
        return false;
    if (set)
        platter_mark_encode(&plan->mark, mark);
    const bool ok = (!set && !platter_is_under_way(sector)) ||
                    platter_plan_patch(plan, offset, mark, sizeof mark, error);
    platter_plan_barrier(plan);
    return ok;
}

static bool switch_table(const moving *state, platter_change *change, platter_error *error)
{
    platter_plan *plan = &change->plan;
    if (!set_mark(plan, state->to, true, error) ||
        !platter_draft_plan_table(&state->draft, state->job->survey, change, error))
        return false;
    platter_plan_hide(plan, plan->steps.count, state->to, state->head.length);
    return true;
}

bool platter_move_plan_steps(const moving *state, platter_change *change, platter_error *error)
{
    platter_plan *plan = &change->plan;
    const bool down = state->to < state->from;
    plan->mark = platter_mark_of_log(&state->log, false);
    platter_plan_hide(plan, plan->steps.count, state->from, state->head.length);
    if (state->spare_offset != 0)
        platter_plan_zero(plan, state->from + state->spare_offset, sizeof state->spare);
    platter_plan_barrier(plan);
    if (down && !switch_table(state, change, error))
        return false;
    plan_shift(state, plan);
    if ((!down && !switch_table(state, change, error)) ||
        !set_mark(plan, state->from, false, error))
        return false;
    if (state->spare_offset != 0)
        platter_plan_write(plan, state->to + state->spare_offset, state->spare,
                           sizeof state->spare);
    platter_plan_reveal(plan, state->to, &state->head);
    return true;
}

static bool plan_move(moving *state, platter_error *error)
{
    platter_change *change = state->job->change;
    if (!prepare_head(state, error) || !find_free_space(state, error))
        return false;
    if (state->place.region.disk->is_device)
        platter_volume_find_remnants(&state->place.region, state->place.volume, &state->remnants);
    state->log = (platter_move_log){.from = state->from,
                                    .to = state->to,
                                    .size_bytes = state->place.region.size_bytes,
                                    .head_bytes = state->head.length};
    if (!platter_move_place_log(state, error) ||
        !(state->log.id != 0 ? platter_move_plan_with_log(state, error)
                             : platter_move_plan_steps(state, change, error)))
        return false;
    state->job->copied_bytes = platter_spans_total(&state->cargo) + state->head.length;
    platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Copy %s of its data"),
                      platter_size_format(state->job->copied_bytes).text);
    if (state->log.id == 0)
        platter_notes_add(
            &change->notes, PLATTER_NOTE_DETAIL,
            _("The disk has no room for a log of this move, so only the undo record can take it back."));
    change->moves_from = state->from;
    change->moves_to = state->to;
    return true;
}

bool platter_plan_move(platter_planner *job, uint32_t number, uint64_t start_bytes,
                       platter_error *error)
{
    const platter_table *table = &job->survey->table;
    moving state = {.job = job};
    platter_draft_init(&state.draft, job->survey);
    if (!platter_reshape_find(job->survey, number, &state.place, error))
        return false;
    const platter_partition *partition = state.place.partition;
    const uint64_t start_lba =
        start_bytes == PLATTER_LEAST || start_bytes == PLATTER_MOST
            ? platter_table_outermost(table, partition, start_bytes == PLATTER_MOST)
            : start_bytes / table->sector_bytes;
    if (state.place.volume == NULL)
        return platter_fail(error, _("the extended partition follows its logicals; move those"));
    if (start_lba == partition->start_lba)
        return true;
    if (!platter_table_place(&state.draft.table, number, start_lba, partition->sector_count, error))
        return false;
    platter_partition *moved = &state.draft.table.partitions[partition - table->partitions];
    if (platter_table_ops_of(table->kind)->has_chs &&
        platter_partition_beyond_chs(&state.draft.table, moved))
        moved->type.code = platter_type_for_lba(moved->type.code);
    state.from = state.place.region.offset_bytes;
    state.to = start_lba * table->sector_bytes;
    const bool ok = plan_move(&state, error);
    platter_spans_free(&state.free_space);
    platter_spans_free(&state.cargo);
    platter_spans_free(&state.remnants);
    return ok;
}
