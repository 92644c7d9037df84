#include "job/room.h"

#include "base/common.h"
#include "job/preview/preview.h"
#include "platter/survey/map.h"
#include "platter/table/type.h"

/* The erase block of most cards, to which their images are aligned. */
#define CARD_GRAIN_BYTES (4 * MIB)

typedef struct {
    const platter_survey *survey;
    platter_map *map;
    uint64_t bytes[PLATTER_PARTITIONS_MAX]; /* 0 until asked */
} pricing;

/* What a move copies: all that is neither free nor a hole, and the head. */
static uint64_t price(void *context, size_t index)
{
    pricing *state = context;
    const platter_table *table = &state->survey->table;
    const uint64_t start = table->partitions[index].start_lba * table->sector_bytes,
                   size_bytes = table->partitions[index].sector_count * table->sector_bytes,
                   head_bytes = MIN(HIDDEN_HEAD_BYTES, size_bytes);
    if (state->bytes[index] != 0)
        return state->bytes[index];
    platter_spans body =
        platter_spans_copy(PLATTER_ONE_SPAN(start + head_bytes, start + size_bytes));
    platter_map_subtract_free(state->map, &body);
    platter_disk_keep_data(state->survey->disk, &body);
    state->bytes[index] = head_bytes + platter_spans_total(&body);
    platter_spans_free(&body);
    return state->bytes[index];
}

static bool check_movable(const platter_survey *survey, const platter_partition *partition,
                          platter_error *error)
{
    platter_place place;
    if (!platter_reshape_find(survey, partition->number, &place, error))
        return false;
    const char *loader = platter_preview_loader_of(survey, &place);
    if (loader != NULL)
        return platter_fail(error, _("it may hold a stage of the %s boot loader"), loader);
    return !platter_type_is_bios_boot(partition->type) ||
           platter_fail(error, _("GRUB finds it by its sector"));
}

bool platter_room_survey(const platter_survey *survey, platter_room_request *request,
                         platter_notes *reasons, platter_error *error)
{
    const platter_table *table = &survey->table;
    bool is_loader;
    *request = (platter_room_request){
        .table = table,
        .first_lba = MAX(
            table->first_lba,
            divide_up(MAX(table->iso.size_bytes, platter_preview_front_bytes(survey, &is_loader)),
                      table->sector_bytes))};
    if (table->chain_broken)
        return platter_fail(
            error, _("the chain of logical partitions is broken; 'platter rescue' mends it"));
    for (size_t i = 0; i < table->count; i++) {
        const platter_partition *each = &table->partitions[i];
        platter_error why;
        if (each->in_iso)
            request->first_lba = MAX(request->first_lba, platter_partition_last(each) + 1);
        else if (!platter_partition_check(table, each, error))
            return false;
        else if ((request->is_pinned[i] = !check_movable(survey, each, &why)))
            platter_notes_add(reasons, PLATTER_NOTE_OBSTACLE,
                              _("partition %u must stay where it is: %s"), each->number,
                              why.message);
    }
    return true;
}

static bool all_start_on(const platter_table *table, uint64_t grain, uint64_t or_after)
{
    bool do_all = table->count > 0;
    for (const platter_partition *each = table->partitions; each < table->partitions + table->count;
         each++)
        do_all &= platter_partition_is_extended(each) || each->start_lba % grain == 0 ||
                  each->start_lba % grain == or_after;
    return do_all;
}

platter_alignment platter_room_alignment(const platter_survey *survey,
                                         const platter_settings *settings)
{
    const platter_table *table = &survey->table;
    const uint64_t cylinder = (uint64_t)table->geometry.heads * table->geometry.sectors;
    return settings->align == NULL && platter_table_ops_of(table->kind)->has_chs && cylinder != 0 &&
                   all_start_on(table, cylinder, table->geometry.sectors) &&
                   !all_start_on(table, platter_table_grain(table), 0)
               ? (platter_alignment){.by_cylinder = true, .grain_sectors = 1}
               : table->alignment;
}

