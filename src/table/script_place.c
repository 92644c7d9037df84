/* The defaults and the rounding of script lines. They follow sfdisk to the sector, oddities
 * included, so that a script gives one table under both programs. */
#include "base/common.h"
#include "table/label.h"
#include "table/script_line.h"

static bool is_logical(const script_line *line, const platter_table *table, const platter_gap *gaps,
                       size_t gap_count)
{
    const platter_partition *extended = platter_table_extended(table);
    if (table->kind != PLATTER_TABLE_MBR)
        return false;
    if (line->partition.number != 0)
        return line->partition.number >= FIRST_LOGICAL;
    if (extended == NULL)
        return false;
    if (line->start.given)
        return line->start.sectors >= extended->start_lba &&
               line->start.sectors <= platter_partition_last(extended);
    for (size_t i = 0; i < gap_count && platter_table_free_slot(table) != 0; i++)
        if (!gaps[i].logical && gaps[i].sector_count > platter_table_grain(table))
            return false;
    return true;
}

/* On MBR the first gap that is large enough; on GPT the largest. */
static bool choose_start(script_line *line, const platter_table *table, const platter_gap *gaps,
                         size_t gap_count, platter_error *error)
{
    const platter_gap *chosen = NULL;
    for (size_t i = 0; i < gap_count; i++) {
        if (gaps[i].logical != line->partition.logical)
            continue;
        if (chosen == NULL || gaps[i].sector_count > chosen->sector_count)
            chosen = &gaps[i];
        if (table->kind == PLATTER_TABLE_MBR && chosen->sector_count >= line->size.sectors)
            break;
    }
    if (chosen == NULL)
        return platter_fail(error, _("there is no free space left for this partition"));
    line->partition.start_lba = chosen->start_lba;
    return true;
}

static uint64_t nearest_within(const platter_table *table, uint64_t end, uint64_t start,
                               uint64_t last)
{
    const uint64_t low = platter_table_align_up(table, start),
                   high = platter_table_align_down(table, last);
    if (end > low && end < high && end - low < platter_table_grain(table))
        return end;
    const uint64_t nearest = platter_table_align_nearest(table, end);
    return nearest < low ? low : MIN(nearest, high);
}

static uint64_t choose_size(const script_line *line, const platter_table *table, uint64_t room)
{
    const uint64_t start = line->partition.start_lba, grain = platter_table_grain(table),
                   wanted = line->size.sectors;
    const bool gpt = table->kind == PLATTER_TABLE_GPT;
    if (!line->size.given) {
        /* A GPT partition that runs to the end of the disk still ends on a boundary. */
        const uint64_t end = platter_table_align_down(table, start + room - 1);
        return gpt && start + room > table->last_lba && end > start && grain > 1 ? end - start
                                                                                 : room;
    }
    if (!line->size.in_bytes || wanted == 0 || wanted > room)
        return wanted;
    if (table->alignment.by_cylinder)
        return platter_table_round_size(table, start, wanted, room);
    if (grain == 1 || wanted + !gpt >= room)
        return grain == 1 ? wanted : room;
    if (wanted < grain + gpt)
        return wanted + !gpt;
    const uint64_t end = nearest_within(table, start + wanted - gpt, start, start + room - 1);
    return end > start ? end - start : wanted;
}

bool platter_script_place(script_line *line, platter_table *table, platter_error *error)
{
    platter_partition *partition = &line->partition;
    platter_gap gaps[PLATTER_GAPS_MAX];
    const size_t gap_count = platter_table_gaps(table, gaps);
    partition->logical = is_logical(line, table, gaps, gap_count);
    if (partition->logical && platter_table_extended(table) == NULL)
        return platter_fail(
            error, _("partition %u is a logical one, so an extended partition must come before it"),
            partition->number);
    partition->start_lba = line->start.sectors;
    /* A start close behind the MBR or the first EBR makes sfdisk pack all later EBRs closely. */
    const uint64_t head_lba = partition->logical ? platter_table_extended(table)->start_lba : 0;
    if (line->start.given && table->kind == PLATTER_TABLE_MBR &&
        partition->start_lba < head_lba + platter_table_first_offset(table))
        table->alignment.first_offset_sectors = 1;
    /* Without a slot, adding it fails with a better message than a search for space would. */
    const bool has_slot = partition->logical || platter_table_free_slot(table) != 0;
    if (!line->start.given && has_slot && !choose_start(line, table, gaps, gap_count, error))
        return false;
    const uint64_t room = platter_table_room(table, partition);
    /* Shares that add up to the whole disk must still leave room for the table. */
    if (line->size.is_share && line->size.sectors > room &&
        line->size.sectors - room <= (table->count + 2) * MAX(platter_table_grain(table), 64))
        line->size = (script_amount){0};
    if (!line->start.given && has_slot && line->size.sectors > room) {
        platter_error_set(
            error,
            _("this partition needs %ju sectors (%s), and the largest free space has %ju (%s)"),
            line->size.sectors, platter_size_format(line->size.sectors * table->sector_bytes).text,
            room, platter_size_format(room * table->sector_bytes).text);
        if (table->kind == PLATTER_TABLE_MBR && table->disk_sectors > table->last_lba + 1)
            platter_error_advise(
                error,
                _("an MBR counts sectors in 32 bits and reaches only %s of this disk; GPT reaches all of it"),
                platter_size_format((table->last_lba + 1) * table->sector_bytes).text);
        return false;
    }
    partition->sector_count = choose_size(line, table, MAX(room, 1));
    return platter_table_add(table, partition, error);
}
