/* Other places and sizes for a partition that is there. */
#include "base/common.h"
#include "table/label.h"

static platter_partition *find(platter_table *table, const platter_partition *found)
{
    return &table->partitions[found - table->partitions];
}

/* The chain starts at the head of the extended partition, so that moves with the first logical. */
static void follow_logical(platter_table *table, const platter_partition *old,
                           platter_partition *logical)
{
    platter_partition *extended = find(table, platter_table_extended(table));
    const uint64_t first_offset = MIN(platter_table_first_offset(table), logical->start_lba),
                   end = MAX(platter_partition_last(extended), platter_partition_last(logical)) + 1;
    uint64_t floor = table->first_lba, head = extended->start_lba;
    bool is_lowest = true, was_lowest = true;
    for (const platter_partition *other = table->partitions;
         other < table->partitions + table->count; other++) {
        if (other != extended && other->start_lba < logical->start_lba)
            floor = MAX(floor, platter_partition_last(other) + 1);
        is_lowest &= !other->logical || other->start_lba >= logical->start_lba;
        was_lowest &= !other->logical || other == logical || other->start_lba > old->start_lba;
    }
    if (old->start_lba != logical->start_lba) {
        logical->ebr_lba = 0;
        if (is_lowest &&
            (logical->start_lba <= head + 1 || (was_lowest && logical->number == FIRST_LOGICAL)))
            head = MAX(logical->start_lba -
                           (logical->number == FIRST_LOGICAL ? first_offset : MAX(first_offset, 2)),
                       floor);
    }
    for (size_t i = 0; i < table->count && head != extended->start_lba; i++)
        table->partitions[i].ebr_lba =
            table->partitions[i].number == FIRST_LOGICAL ? 0 : table->partitions[i].ebr_lba;
    extended->chs_stored &=
        head == extended->start_lba && end == platter_partition_last(extended) + 1;
    extended->start_lba = head;
    extended->sector_count = end - head;
    platter_partition_fit_extended(table, extended);
    table->chain_edited = true;
}

bool platter_table_place(platter_table *table, uint32_t number, uint64_t start_lba,
                         uint64_t sector_count, platter_error *error)
{
    const platter_partition *old = platter_table_find(table, number);
    if (old == NULL)
        return platter_fail(error, _("there is no partition %u"), number);
    if (platter_partition_is_extended(old))
        return start_lba == old->start_lba
                   ? platter_table_resize(table, number, sector_count, error)
                   : platter_fail(error,
                                  _("the extended partition follows its logicals; move those"));
    platter_table draft = *table;
    platter_partition *partition = &draft.partitions[old - table->partitions];
    partition->chs_stored &= start_lba == old->start_lba && sector_count == old->sector_count;
    partition->start_lba = start_lba;
    partition->sector_count = sector_count;
    if (partition->logical && start_lba <= table->last_lba &&
        sector_count - 1 <= table->last_lba - start_lba)
        follow_logical(&draft, old, partition);
    if (!platter_partition_check(&draft, partition, error))
        return false;
    for (size_t i = 0; i < draft.count && partition->logical; i++)
        if ((draft.partitions[i].logical || platter_partition_is_extended(&draft.partitions[i])) &&
            !platter_partition_check(&draft, &draft.partitions[i], error))
            return false;
    if (partition->logical && platter_table_ebr_of(&draft, partition) >= start_lba)
        return platter_fail(error, _("partition %u leaves no sector for the EBR of partition %u"),
                            number, number);
    *table = draft;
    return true;
}

uint64_t platter_table_largest(const platter_table *table, const platter_partition *partition)
{
    platter_table draft = *table;
    const platter_partition *extended = platter_table_extended(&draft);
    if (partition->logical && extended != NULL)
        find(&draft, extended)->sector_count = platter_table_room(&draft, extended);
    return MAX(platter_table_aligned_room(table, partition->start_lba,
                                          platter_table_room(&draft, partition)),
               partition->sector_count);
}

uint64_t platter_table_outermost(const platter_table *table, const platter_partition *partition,
                                 bool last)
{
    const uint64_t first_offset = platter_table_first_offset(table),
                   own_offset = partition->logical ? first_offset : 0;
    uint64_t best = partition->start_lba;
    /* It would lie against another partition, or against an end of the disk. */
    for (size_t i = 0; i <= table->count; i++) {
        const platter_partition *other = i < table->count ? &table->partitions[i] : NULL;
        const uint64_t before = other != NULL
                                    ? other->start_lba -
                                          (other->logical ? MIN(first_offset, other->start_lba) : 0)
                                    : table->last_lba + 1,
                       after = other != NULL ? platter_partition_last(other) + 1 : table->first_lba;
        uint64_t start =
            last ? platter_table_align_down(
                       table, before - MIN(before, partition->sector_count +
                                                       own_offset * table->alignment.by_cylinder))
            : table->alignment.by_cylinder && after <= first_offset
                ? 0
                : platter_table_align_up(
                      table, MAX(after, table->alignment.by_cylinder ? 0 : first_offset));
        start += table->alignment.by_cylinder ? (start == 0 ? first_offset : own_offset)
                 : last                       ? 0
                                              : own_offset;
        platter_table trial = *table;
        platter_error ignored;
        if ((last ? start > best : start < best) &&
            platter_table_place(&trial, partition->number, start, partition->sector_count,
                                &ignored))
            best = start;
    }
    return best;
}
