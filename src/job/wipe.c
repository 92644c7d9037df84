/* Wiping a disk or a partition: its signatures, or every byte. */
#include "base/common.h"
#include "disk/bad_sectors.h"
#include "disk/probe.h"
#include "job/task.h"

enum { MOST_PASSES = 4 };

static void announce(const platter_signatures *found, const platter_word *where,
                     platter_notes *notes)
{
    for (size_t i = 0; i < found->count; i++) {
        size_t first = 0;
        while (strcmp(found->items[first].type, found->items[i].type) != 0)
            first++;
        if (first == i)
            platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Erase the %s signature of %s"),
                              found->items[i].type, where->text);
    }
}

/* One signature can hide another, so the result is probed until none shows. */
static bool wipe_region(platter_change *change, const platter_region *region,
                        const platter_partition *partition, platter_error *error)
{
    const platter_word where = platter_place_name(partition);
    platter_plan *plan = &change->plan;
    platter_region seen = *region;
    platter_mark mark;
    bool ok = true, is_clean = false;
    if (platter_mark_read(region->disk, region->offset_bytes, &mark))
        platter_plan_zero(plan, region->offset_bytes, PLATTER_SECTOR_MIN);
    for (int pass = 0; ok && !is_clean; pass++) {
        platter_signatures found = {0};
        ok = (pass == 0 || (seen.disk = platter_plan_view(plan, error)) != NULL) &&
             platter_probe_region(&seen, &found, error) &&
             platter_volume_wipe(plan, &seen, &found, error) &&
             (pass < MOST_PASSES || found.count == 0 ||
              platter_fail(error, _("the %s signature of %s cannot be erased; --all overwrites it"),
                           found.items[0].type, where.text));
        is_clean = found.count == 0;
        announce(&found, &where, pass == 0 ? &change->notes : NULL);
        free(found.items);
        if (pass > 0)
            platter_disk_close(seen.disk, NULL);
    }
    return ok;
}

/* The partitions' go too, or the same table would bring the old volumes back. */
static bool wipe_disk(const platter_survey *survey, bool is_all, platter_change *change,
                      platter_error *error)
{
    const platter_region whole = platter_region_whole(survey->disk);
    platter_spans table = {0};
    platter_place place;
    bool ok = wipe_region(change, &whole, NULL, error);
    if (survey->table.kind != PLATTER_TABLE_NONE)
        platter_table_spans(&survey->table, &table);
    platter_spans_intersect(&table, PLATTER_ONE_SPAN(0, whole.size_bytes));
    for (const platter_span *span = table.items; span < PLATTER_END(&table); span++)
        platter_plan_zero(&change->plan, span->start, span->end - span->start);
    change->plan.incomplete |= table.incomplete;
    platter_spans_free(&table);
    for (size_t cursor = 0; ok && platter_survey_next_place(survey, &cursor, &place);)
        ok = place.partition == NULL || wipe_region(change, &place.region, place.partition, error);
    if (!is_all && (survey->table_faults > 0 || platter_disk_bad_sectors(survey->disk)->count > 0))
        platter_notes_add(
            &change->notes, PLATTER_NOTE_WARNING,
            _("not all of the table can be read, so partitions that it does not show keep their signatures"));
    change->moves_partitions = change->drops_table = true;
    return ok;
}

/* The signatures go first, so that a cut leaves nothing that looks like a volume. */
static void erase_all(const platter_place *place, platter_change *change)
{
    const platter_word where = platter_place_name(place->partition),
                       size = platter_size_format(place->region.size_bytes);
    platter_plan_barrier(&change->plan);
    platter_plan_add(&change->plan, (platter_step){.kind = PLATTER_STEP_ZERO,
                                                   .offset = place->region.offset_bytes,
                                                   .length = place->region.size_bytes,
                                                   .may_discard = true});
    change->drops_disk = place->partition == NULL;
    platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Erase every byte of %s (%s)"),
                      where.text, size.text);
    platter_notes_add(&change->notes, PLATTER_NOTE_LOSS,
                      _("every byte of %s, and the disk's undo records"), where.text);
    platter_notes_add(&change->notes, PLATTER_NOTE_WARNING, _("this cannot be undone"));
}

bool platter_task_wipe(task *self, platter_error *error)
{
    const platter_request *request = self->request;
    platter_planner planner;
    if (!platter_task_push(self, &planner, error))
        return false;
    if (platter_partition_is_extended(&planner.survey->own_entry))
        return platter_fail(
            error,
            _("this is the extended partition, which holds the logical ones; wipe those, or the whole disk"));
    platter_change *change = planner.change;
    platter_place place = {.region = {planner.survey->disk, 0, planner.survey->disk->size_bytes}};
    if (request->number != 0 &&
        !(platter_survey_choose(planner.survey, request->number, &place, error) &&
          (place.partition != NULL ||
           platter_fail(error, _("there is no partition %u"), request->number)) &&
          platter_partition_check(&planner.survey->table, place.partition, error)))
        return false;
    const bool ok = request->number != 0
                        ? wipe_region(change, &place.region, place.partition, error)
                        : wipe_disk(planner.survey, request->wipes_all, change, error);
    if (ok && !request->wipes_all && platter_plan_is_idle(&change->plan))
        platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("There is no signature on %s"),
                          platter_place_name(place.partition).text);
    else
        platter_change_give_up(change, place.region.offset_bytes,
                               place.region.offset_bytes + place.region.size_bytes);
    if (request->wipes_all)
        erase_all(&place, change);
    self->step.is_final = request->wipes_all;
    self->step.gives_up_unfinished = request->number == 0;
    return ok;
}
