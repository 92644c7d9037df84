/* Where partitions may go: alignment, free space and overlaps. */
#include "base/common.h"
#include "platter/base/text.h"
#include "table/label.h"

bool platter_alignment_parse(const char *text, uint32_t sector_bytes, platter_alignment *alignment,
                             platter_error *error)
{
    uint64_t bytes = sector_bytes;
    const bool by_cylinder = platter_text_same(text, "cylinder");
    if (!by_cylinder && !platter_size_parse(text, sector_bytes, 0, &bytes, error))
        return false;
    if (bytes == 0 || bytes % sector_bytes != 0)
        return platter_fail(error, _("the alignment %s is not a whole number of %u-byte sectors"),
                            text, sector_bytes);
    *alignment = (platter_alignment){
        by_cylinder, bytes / sector_bytes,
        by_cylinder ? 0 : alignment->offset_sectors % (bytes / sector_bytes), 0};
    return true;
}

uint64_t platter_table_grain(const platter_table *table)
{
    return table->alignment.by_cylinder ? (uint64_t)table->geometry.heads * table->geometry.sectors
                                        : table->alignment.grain_sectors;
}

uint64_t platter_table_first_offset(const platter_table *table)
{
    const platter_alignment *alignment = &table->alignment;
    if (alignment->by_cylinder)
        return table->geometry.sectors;
    return alignment->first_offset_sectors != 0 ? alignment->first_offset_sectors
                                                : alignment->grain_sectors;
}

uint64_t platter_table_align_down(const platter_table *table, uint64_t lba)
{
    const uint64_t offset = table->alignment.offset_sectors;
    return lba < offset ? 0 : round_down(lba - offset, MAX(platter_table_grain(table), 1)) + offset;
}

uint64_t platter_table_align_up(const platter_table *table, uint64_t lba)
{
    return platter_table_align_down(table, lba + platter_table_grain(table) - 1);
}

uint64_t platter_table_align_nearest(const platter_table *table, uint64_t lba)
{
    return platter_table_align_down(table, lba + platter_table_grain(table) / 2);
}

uint64_t platter_table_aligned_room(const platter_table *table, uint64_t start_lba, uint64_t room)
{
    const uint64_t end = platter_table_align_down(table, start_lba + room);
    return table->kind == PLATTER_TABLE_GPT && end > start_lba ? end - start_lba : room;
}

uint64_t platter_table_round_size(const platter_table *table, uint64_t start_lba,
                                  uint64_t sector_count, uint64_t room)
{
    const uint64_t end = platter_table_align_nearest(table, start_lba + sector_count);
    const bool tiny = !table->alignment.by_cylinder && sector_count < platter_table_grain(table);
    if (tiny || sector_count >= room)
        return MIN(sector_count, room);
    return MIN(MAX(end, platter_table_align_up(table, start_lba + 1)) - start_lba, room);
}

uint64_t platter_table_ebr_of(const platter_table *table, const platter_partition *logical)
{
    const platter_partition *extended = platter_table_extended(table);
    if (logical->ebr_lba != 0)
        return logical->ebr_lba;
    return logical->number == FIRST_LOGICAL && extended != NULL ? extended->start_lba
                                                                : logical->start_lba - 1;
}

static bool holds(const platter_partition *partition, uint64_t lba)
{
    return lba >= partition->start_lba && lba - partition->start_lba < partition->sector_count;
}

static bool check_bounds(const platter_table *table, const platter_partition *partition,
                         platter_error *error)
{
    const uint32_t number = partition->number;
    const uint64_t last = platter_partition_last(partition);
    if (partition->sector_count == 0)
        return platter_fail(error, _("partition %u has no sectors"), number);
    if (last >= table->disk_sectors || last < partition->start_lba)
        return platter_fail(error,
                            _("partition %u ends at sector %ju, past the disk's last sector, %ju"),
                            number, last, table->disk_sectors - 1);
    if (table->kind == PLATTER_TABLE_MBR && last > UINT32_MAX)
        return platter_fail(
            error,
            _("partition %u ends at sector %ju, but an MBR counts sectors in 32 bits and reaches only %s; use GPT"),
            number, last, platter_size_format((UINT64_C(1) << 32) * table->sector_bytes).text);
    if ((partition->start_lba < table->first_lba && !partition->in_iso) || last > table->last_lba)
        return platter_fail(
            error,
            _("partition %u runs into the table itself; partitions may use sectors %ju to %ju"),
            number, table->first_lba, table->last_lba);
    return true;
}

bool platter_partition_check(const platter_table *table, const platter_partition *partition,
                             platter_error *error)
{
    if (!check_bounds(table, partition, error))
        return false;
    const uint32_t number = partition->number;
    const platter_partition *extended = platter_table_extended(table);
    if (partition->logical && (extended == NULL || !holds(extended, partition->start_lba) ||
                               !holds(extended, platter_partition_last(partition))))
        return platter_fail(
            error, _("logical partition %u does not lie inside the extended partition"), number);
    if (partition->logical && partition->start_lba == extended->start_lba)
        return platter_fail(error, _("partition %u leaves no sector for the EBR of partition %u"),
                            number, number);
    for (size_t i = 0; i < table->count; i++) {
        const platter_partition *other = &table->partitions[i];
        if (other->number == number || (other->in_iso && partition->in_iso) ||
            (other == extended && partition->logical) ||
            (other->logical && extended != NULL && number == extended->number))
            continue;
        if (holds(other, partition->start_lba) || holds(partition, other->start_lba))
            return platter_fail(
                error, _("partition %u overlaps partition %u, which has sectors %ju to %ju"),
                number, other->number, other->start_lba, platter_partition_last(other));
        if (other->logical && holds(partition, platter_table_ebr_of(table, other)))
            return platter_fail(error,
                                _("partition %u leaves no sector for the EBR of partition %u"),
                                number, other->number);
        if (partition->logical && (holds(other, platter_table_ebr_of(table, partition)) ||
                                   (other->logical && platter_table_ebr_of(table, other) ==
                                                          platter_table_ebr_of(table, partition))))
            return platter_fail(error,
                                _("partition %u leaves no sector for the EBR of partition %u"),
                                other->number, number);
    }
    return true;
}