bool platter_room_make_way(platter_layer **top, platter_planner *planner,
                           const platter_partition *wanted, platter_error *error)
{
    if (!platter_layer_seal(*top, planner->settings, error))
        return false;
    platter_draft draft;
    platter_draft_init(&draft, (*top)->after);
    if (!platter_table_make_way(&draft.table, wanted))
        return true;
    if (!platter_layer_push(top, planner, error))
        return false;
    /* Where only an EBR moves, there is nothing to say. */
    (void)platter_draft_describe_table(&draft, planner->survey, planner->change);
    return platter_table_plan(&draft.table, &planner->change->plan, &planner->change->notes,
                              error) &&
           platter_layer_seal(*top, planner->settings, error);
}

bool platter_room_stack(platter_layer **top, platter_planner *planner, const platter_room *room,
                        uint64_t *copied_bytes, platter_error *error)
{
    for (const platter_room_move *move = room->moves; move < room->moves + room->move_count;
         move++) {
        if (!platter_layer_seal(*top, planner->settings, error))
            return false;
        const platter_table *table = &(*top)->after->table;
        platter_partition wanted = *platter_table_find(table, move->number);
        wanted.start_lba = move->start_lba;
        if (!platter_room_make_way(top, planner, &wanted, error))
            return false;
        if (platter_partition_is_extended(&wanted))
            continue;
        if (!platter_layer_push(top, planner, error) ||
            !platter_plan_move(planner, move->number, move->start_lba * table->sector_bytes, error))
            return false;
        *copied_bytes += planner->copied_bytes;
    }
    return true;
}

/* Partitions that all lie on a card's erase blocks stay so, if that costs nothing. */
static void prefer_card_grain(const platter_room_request *request, const platter_settings *settings,
                              uint64_t sector_count, platter_room *room)
{
    platter_table table = *request->table;
    platter_room_request coarse = *request;
    platter_room other;
    const uint64_t grain = CARD_GRAIN_BYTES / table.sector_bytes;
    if (settings->align != NULL || table.alignment.by_cylinder ||
        grain % platter_table_grain(&table) != 0 || !all_start_on(&table, grain, 0))
        return;
    table.alignment.first_offset_sectors = platter_table_grain(&table);
    table.alignment.grain_sectors = grain;
    coarse.table = &table;
    if (platter_room_find(&coarse, sector_count, &other) && other.cost <= room->cost)
        *room = other;
}

/* Data in front of the first partition may be a board's loader, so that room is the last resort,
 * and none where it is known to be one. */
static bool choose(const platter_planner *planner, platter_room_request *request,
                   uint64_t *sector_count, platter_room *room, platter_error *error)
{
    const platter_table *table = request->table;
    const platter_partition *old = platter_table_find(table, request->number);
    bool is_loader;
    if (*sector_count == PLATTER_MOST)
        *sector_count =
            MAX(platter_room_most(request),
                old != NULL ? platter_table_largest(table, old) : platter_table_grain(table));
    if (!platter_room_find(request, *sector_count, room)) {
        if (platter_preview_front_bytes(planner->survey, &is_loader) != 0 && !is_loader)
            request->first_lba = table->first_lba;
        if (!platter_room_find(request, *sector_count, room))
            return platter_room_refuse(planner, request, *sector_count, error);
    }
    prefer_card_grain(request, planner->settings, *sector_count, room);
    return true;
}

