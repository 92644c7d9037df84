/* Changing only the table, so that a partition can then take free space that the extended partition
 * or its chain stands in. */
#include "base/common.h"
#include "table/label.h"
#include "table/room.h"

static uint64_t end_of(const platter_partition *partition)
{
    return partition->start_lba + partition->sector_count;
}

static bool was_ebr(const platter_table *table, uint64_t lba)
{
    for (size_t i = 0; i < table->old_ebr_count; i++)
        if (table->old_ebrs[i] == lba)
            return true;
    return false;
}

/* As near to its usual place as it can be, and where there is a choice beside the old chain, which
 * then stays whole until the new one takes over. */
static uint64_t choose_ebr(const platter_table *table, const platter_partition *logical,
                           const platter_partition *wanted)
{
    uint64_t lba =
        MAX(logical->start_lba - MIN(logical->start_lba, platter_table_first_offset(table)),
            platter_table_extended(table)->start_lba + 1);
    for (size_t i = 0; i <= table->count; i++) {
        const platter_partition *other = i < table->count ? &table->partitions[i] : wanted;
        if (!platter_partition_is_extended(other) && end_of(other) <= logical->start_lba)
            lba = MAX(lba, end_of(other));
    }
    while (was_ebr(table, lba) && lba + 1 < logical->start_lba)
        lba++;
    return lba < logical->start_lba ? lba : logical->ebr_lba;
}

/* Where the extended partition is to start and end. */
static platter_span fit_extended(const platter_table *table, const platter_partition *extended,
                                 const platter_partition *wanted)
{
    const uint64_t lead = MAX(platter_table_first_offset(table), 2);
    platter_span span = {extended->start_lba, end_of(extended)};
    uint64_t lowest = UINT64_MAX;
    for (size_t i = 0; i < table->count; i++)
        lowest =
            table->partitions[i].logical ? MIN(lowest, table->partitions[i].start_lba) : lowest;
    if (wanted->number == extended->number)
        return wanted->start_lba == span.start
                   ? span
                   : (platter_span){
                         wanted->start_lba,
                         MAX(span.end, wanted->start_lba + MIN(extended->sector_count,
                                                               platter_table_grain(table)))};
    /* It follows a logical that is there by itself. */
    if (wanted->logical)
        return wanted->number != 0
                   ? span
                   : (platter_span){
                         MIN(span.start, wanted->start_lba - MIN(wanted->start_lba, lead)),
                         MAX(span.end, end_of(wanted))};
    if (wanted->start_lba >= span.end || end_of(wanted) <= span.start)
        return span;
    if (wanted->start_lba > (lowest != UINT64_MAX ? lowest : span.start))
        return (platter_span){span.start, wanted->start_lba};
    return (platter_span){
        MAX(end_of(wanted), lowest != UINT64_MAX ? lowest - MIN(lowest, lead) : 0), span.end};
}

bool platter_table_make_way(platter_table *table, const platter_partition *wanted)
{
    const platter_partition *found = platter_table_extended(table);
    if (found == NULL)
        return false;
    platter_partition *extended = &table->partitions[found - table->partitions];
    const platter_span span = fit_extended(table, extended, wanted);
    const bool moves_head = span.start != extended->start_lba;
    bool changed = moves_head || span.end != end_of(extended);
    extended->chs_stored &= !changed;
    extended->start_lba = span.start;
    extended->sector_count = span.end - span.start;
    if (changed)
        platter_partition_fit_extended(table, extended);
    /* Every link counts from the head, so with that all of them change. */
    for (platter_partition *each = table->partitions; each < table->partitions + table->count;
         each++) {
        const bool is_in_way = wanted->logical && each->number != wanted->number &&
                               each->ebr_lba != span.start && each->ebr_lba < end_of(wanted) &&
                               each->start_lba > wanted->start_lba;
        if (!each->logical || !(moves_head || is_in_way))
            continue;
        each->ebr_lba =
            each->number == FIRST_LOGICAL ? span.start : choose_ebr(table, each, wanted);
        each->chs_stored = false;
        changed = true;
    }
    table->chain_edited |= changed;
    return changed;
}