/* Sectors from `start` up to but not including `end`. */
typedef struct {
    uint64_t start, end;
} span;

static span bounds_of(const platter_table *table, bool logical)
{
    const platter_partition *extended = platter_table_extended(table);
    if (!logical)
        return (span){MAX(table->first_lba, divide_up(table->iso.size_bytes, table->sector_bytes)),
                      table->last_lba + 1};
    return extended == NULL ? (span){0, 0}
                            : (span){extended->start_lba,
                                     MIN(platter_partition_last(extended), table->last_lba) + 1};
}

/* From the head of the extended partition to a logical that starts there. The head's own sector
 * is the first logical's EBR, so any other needs one more. */
static uint64_t head_offset(const platter_table *table)
{
    return MAX(platter_table_first_offset(table),
               platter_table_find(table, FIRST_LOGICAL) != NULL ? 2 : 1);
}

/* What is taken among the primaries, or among the logicals, in disk order. A logical takes the
 * usual room for an EBR before it, wherever its EBR is now. */
static size_t taken_spans(const platter_table *table, bool logical, uint32_t but_number,
                          span *spans)
{
    size_t count = 0;
    for (size_t i = 0; i < table->count; i++) {
        const platter_partition *partition = &table->partitions[i];
        if (partition->logical != logical || partition->number == but_number)
            continue;
        const uint64_t first_offset =
            logical ? MIN(platter_table_first_offset(table), partition->start_lba) : 0;
        spans[count++] = (span){partition->start_lba - first_offset,
                                partition->start_lba + partition->sector_count};
        if (partition->ebr_lba != 0 && partition->ebr_lba != bounds_of(table, true).start)
            spans[count++] = (span){partition->ebr_lba, partition->ebr_lba + 1};
    }
    platter_list_sort(spans, count, sizeof *spans, compare_first_fields);
    return count;
}

static bool make_gap(const platter_table *table, span free, bool logical, platter_gap *gap)
{
    const bool at_head = logical && free.start == bounds_of(table, true).start;
    const uint64_t first_offset = at_head ? head_offset(table) : platter_table_first_offset(table);
    uint64_t start =
        platter_table_align_up(table, MAX(free.start + (logical ? first_offset : 0), first_offset));
    if (table->alignment.by_cylinder) {
        /* Whatever follows an MBR or EBR starts one track into the cylinder. */
        if (logical)
            start =
                (at_head ? free.start : platter_table_align_up(table, free.start)) + first_offset;
        else if (free.start <= first_offset)
            start = first_offset;
        free.end = platter_table_align_down(table, free.end);
    }
    *gap = (platter_gap){start, free.end - start, logical};
    return start < free.end;
}

size_t platter_table_gaps(const platter_table *table, platter_gap gaps[PLATTER_GAPS_MAX])
{
    size_t count = 0;
    for (int logical = 0; logical < 2 && table->kind != PLATTER_TABLE_NONE; logical++) {
        span taken[2 * PLATTER_PARTITIONS_MAX];
        const size_t taken_count = taken_spans(table, logical, 0, taken);
        const span bounds = bounds_of(table, logical);
        uint64_t at = bounds.start;
        for (size_t i = 0; i <= taken_count && at < bounds.end; i++) {
            const span next = i < taken_count ? taken[i] : (span){bounds.end, bounds.end};
            count +=
                make_gap(table, (span){at, MIN(next.start, bounds.end)}, logical, &gaps[count]);
            at = MAX(at, next.end);
        }
    }
    platter_list_sort(gaps, count, sizeof *gaps, compare_first_fields);
    return count;
}

bool platter_table_logical_gap(const platter_table *table, const platter_gap *gap,
                               platter_gap *inner)
{
    const platter_partition *extended = platter_table_extended(table);
    *inner = *gap;
    if (gap->logical)
        return true;
    if (table->kind != PLATTER_TABLE_MBR ||
        (extended == NULL && platter_table_free_slot(table) == 0))
        return false;
    for (size_t i = 0; extended != NULL && i < table->count; i++) {
        const platter_partition *other = &table->partitions[i];
        if (!other->logical && other != extended &&
            (other->start_lba > gap->start_lba) != (other->start_lba > extended->start_lba))
            return false;
    }
    const uint64_t first_offset = extended != NULL && gap->start_lba < extended->start_lba
                                      ? head_offset(table)
                                      : platter_table_first_offset(table);
    *inner = (platter_gap){gap->start_lba + first_offset, gap->sector_count - first_offset, true};
    return gap->sector_count > first_offset;
}

uint64_t platter_table_room(const platter_table *table, const platter_partition *partition)
{
    span taken[2 * PLATTER_PARTITIONS_MAX];
    const size_t count = taken_spans(table, partition->logical, partition->number, taken);
    uint64_t end = bounds_of(table, partition->logical).end;
    for (size_t i = 0; i < count; i++)
        if (taken[i].end > partition->start_lba)
            end = MIN(end, taken[i].start);
    if (table->alignment.by_cylinder)
        end = platter_table_align_down(table, end);
    return MAX(end > partition->start_lba ? end - partition->start_lba : 0,
               partition->sector_count);
}
