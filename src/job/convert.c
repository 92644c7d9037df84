/* From MBR to GPT and back. The first sector decides which of the two counts, so writing it is the
 * one moment of change: the new table is whole before, and the old one is wiped after. */
#include "base/bytes.h"
#include "base/common.h"
#include "job/reshape.h"
#include "platter/table/type.h"

static void describe(const platter_planner *job, const platter_table *table)
{
    const platter_table *old = &job->survey->table;
    platter_notes *notes = &job->change->notes;
    platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Convert the table from %s to %s"),
                      platter_table_title(old, "").text, platter_table_title(table, "").text);
    for (const platter_partition *before = old->partitions; before < old->partitions + old->count;
         before++) {
        for (const platter_partition *after = table->partitions;
             after < table->partitions + table->count; after++) {
            if (after->start_lba != before->start_lba || platter_partition_is_extended(after) ||
                platter_partition_is_extended(before))
                continue;
            platter_notes_add(notes, PLATTER_NOTE_ACTION,
                              _("Partition %u, PARTUUID=%s, becomes %u, PARTUUID=%s, of type %s"),
                              before->number, platter_partition_uuid(old, before).text,
                              after->number, platter_partition_uuid(table, after).text,
                              platter_type_title(after->type).text);
            if (before->name[0] != 0 || before->attributes != 0 ||
                before->bootable != after->bootable)
                platter_notes_add(
                    notes, PLATTER_NOTE_WARNING,
                    _("an MBR has no place for the name or the attributes of partition %u"),
                    before->number);
        }
    }
}

/* Only where the new table has nothing of its own. */
static void wipe_old(const platter_table *old, platter_plan *plan)
{
    platter_spans stale = {0}, written = {0};
    const uint64_t unit = old->sector_bytes;
    platter_table_spans(old, &stale);
    platter_plan_spans(plan, 0, &written);
    platter_spans_subtract(&stale, &written);
    platter_spans_subtract(&stale, PLATTER_ONE_SPAN(0, unit));
    for (size_t i = 0; i < stale.count; i++)
        platter_plan_zero(plan, stale.items[i].start, stale.items[i].end - stale.items[i].start);
    plan->incomplete |= stale.incomplete;
    platter_spans_free(&stale);
    platter_spans_free(&written);
}

bool platter_plan_convert(platter_planner *job, platter_table_kind kind, platter_error *error)
{
    const platter_table *old = &job->survey->table;
    platter_change *change = job->change;
    platter_table table;
    uint8_t contents[PLATTER_PARTITIONS_MAX] = {0};
    if (old->kind == PLATTER_TABLE_NONE)
        return platter_fail(error, _("the disk has no partition table"));
    if (old->iso.size_bytes != 0)
        return platter_fail(error, _("it is part of the %s"), platter_iso_title(&old->iso).text);
    if (old->chain_broken ||
        (old->count > 0 && old->partitions[0].type.code == PLATTER_TYPE_PROTECTIVE))
        return platter_fail(
            error,
            _("the table is damaged, and partitions could be lost; 'platter rescue' mends it"));
    if (old->kind == kind)
        return true;
    for (size_t i = 0; i < old->count; i++)
        if (job->survey->volumes[i].type[0] != '\0')
            contents[i] = platter_volume_type_code(&job->survey->volumes[i],
                                                   old->partitions[i].sector_count, true);
    if (!platter_table_convert(&table, old, kind, contents, &job->settings->stamp,
                               job->survey->disk->name, error) ||
        !platter_table_plan(&table, &change->plan, &change->notes, error))
        return false;
    describe(job, &table);
    wipe_old(old, &change->plan);
    change->moves_partitions = true;
    return true;
}
