/* Moving a partition with its data. Its head is replaced by a mark meanwhile, and the table always
 * points at a mark that the data on its way does not overwrite: so it changes first when the
 * partition moves down, and last when it moves up. */
#include "base/bytes.h"
#include "base/common.h"
#include "job/reshape.h"
#include "platter/survey/map.h"
#include "platter/table/type.h"
#include "survey/mend.h"

typedef struct {
    platter_planner *job;
    platter_place place;
    platter_draft draft;
    uint64_t from, to; /* its start, in bytes */
    platter_head head;
    uint64_t spare_offset; /* of a spare boot sector beyond the head, or 0 */
    uint8_t spare[PLATTER_SECTOR_MIN];
} moving;

/* The boot sectors, with the hidden sectors that they are to have. */
static bool prepare_head(moving *state, platter_error *error)
{
    const platter_place *place = &state->place;
    const platter_volume *volume = place->volume;
    const uint32_t bits = 8 * volume->boot.hidden_bytes;
    const uint64_t hidden = state->to / MAX(volume->sector_bytes, 1);
    platter_plan mended;
    state->head.length = (size_t)MIN(HIDDEN_HEAD_BYTES, place->region.size_bytes);
    state->spare_offset =
        volume->boot.backup_offset >= state->head.length ? volume->boot.backup_offset : 0;
    if (!platter_plan_own(&state->job->change->plan, state->head.bytes = malloc(state->head.length),
                          free, error))
        return false;
    platter_plan_init(&mended, place->region.disk);
    const bool ok =
        (bits == 0 || platter_mend_hidden(place, hidden <= UINT64_MAX >> (64 - bits) ? hidden : 0,
                                          &mended, error)) &&
        platter_plan_read(&mended, state->from, state->head.bytes, state->head.length, error) &&
        platter_plan_read(&mended, state->from + state->spare_offset, state->spare,
                          sizeof state->spare, error);
    platter_plan_free(&mended);
    return ok;
}

/* What is not free, less the holes that would land on holes. */
static bool find_cargo(const moving *state, platter_spans *cargo, platter_error *error)
{
    platter_disk *disk = state->place.region.disk;
    const uint64_t size_bytes = state->place.region.size_bytes;
    platter_map *map = platter_map_open(state->job->survey, error);
    platter_spans data =
                      platter_spans_copy(PLATTER_ONE_SPAN(state->from, state->from + size_bytes)),
                  there = platter_spans_copy(PLATTER_ONE_SPAN(state->to, state->to + size_bytes));
    platter_disk_keep_data(disk, &data);
    platter_disk_keep_data(disk, &there);
    /* The marks and the new EBRs, which are not on the disk yet. */
    platter_plan_spans(&state->job->change->plan, 0, &there);
    for (size_t i = 0; i < there.count; i++)
        if (there.items[i].end > state->to)
            platter_spans_add(&data, MAX(there.items[i].start, state->to) - state->to + state->from,
                              there.items[i].end - state->to + state->from);
    platter_spans_normalise(&data);
    platter_spans_add(cargo, state->from + state->head.length, state->from + size_bytes);
    platter_spans_intersect(cargo, &data);
    platter_spans_subtract(
        cargo, PLATTER_ONE_SPAN(state->from + state->spare_offset,
                                state->from + state->spare_offset + sizeof state->spare));
    if (map != NULL)
        platter_map_subtract_free(map, cargo);
    const bool ok =
        map != NULL && (!(cargo->incomplete || there.incomplete) || platter_fail_memory(error));
    platter_map_close(map);
    platter_spans_free(&data);
    platter_spans_free(&there);
    return ok;
}

static bool plan_shift(const moving *state, platter_error *error)
{
    platter_plan *plan = &state->job->change->plan;
    platter_spans cargo = {0};
    const bool ok = find_cargo(state, &cargo, error);
    if (cargo.count == 0)
        platter_plan_add(plan, (platter_step){.kind = PLATTER_STEP_SHIFT,
                                              .offset = state->to,
                                              .source_offset = state->from});
    for (size_t i = 0; ok && i < cargo.count; i++)
        platter_plan_add(plan,
                         (platter_step){.kind = PLATTER_STEP_SHIFT,
                                        .offset = cargo.items[i].start - state->from + state->to,
                                        .length = cargo.items[i].end - cargo.items[i].start,
                                        .source_offset = cargo.items[i].start});
    platter_plan_barrier(plan);
    state->job->copied_bytes = platter_spans_total(&cargo) + state->head.length;
    platter_spans_free(&cargo);
    return ok;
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

static bool switch_table(const moving *state, platter_error *error)
{
    platter_plan *plan = &state->job->change->plan;
    if (!set_mark(plan, state->to, true, error) ||
        !platter_draft_plan_table(&state->draft, state->job->survey, state->job->change, error))
        return false;
    platter_plan_hide(plan, plan->steps.count, state->to, state->head.length);
    return true;
}

static bool plan_move(moving *state, platter_error *error)
{
    platter_plan *plan = &state->job->change->plan;
    const bool down = state->to < state->from;
    if (!prepare_head(state, error))
        return false;
    plan->mark = (platter_mark){.kind = PLATTER_MARK_MOVE,
                                .from = state->from,
                                .to = state->to,
                                .size_bytes = state->place.region.size_bytes};
    platter_plan_hide(plan, plan->steps.count, state->from, state->head.length);
    if (state->spare_offset != 0)
        platter_plan_zero(plan, state->from + state->spare_offset, sizeof state->spare);
    if ((down && !switch_table(state, error)) || !plan_shift(state, error) ||
        (!down && !switch_table(state, error)) || !set_mark(plan, state->from, false, error))
        return false;
    if (state->spare_offset != 0)
        platter_plan_write(plan, state->to + state->spare_offset, state->spare,
                           sizeof state->spare);
    platter_plan_reveal(plan, state->to, &state->head);
    platter_notes_add(&state->job->change->notes, PLATTER_NOTE_ACTION, _("Copy %s of its data"),
                      platter_size_format(state->job->copied_bytes).text);
    state->job->change->moves_from = state->from;
    state->job->change->moves_to = state->to;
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
    return plan_move(&state, error);
}