static bool find_room(platter_planner *planner, platter_partition *wanted, bool must_be_primary,
                      platter_room *room, platter_error *error)
{
    const platter_table *table = &planner->survey->table;
    const bool has_extended = platter_table_extended(table) != NULL,
               has_slot = platter_table_free_slot(table) != 0;
    platter_room_request request;
    pricing prices = {.survey = planner->survey};
    if (!platter_room_survey(planner->survey, &request, NULL, error))
        return false;
    request.number = wanted->number;
    request.may_be_primary = has_slot && !wanted->logical;
    request.may_be_logical = !must_be_primary && (has_extended || (has_slot && wanted->logical));
    request.cost = price;
    request.context = &prices;
    if (wanted->number == 0 && !request.may_be_primary && !request.may_be_logical)
        return platter_table_fail_full(table, error);
    const bool ok = (prices.map = platter_map_open(planner->survey, error)) != NULL &&
                    choose(planner, &request, &wanted->sector_count, room, error);
    platter_map_close(prices.map);
    return ok;
}

/* A first, empty layer has the alignment, which those above it inherit. */
bool platter_task_make_room(task *self, platter_partition *wanted, bool must_be_primary,
                            platter_error *error)
{
    platter_job *job = self->job;
    platter_layer **top = &self->step.layers;
    platter_planner planner;
    platter_room room = {0};
    if (!platter_task_push(self, &planner, error))
        return false;
    platter_notes *notes = &planner.change->notes;
    self->step.draft.table.alignment = platter_room_alignment(planner.survey, &job->settings);
    if (!platter_step_settle(job, &self->step, error))
        return false;
    planner.survey = (*top)->after;
    if (!find_room(&planner, wanted, must_be_primary, &room, error))
        return false;
    wanted->start_lba = room.start_lba;
    wanted->logical = room.logical;
    if (room.move_count > 0 && wanted->number != 0)
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Make room for partition %u"),
                          wanted->number);
    else if (room.move_count > 0)
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Make room for a new partition"));
    self->step.is_doubtful |= room.move_count > 0;
    return platter_room_stack(top, &planner, &room, &job->copied_bytes, error) &&
           platter_room_make_way(top, &planner, wanted, error) &&
           platter_step_settle(job, &self->step, error);
}

static void draw(const platter_table *table, const platter_table *before, const char *format,
                 platter_notes *notes)
{
    char line[1600] = "";
    const uint64_t least = MAX(platter_table_grain(table), MIB / table->sector_bytes);
    for (uint64_t lba = table->first_lba; lba <= table->last_lba;) {
        const platter_partition *next = NULL;
        for (const platter_partition *each = table->partitions;
             each < table->partitions + table->count; each++)
            if (!platter_partition_is_extended(each) && each->start_lba >= lba &&
                (next == NULL || each->start_lba < next->start_lba))
                next = each;
        /* The grain before a first or a logical partition is the table's. */
        const uint64_t gap = (next != NULL ? next->start_lba : table->last_lba + 1) - lba,
                       lead =
                           lba == table->first_lba || (next != NULL && next->logical) ? least : 0;
        if (gap >= least + lead)
            snprintf(line + strlen(line), sizeof line - strlen(line), _(" [free: %s]"),
                     platter_size_format((gap - lead) * table->sector_bytes).text);
        if (next == NULL)
            break;
        const platter_partition *old = platter_table_find(before, next->number);
        snprintf(line + strlen(line), sizeof line - strlen(line),
                 old == NULL                         ? _(" [%u: %s, new]")
                 : old->start_lba != next->start_lba ? _(" [%u: %s, moved]")
                                                     : " [%u: %s]",
                 next->number, platter_size_format(next->sector_count * table->sector_bytes).text);
        lba = platter_partition_last(next) + 1;
    }
    platter_notes_add(notes, PLATTER_NOTE_FACT, format, line);
}

void platter_task_show_room(task *self, const platter_table *before)
{
    platter_notes *notes = &self->step.layers->change.notes;
    /* TRANSLATORS: A row of partitions follows this and the next, so make the two equally wide. */
    draw(before, before, _("Before:%s"), notes);
    draw(&self->step.draft.table, before, _("After: %s"), notes);
    platter_notes_add(notes, PLATTER_NOTE_FACT, _("This copies %s of data."),
                      platter_size_format(self->job->copied_bytes).text);
}
