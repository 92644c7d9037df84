/* Adding one partition to the table that is there. */
#include "base/bytes.h"
#include "base/common.h"
#include "platter/job/create.h"
#include "platter/table/type.h"

/* The room that a partition can have in a gap, as a logical if it must or is asked to be. */
static bool room_in(const platter_table *table, const platter_addition *addition,
                    const platter_gap *gap, platter_gap *room)
{
    const bool needs_logical =
        addition->logical ||
        (platter_table_ops_of(table->kind)->has_logicals && platter_table_free_slot(table) == 0);
    *room = *gap;
    if (needs_logical && !platter_table_logical_gap(table, gap, room))
        return false;
    room->sector_count = platter_table_aligned_room(table, room->start_lba, room->sector_count);
    return true;
}

/* With a size, the first gap that holds it; without, the largest. */
static bool choose_gap(const platter_table *table, const platter_addition *addition,
                       platter_gap *chosen, platter_partition *partition, platter_error *error)
{
    platter_gap gaps[PLATTER_GAPS_MAX], room, best = {0};
    for (size_t i = 0, count = platter_table_gaps(table, gaps);
         i < count && (addition->sector_count == 0 || best.sector_count < addition->sector_count);
         i++) {
        if (!room_in(table, addition, &gaps[i], &room) || room.sector_count <= best.sector_count)
            continue;
        best = room;
        *chosen = gaps[i];
    }
    if (best.sector_count == 0 && platter_table_ops_of(table->kind)->has_logicals &&
        platter_table_free_slot(table) == 0 && platter_table_extended(table) == NULL)
        return platter_fail(
            error,
            _("all four primary partitions are in use; more need an extended partition to hold them"));
    /* What alignment has left over at the end is taken only on request. */
    if (best.sector_count == 0 || (addition->sector_count == 0 && table->count > 0 &&
                                   best.sector_count < platter_table_grain(table)))
        return platter_fail(error, _("there is no free space left for this partition"));
    if (best.sector_count < addition->sector_count)
        return platter_fail(
            error,
            _("this partition needs %ju sectors (%s), and the largest free space has %ju (%s)"),
            addition->sector_count,
            platter_size_format(addition->sector_count * table->sector_bytes).text,
            best.sector_count, platter_size_format(best.sector_count * table->sector_bytes).text);
    partition->start_lba = best.start_lba;
    partition->logical = best.logical;
    partition->sector_count =
        addition->sector_count == 0 ? best.sector_count
        : table->alignment.by_cylinder
            ? platter_table_round_size(table, best.start_lba, addition->sector_count,
                                       best.sector_count)
            : addition->sector_count;
    return true;
}

static bool take_start(const platter_table *table, const platter_addition *addition,
                       platter_gap *gap, platter_partition *partition, platter_error *error)
{
    const platter_partition *extended = platter_table_extended(table);
    const uint64_t start = addition->start_lba;
    const bool inside = extended != NULL && start >= extended->start_lba &&
                        start <= platter_partition_last(extended);
    uint64_t floor = table->first_lba;
    *partition = (platter_partition){.start_lba = start, .logical = inside, .sector_count = 1};
    const uint64_t room =
        platter_table_aligned_room(table, start, platter_table_room(table, partition));
    partition->sector_count = addition->sector_count != 0 ? addition->sector_count : room;
    partition->logical |=
        addition->logical || (extended != NULL && platter_table_free_slot(table) == 0);
    for (size_t i = 0; i < table->count; i++)
        if (platter_partition_last(&table->partitions[i]) < start)
            floor = MAX(floor, platter_partition_last(&table->partitions[i]) + 1);
    /* For an extended partition that is to be made or grown. */
    gap->start_lba =
        MAX(floor, start - MIN(start, table->alignment.by_cylinder ? table->geometry.sectors
                                                                   : platter_table_grain(table)));
    gap->sector_count = start + partition->sector_count - gap->start_lba;
    gap->logical = inside;
    return start <= table->last_lba ||
           platter_fail(error, _("sector %ju is outside the usable sectors, %ju to %ju"), start,
                        table->first_lba, table->last_lba);
}

