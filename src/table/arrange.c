/* Making a table for partitions whose places are fixed. */
#include "base/common.h"
#include "table/label.h"

/* The partitions from `first` up to `end` are the logicals. */
typedef struct {
    size_t first, end;
} chain;

static int compare_starts(const void *left, const void *right)
{
    return compare_numbers(((const platter_partition *)left)->start_lba,
                           ((const platter_partition *)right)->start_lba);
}

static uint64_t end_before(const platter_table *table, const platter_partition *partitions,
                           size_t index)
{
    return index > 0 ? platter_partition_last(&partitions[index - 1]) + 1 : table->first_lba;
}

/* How well a chain suits the partitions' numbers and roles, or 0 if it cannot be. */
static size_t rate(const platter_table *table, const platter_partition *partitions, size_t count,
                   chain logicals)
{
    const size_t length = logicals.end - logicals.first;
    size_t score = 2 * count + 1 - length;
    for (size_t i = 0; i < count; i++) {
        const platter_partition *partition = &partitions[i];
        const bool logical = i >= logicals.first && i < logicals.end;
        if (logical && partition->start_lba <= end_before(table, partitions, i))
            return 0;
        if (logical ? partition->logical || partition->number == FIRST_LOGICAL + i - logicals.first
                    : partition->number != 0 && partition->number <= MBR_SLOTS)
            score += 2 * count;
        if (!logical && partition->bootable)
            score += 4 * count;
    }
    return count - length + (length > 0) <= MBR_SLOTS ? score : 0;
}

static bool choose_chain(const platter_table *table, const platter_partition *partitions,
                         size_t count, chain *best, platter_error *error)
{
    size_t best_score = rate(table, partitions, count, *best);
    /* At most three primaries lie outside it. */
    for (size_t first = 0; first < MIN(count, MBR_SLOTS); first++) {
        for (size_t end = count; end > first && count - end < MBR_SLOTS; end--) {
            const size_t score = rate(table, partitions, count, (chain){first, end});
            if (score != 0 && score >= best_score) {
                best_score = score;
                *best = (chain){first, end};
            }
        }
    }
    return best_score != 0 ||
           platter_fail(
               error,
               _("an MBR has four entries, and the %zu partitions lie too close for the others to be logical: each of those needs a free sector before it"),
               count);
}

static bool is_number_free(const platter_partition *partitions, size_t count, uint32_t number)
{
    for (size_t i = 0; i < count; i++)
        if (partitions[i].number == number)
            return false;
    return true;
}

static uint32_t lowest_number(const platter_partition *partitions, size_t count)
{
    uint32_t number = 1;
    while (!is_number_free(partitions, count, number))
        number++;
    return number;
}

static bool add_extended(platter_table *table, const platter_partition *partitions, chain logicals,
                         uint32_t number, platter_error *error)
{
    const platter_partition *first = &partitions[logicals.first];
    const uint64_t first_offset = first->start_lba % platter_table_grain(table) == 0
                                      ? platter_table_first_offset(table)
                                      : table->geometry.sectors;
    platter_partition extended = {.number = number, .type.code = PLATTER_TYPE_EXTENDED};
    extended.start_lba = first->ebr_lba != 0
                             ? first->ebr_lba
                             : MAX(first->start_lba - MIN(first_offset, first->start_lba),
                                   end_before(table, partitions, logicals.first));
    extended.sector_count = end_before(table, partitions, logicals.end) - extended.start_lba;
    platter_partition_fit_extended(table, &extended);
    return platter_table_add(table, &extended, error);
}

bool platter_table_arrange(platter_table *table, platter_partition *partitions, size_t count,
                           platter_error *error)
{
    const bool mbr = table->kind == PLATTER_TABLE_MBR;
    chain logicals = {0, 0};
    platter_list_sort(partitions, count, sizeof *partitions, compare_starts);
    if (mbr && !choose_chain(table, partitions, count, &logicals, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        platter_partition *partition = &partitions[i];
        partition->logical = i >= logicals.first && i < logicals.end;
        partition->chs_stored = false;
        partition->link_sectors = 0;
        if (!partition->logical || partition->ebr_lba < end_before(table, partitions, i) ||
            partition->ebr_lba >= partition->start_lba)
            partition->ebr_lba = 0;
        if (partition->logical)
            partition->number = (uint32_t)(FIRST_LOGICAL + i - logicals.first);
        else if (partition->number > (mbr ? MBR_SLOTS : table->gpt.entry_count) ||
                 !is_number_free(partitions, i, partition->number))
            partition->number = 0;
    }
    for (size_t i = 0; i < count; i++)
        if (partitions[i].number == 0)
            partitions[i].number = lowest_number(partitions, count);
    if (logicals.end > 0 &&
        !add_extended(table, partitions, logicals, lowest_number(partitions, count), error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!platter_table_add(table, &partitions[i], error))
            return false;
    return true;
}
