/* Adding one partition to the table that is there. */
#include "base/bytes.h"
#include "base/common.h"
#include "job/room.h"
#include "platter/table/type.h"

/* What is 0 is left to platter. */
typedef struct {
    uint64_t start_lba, sector_count, gap_lba;
    bool logical;
} addition_extent;

/* The room that a partition can have in a gap, as a logical if it must or is asked to be. */
static bool room_in(const platter_table *table, const addition_extent *addition,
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
static bool choose_gap(const platter_table *table, const addition_extent *addition,
                       platter_gap *chosen, platter_partition *partition, platter_error *error)
{
    platter_gap gaps[PLATTER_GAPS_MAX], room, best = {0};
    for (size_t i = 0, count = platter_table_gaps(table, gaps);
         i < count && (addition->sector_count == 0 || best.sector_count < addition->sector_count);
         i++) {
        if ((addition->gap_lba != 0 && addition->gap_lba != gaps[i].start_lba) ||
            !room_in(table, addition, &gaps[i], &room) || room.sector_count <= best.sector_count)
            continue;
        best = room;
        *chosen = gaps[i];
    }
    if (best.sector_count == 0 && platter_table_ops_of(table->kind)->has_logicals &&
        platter_table_free_slot(table) == 0 && platter_table_extended(table) == NULL)
        return platter_table_fail_full(table, error);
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

static bool take_start(const platter_table *table, const addition_extent *addition,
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

/* Leaves 0 for the word that means the default. */
static bool read_sectors(const char *text, const char *usual, const platter_disk *disk,
                         uint64_t *sectors, platter_error *error)
{
    uint64_t bytes = PLATTER_MOST;
    if (text != NULL && !platter_extent_parse(text, usual, usual, disk, &bytes, error))
        return false;
    *sectors = bytes != PLATTER_MOST ? bytes / disk->sector_bytes : 0;
    return true;
}

/* Leaves the extent alone where a gap holds it as things are. */
static bool make_room(task *self, platter_type type, addition_extent *extent, platter_error *error)
{
    const platter_boot_choice *boot = &self->creation.recipe.boot;
    const platter_table *table = &self->step.draft.table;
    platter_partition wanted = {.type = type};
    platter_gap gap;
    const bool must_be_primary = platter_partition_is_extended(&wanted) ||
                                 self->creation.bootable || boot->file != NULL ||
                                 boot->code_path != NULL || boot->dos != NULL;
    if (table->count == 0 ||
        (extent->sector_count != 0 && choose_gap(table, extent, &gap, &wanted, error)))
        return true;
    wanted = (platter_partition){.sector_count = extent->sector_count != 0 ? extent->sector_count
                                                                           : PLATTER_MOST,
                                 .logical = extent->logical};
    if (!platter_task_make_room(self, &wanted, must_be_primary, error))
        return false;
    *extent = (addition_extent){wanted.start_lba, wanted.sector_count, 0, wanted.logical};
    platter_task_edit(self);
    return true;
}

static bool add_entry(task *self, platter_partition *added, platter_error *error)
{
    const platter_request *request = self->request;
    platter_draft *draft = &self->step.draft;
    platter_table *table = &draft->table;
    addition_extent extent = {.gap_lba = request->gap_lba, .logical = request->logical};
    platter_type type = self->creation.preset == PLATTER_PRESET_ESP
                            ? platter_type_of(table->kind, PLATTER_TYPE_ESP)
                            : (platter_type){0};
    platter_gap gap = {0};
    if (!read_sectors(request->start, "first", draft->disk, &extent.start_lba, error) ||
        !read_sectors(request->size, "max", draft->disk, &extent.sector_count, error) ||
        (request->type != NULL && !platter_type_parse(table->kind, request->type, &type, error)))
        return false;
    if (extent.logical && !platter_table_ops_of(table->kind)->has_logicals)
        return platter_fail(error, _("only an MBR has logical partitions"));
    if (request->makes_room && !make_room(self, type, &extent, error))
        return false;
    if (!(extent.start_lba != 0 ? take_start : choose_gap)(table, &extent, &gap, added, error)) {
        if (extent.start_lba == 0 && extent.sector_count != 0 && table->count > 0 &&
            (platter_table_free_slot(table) != 0 || platter_table_extended(table) != NULL))
            platter_room_advise(self->job->survey, 0, extent.sector_count, error);
        return false;
    }
    added->type = type;
    return platter_draft_add(draft, &gap, added, &self->job->settings.stamp, error) &&
           (request->name == NULL ||
            platter_table_set_name(table, added->number, request->name, error));
}

bool platter_task_add(task *self, platter_error *error)
{
    const platter_creation *creation = &self->creation;
    const platter_settings *settings = &self->job->settings;
    const platter_boot_choice *boot = &creation->recipe.boot;
    platter_draft *draft = platter_task_edit(self);
    platter_partition partition = {0};
    const platter_table before = draft->table;
    const platter_layer *layers = self->step.layers;
    if (creation->preset != PLATTER_PRESET_NONE && creation->preset != PLATTER_PRESET_ESP)
        return platter_fail(error,
                            _("that preset lays out a whole disk, so it is for 'platter create'"));
    if (!have_table(creation, draft, self->job->survey, settings, &self->step.remarks, error) ||
        !add_entry(self, &partition, error) ||
        ((creation->bootable || boot->file != NULL || boot->code_path != NULL) &&
         !platter_draft_make_bootable(draft, partition.number, false, error)))
        return false;
    if (self->step.layers != layers)
        platter_task_show_room(self, &before);
    self->job->added_tag = partition.tag;
    draft->mbr_path = creation->mbr_path;
    draft->install_mbr |= creation->mbr_path != NULL;
    if (!self->request->formats)
        return true;
    platter_order order = {
        .tag = partition.tag, .keep_type = self->request->type != NULL, .recipe = creation->recipe};
    order.recipe.for_uefi = creation->preset == PLATTER_PRESET_ESP;
    order.recipe.options.preferred = platter_fs_of_code(
        platter_type_is(partition.type, PLATTER_TYPE_ESP) ? 0x0C : partition.type.code);
    platter_creation_usual_fs(&order.recipe, partition.sector_count, &self->step.remarks);
    return (boot->dos == NULL ||
            platter_draft_admit_dos(draft, boot->dos, partition.number, error)) &&
           platter_draft_order(draft, &order, &settings->stamp, error);
}