static bool have_table(const platter_creation *creation, platter_draft *draft,
                       const platter_survey *survey, const platter_settings *settings,
                       platter_notes *notes, platter_error *error)
{
    if (draft->table.kind != PLATTER_TABLE_NONE)
        return !creation->has_table || creation->table == draft->table.kind ||
               platter_fail(error,
                            _("the disk has another kind of table; 'platter convert' changes it"));
    if (!platter_survey_is_blank(survey))
        return platter_fail(
            error,
            _("the disk is not blank, and has no table to add to; 'platter create' replaces what is on it"));
    if (platter_survey_has_traces(survey))
        return platter_fail(error, "%s", platter_traces_hint());
    if (!platter_draft_start_table(draft,
                                   creation->has_table
                                       ? creation->table
                                       : platter_creation_usual_table(&draft->table, notes),
                                   &settings->stamp, error))
        return false;
    if (creation->recipe.boot.dos != NULL)
        platter_draft_suit_dos(draft, settings);
    return true;
}

bool platter_creation_add(const platter_creation *creation, const platter_addition *addition,
                          platter_draft *draft, const platter_survey *survey,
                          const platter_settings *settings, platter_notes *notes,
                          platter_error *error)
{
    platter_table *table = &draft->table;
    platter_order order = {.keep_type = !platter_type_equal(addition->type, (platter_type){0}),
                           .recipe = creation->recipe};
    const platter_boot_choice *boot = &order.recipe.boot;
    const bool is_esp = creation->preset == PLATTER_PRESET_ESP;
    platter_partition partition = {0};
    platter_gap gap = {0};
    if (creation->preset != PLATTER_PRESET_NONE && !is_esp)
        return platter_fail(error,
                            _("that preset lays out a whole disk, so it is for 'platter create'"));
    if (!have_table(creation, draft, survey, settings, notes, error))
        return false;
    if (addition->logical && !platter_table_ops_of(table->kind)->has_logicals)
        return platter_fail(error, _("only an MBR has logical partitions"));
    if (!(addition->start_lba != 0 ? take_start : choose_gap)(table, addition, &gap, &partition,
                                                              error))
        return false;
    partition.type = is_esp && !order.keep_type ? platter_type_of(table->kind, PLATTER_TYPE_ESP)
                                                : addition->type;
    if (!platter_draft_add(draft, &gap, &partition, &settings->stamp, error) ||
        (addition->name != NULL &&
         !platter_table_set_name(table, partition.number, addition->name, error)))
        return false;
    order.tag = partition.tag;
    order.recipe.for_uefi = is_esp;
    order.recipe.options.preferred = platter_type_is(partition.type, PLATTER_TYPE_ESP)
                                         ? platter_fs_of_code(0x0C)
                                         : platter_fs_of_code(partition.type.code);
    if (addition->formats)
        platter_creation_usual_fs(&order.recipe, partition.sector_count, notes);
    uint8_t code[440];
    draft->mbr_path = creation->mbr_path;
    if ((creation->bootable || boot->file != NULL || boot->code_path != NULL) &&
        !platter_draft_make_bootable(draft, partition.number, error))
        return false;
    /* Another system's MBR code stays. */
    if (!platter_disk_read(draft->disk, 0, code, sizeof code, error))
        return false;
    draft->install_mbr = creation->mbr_path != NULL ||
                         (draft->install_mbr && (table->is_new || all_zero(code, sizeof code)));
    return !addition->formats ||
           ((boot->dos == NULL ||
             platter_draft_admit_dos(draft, boot->dos, partition.number, error)) &&
            platter_draft_order(draft, &order, &settings->stamp, error));
}
