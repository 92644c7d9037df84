/* What to do about a size for which there is no room. */
#include "base/common.h"
#include "job/room.h"

void platter_room_advise(const platter_survey *survey, uint32_t number, uint64_t sector_count,
                         platter_error *error)
{
    platter_room_request request;
    platter_room room;
    platter_error ignored;
    if (!platter_room_survey(survey, &request, NULL, &ignored))
        return;
    request.number = number;
    request.may_be_primary = request.may_be_logical = true;
    platter_error_advise(
        error, "%s",
        platter_room_find(&request, sector_count, &room)
            ? _("--make-room finds the room, by moving partitions")
            : _("--make-room gathers what is free, or names the partitions that could give some"));
}

/* The sectors by which it can shrink, in whole grains, up to those that are short. 0 also where
 * that would not help, since a partition that must stay lies between. */
static uint64_t find_spare(const platter_planner *planner, const platter_room_request *request,
                           size_t index, uint64_t most, uint64_t short_sectors, uint64_t *all)
{
    platter_table table = *request->table;
    platter_room_request smaller = *request;
    platter_partition *partition = &table.partitions[index];
    const uint64_t grain = platter_table_grain(&table);
    uint64_t least_bytes;
    platter_error ignored;
    if (partition->number == request->number || platter_partition_is_extended(partition) ||
        !platter_reshape_smallest(planner, partition, &least_bytes, &ignored))
        return 0;
    *all = round_down(partition->sector_count -
                          MIN(partition->sector_count, divide_up(least_bytes, table.sector_bytes)),
                      grain);
    const uint64_t spare = MIN(*all, round_up(short_sectors, grain));
    partition->sector_count -= spare;
    smaller.table = &table;
    return spare != 0 && platter_room_most(&smaller) > most ? spare : 0;
}

bool platter_room_refuse(const platter_planner *planner, const platter_room_request *request,
                         uint64_t sector_count, platter_error *error)
{
    const platter_survey *survey = planner->survey;
    const platter_table *table = request->table;
    const uint64_t unit = table->sector_bytes, most = platter_room_most(request),
                   short_sectors = sector_count - MIN(sector_count, most);
    platter_notes *notes = &planner->change->notes;
    platter_room_request unused;
    uint64_t given = 0;
    (void)platter_room_survey(survey, &unused, notes, error);
    for (size_t i = 0; i < table->count; i++) {
        uint64_t all = 0;
        const uint64_t spare = find_spare(planner, request, i, most, short_sectors, &all);
        const platter_word amount = spare * unit % MIB == 0
                                        ? platter_word_format("%juM", spare * unit / MIB)
                                        : platter_word_format("%jus", spare);
        given += spare;
        if (spare != 0)
            platter_notes_add(
                notes, PLATTER_NOTE_OBSTACLE,
                _("partition %u, %s, could give up to %s: platter resize %s -p %u --by -%s"),
                table->partitions[i].number, platter_volume_name(&survey->volumes[i]).text,
                platter_size_format(all * unit).text, survey->disk->name,
                table->partitions[i].number, amount.text);
    }
    platter_error_set(
        error, _("free space is %s short: with the partitions moved, there is room for %s"),
        platter_size_format(short_sectors * unit).text, platter_size_format(most * unit).text);
    platter_error_advise(error, "%s",
                         given >= short_sectors ? _("shrink another partition first")
                         : given > 0            ? _("the others cannot give that much")
                                                : _("no other partition can shrink"));
    return false;
}
