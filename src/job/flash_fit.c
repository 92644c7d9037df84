/* Fitting an image to a smaller disk: its partitions close up, and then its volumes shrink, the
 * last first. */
#include "base/common.h"
#include "job/altered.h"
#include "job/flash.h"
#include "job/room.h"

static bool fail_size(uint64_t least_bytes, uint64_t room_bytes, platter_error *error)
{
    return platter_fail(
        error,
        _("even with its free space dropped and its volumes shrunk it needs %s, and there is room for %s"),
        platter_size_format(least_bytes).text, platter_size_format(room_bytes).text);
}

static bool fit_volume(platter_layer **top, platter_planner *planner, uint64_t room_bytes,
                       platter_error *error)
{
    uint64_t least_bytes;
    if (!platter_layer_push(top, planner, error))
        return false;
    const platter_volume *volume = &planner->survey->whole;
    if (volume->type[0] == '\0' || planner->survey->foreign_table[0] != '\0')
        return platter_fail(
            error,
            _("it has no table or volume that platter knows, so none of it can be left out"));
    if (volume->size_bytes != 0 && volume->size_bytes <= room_bytes)
        return platter_plan_resize_disk(planner, volume->size_bytes, error);
    return platter_reshape_smallest(planner, NULL, &least_bytes, error) &&
           (least_bytes <= room_bytes || fail_size(least_bytes, room_bytes, error)) &&
           platter_plan_resize_disk(planner, room_bytes, error);
}

/* The partition that starts last before this sector. */
static platter_partition *last_before(platter_table *table, uint64_t lba)
{
    platter_partition *last = NULL;
    for (platter_partition *each = table->partitions; each < table->partitions + table->count;
         each++)
        if (!platter_partition_is_extended(each) && !each->in_iso && each->start_lba < lba &&
            (last == NULL || each->start_lba > last->start_lba))
            last = each;
    return last;
}

/* Changes the sizes in `table`, which the request is for, as far as it takes. */
static bool choose_sizes(const platter_planner *planner, const platter_room_request *request,
                         platter_table *table, uint64_t end_lba, platter_error *error)
{
    const uint64_t grain = platter_table_grain(table);
    for (platter_partition *each = last_before(table, UINT64_MAX);
         each != NULL && platter_room_least_end(request) > end_lba;
         each = last_before(table, each->start_lba)) {
        const uint64_t old_count = each->sector_count, old_end = platter_room_least_end(request);
        uint64_t least_bytes;
        if (!platter_reshape_smallest(planner,
                                      &planner->survey->table.partitions[each - table->partitions],
                                      &least_bytes, error)) {
            if (error->kind == PLATTER_ERROR_CANCELLED)
                return false;
            platter_notes_add(&planner->change->notes, PLATTER_NOTE_OBSTACLE, "%s", error->message);
            continue;
        }
        const uint64_t least =
            MIN(old_count, round_up(divide_up(least_bytes, table->sector_bytes), grain));
        for (uint64_t now;
             each->sector_count > least && (now = platter_room_least_end(request)) > end_lba;)
            each->sector_count -= MIN(each->sector_count - least, round_up(now - end_lba, grain));
        /* One behind it may have to stay where it is. */
        if (platter_room_least_end(request) == old_end)
            each->sector_count = old_count;
    }
    return true;
}

static bool fit_table(platter_layer **top, platter_planner *planner, uint64_t room_bytes,
                      platter_error *error)
{
    platter_room_request request;
    platter_room room;
    uint64_t copied_bytes = 0;
    (*top)->after->table.alignment = platter_room_alignment((*top)->after, planner->settings);
    if (!platter_layer_push(top, planner, error) ||
        !platter_room_survey(planner->survey, &request, NULL, error))
        return false;
    const platter_table *old = &planner->survey->table;
    platter_table table = *old;
    const uint64_t unit = table.sector_bytes, tail = platter_table_tail_sectors(old),
                   end_lba = room_bytes / unit - MIN(room_bytes / unit, tail);
    request.table = &table;
    if (!choose_sizes(planner, &request, &table, end_lba, error))
        return false;
    if (platter_room_least_end(&request) > end_lba ||
        !platter_room_close_up(&request, end_lba, &room))
        return fail_size((platter_room_least_end(&request) + tail) * unit, room_bytes, error);
    for (size_t i = table.count; i-- > 0;)
        if (table.partitions[i].sector_count != old->partitions[i].sector_count &&
            !(platter_layer_push(top, planner, error) &&
              platter_plan_resize(planner, table.partitions[i].number,
                                  table.partitions[i].sector_count * unit, error)))
            return false;
    /* To the extended partition, what is cut off is like a partition that needs its place. */
    const platter_partition rest = {.start_lba = end_lba, .sector_count = table.disk_sectors};
    return platter_room_stack(top, planner, &room, &copied_bytes, error) &&
           platter_room_make_way(top, planner, &rest, error) &&
           platter_layer_push(top, planner, error) &&
           platter_plan_resize_disk(planner, PLATTER_LEAST, error);
}

static bool alter(flashing *flash, uint64_t room_bytes, platter_notes *notes, platter_error *error)
{
    const platter_settings settings = {.stamp = flash->job->settings.stamp,
                                       .codepage = flash->job->settings.codepage};
    platter_layer **top = &flash->fitting;
    if ((flash->source = platter_survey_take(platter_download_plain(flash->download), &settings,
                                             error)) == NULL)
        return false;
    platter_planner planner = {flash->source, &settings, flash->job->watcher, NULL, 0};
    if (platter_altered_detach(top, &planner, error) &&
        (flash->source->table.kind == PLATTER_TABLE_NONE ? fit_volume : fit_table)(
            top, &planner, room_bytes, error) &&
        platter_layer_seal(*top, &settings, error))
        return platter_altered_preview(*top, &settings, notes, error);
    platter_layers_notes(*top, NULL, notes);
    return false;
}

bool platter_flash_fit(flashing *flash, uint64_t room_bytes, platter_notes *notes,
                       platter_error *error)
{
    const platter_stream *stream = platter_download_stream(flash->download);
    if (!platter_download_measure(flash->download, false, error))
        return false;
    if (stream->size_bytes <= room_bytes)
        return true;
    return platter_download_spool(flash->download, error) &&
           (alter(flash, room_bytes, notes, error) ||
            platter_fail_in(error, _("%s cannot be made to fit"), stream->name)) &&
           platter_download_substitute(flash->download, flash->fitting->after->disk, error);
}
