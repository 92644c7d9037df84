#include "job/reshape.h"

#include "base/bytes.h"
#include "base/common.h"
#include "disk/online.h"
#include "job/room.h"
#include "platter/table/type.h"

bool platter_extent_parse(const char *text, const char *least, const char *most,
                          const platter_disk *disk, uint64_t *bytes, platter_error *error)
{
    *bytes = platter_text_same(text, least) ? PLATTER_LEAST : PLATTER_MOST;
    if (platter_text_same(text, least) || platter_text_same(text, most))
        return true;
    if (!platter_size_parse(text, disk->sector_bytes, disk->size_bytes, bytes, error))
        return false;
    *bytes = round_down(*bytes, disk->sector_bytes);
    return *bytes != 0 ||
           platter_fail(
               error, _("'%s' is less than a sector; a number without a unit counts bytes"), text);
}

bool platter_extent_parse_change(const char *text, const platter_disk *disk, int64_t *bytes,
                                 platter_error *error)
{
    const char *sign = text + strspn(text, " \t");
    const bool is_negative = sign[0] == '-' && sign[1] != '+';
    uint64_t amount;
    if (!platter_size_parse(sign + is_negative, disk->sector_bytes, disk->size_bytes, &amount,
                            error))
        return false;
    *bytes = (int64_t)round_down(amount, disk->sector_bytes) * (is_negative ? -1 : 1);
    return *bytes != 0 || amount == 0 ||
           platter_fail(
               error, _("'%s' is less than a sector; a number without a unit counts bytes"), text);
}

bool platter_reshape_find(const platter_survey *survey, uint32_t number, platter_place *place,
                          platter_error *error)
{
    const platter_partition *partition = platter_table_find(&survey->table, number);
    *place = (platter_place){.partition = partition};
    if (partition != NULL && platter_partition_is_extended(partition))
        return true;
    if (!platter_survey_choose(survey, number, place, error) ||
        !platter_place_check_own(survey, place, error))
        return false;
    if (place->volume->under_way)
        return platter_fail(error, "%s: %s", platter_place_name(partition).text,
                            place->volume->fault);
    if (place->partition != NULL && place->partition->in_iso)
        return platter_fail(error, _("it is part of the %s"),
                            platter_iso_title(&survey->table.iso).text);
    return !(survey->table.chain_broken && partition != NULL && partition->logical) ||
           platter_fail(error,
                        _("the chain of logical partitions is broken; 'platter rescue' mends it"));
}

bool platter_reshape_find_for(const platter_survey *survey, uint32_t number, uint64_t size_bytes,
                              platter_place *place, platter_error *error)
{
    const platter_partition *partition = platter_table_find(&survey->table, number);
    if (platter_online_find_number(survey->disk, number) == NULL || partition == NULL ||
        platter_partition_is_extended(partition) || partition->in_iso ||
        size_bytes == PLATTER_LEAST ||
        size_bytes < partition->sector_count * survey->table.sector_bytes)
        return platter_reshape_find(survey, number, place, error);
    return platter_survey_choose(survey, number, place, error) &&
           platter_partition_check(&survey->table, partition, error);
}

void platter_reshape_retype(platter_table *table, uint32_t number, platter_fs fs)
{
    const platter_partition *partition = platter_table_find(table, number);
    const uint8_t old = partition->type.code, hidden = old < 0x20 ? old & 0x10 : 0;
    const bool beyond = platter_partition_beyond_chs(table, partition),
               by_lba = platter_type_for_lba(old) == old;
    platter_error never;
    if (platter_fs_of_code(old & (uint8_t)~hidden) == PLATTER_FS_NONE ||
        !platter_fs_ops_of(fs)->has_bpb || fs == PLATTER_FS_NONE ||
        (platter_fs_suits_code(old, fs, partition->sector_count) && (by_lba || !beyond)))
        return;
    (void)platter_table_set_type(
        table, number,
        (platter_type){.code = hidden |
                               platter_fs_type_code(fs, partition->sector_count, beyond || by_lba)},
        &never);
}

/* Whether nothing of the partition is on the disk yet, so that its entry is all there is to change.
 */
static bool is_only_drafted(const platter_draft *draft, const platter_survey *survey,
                            const platter_partition *partition)
{
    return platter_draft_find_order(draft, partition->tag) != NULL ||
           ((draft->table.is_new ||
             platter_table_find_tag(&survey->table, partition->tag) == NULL) &&
            platter_draft_kept_volume(draft, survey, partition) == NULL);
}

/* Numbers can change when a draft is written, and when a logical moves. */
static const platter_partition *find_again(const platter_table *table, uint64_t start_lba,
                                           bool is_extended)
{
    for (size_t i = 0; i < table->count; i++)
        if (table->partitions[i].start_lba == start_lba &&
            platter_partition_is_extended(&table->partitions[i]) == is_extended)
            return &table->partitions[i];
    return NULL;
}

bool platter_job_smallest(platter_job *job, const platter_partition *partition, uint64_t *bytes,
                          bool *has_data, platter_error *error)
{
    const platter_draft *draft = &platter_job_step(job)->draft;
    const platter_partition *surveyed =
        find_again(&job->survey->table, partition->start_lba, false);
    const platter_planner planner = platter_job_planner(job, job->survey);
    *bytes = job->table->sector_bytes;
    *has_data = !platter_partition_is_extended(partition) &&
                !is_only_drafted(draft, job->survey, partition);
    return platter_draft_kept_volume(draft, job->survey, partition) == NULL || surveyed == NULL ||
           platter_reshape_smallest(&planner, surveyed, bytes, error);
}

static bool reshape_entry(task *self, platter_partition old, uint64_t start_lba,
                          uint64_t sector_count, platter_error *error)
{
    platter_draft *draft = platter_task_edit(self);
    const bool moves = start_lba != old.start_lba;
    /* Placing takes the extended partition along, and resizing renews a pending format. */
    return (!(moves || old.logical) ||
            platter_table_place(&draft->table, old.number, start_lba, sector_count, error)) &&
           platter_draft_resize(draft, self->job->survey, old.number, sector_count,
                                &self->job->settings.stamp, error);
}

typedef bool reshaper(platter_planner *job, uint32_t number, uint64_t bytes, platter_error *error);

static bool reshape_once(task *self, const platter_partition *old, uint64_t start_lba,
                         reshaper *plan, uint64_t bytes, platter_error *error)
{
    platter_planner planner;
    if (!platter_task_push(self, &planner, error))
        return false;
    const platter_table *table = &planner.survey->table;
    const platter_partition *partition = platter_table_find(table, old->number);
    if (partition == NULL || partition->start_lba != start_lba)
        partition = find_again(table, start_lba, platter_partition_is_extended(old));
    const bool ok =
        plan(&planner, partition != NULL ? partition->number : old->number, bytes, error);
    self->job->copied_bytes += planner.copied_bytes;
    return ok;
}

static bool grow_with_room(task *self, const platter_partition *old, uint64_t size_bytes,
                           platter_error *error)
{
    const uint32_t unit = self->job->disk->sector_bytes;
    platter_place place;
    if (!platter_step_settle(self->job, &self->step, error))
        return false;
    const platter_survey *before =
        self->step.layers != NULL ? self->step.layers->after : self->job->real;
    const platter_partition *settled =
        find_again(&before->table, old->start_lba, platter_partition_is_extended(old));
    platter_partition wanted = settled != NULL ? *settled : *old;
    wanted.sector_count = size_bytes == PLATTER_MOST ? PLATTER_MOST : size_bytes / unit;
    if (!platter_reshape_find_for(before, wanted.number, size_bytes, &place, error) ||
        !platter_task_make_room(self, &wanted, false, error) ||
        !reshape_once(self, &wanted, wanted.start_lba, platter_plan_resize,
                      wanted.sector_count * unit, error) ||
        !platter_step_settle(self->job, &self->step, error))
        return false;
    platter_task_show_room(self, &before->table);
    return true;
}

/* `now` is the size or the start as it is. */
static bool read_figure(const task *self, bool is_size, uint64_t now, uint64_t *bytes,
                        platter_error *error)
{
    const platter_request *request = self->request;
    const char *text = is_size ? request->size : request->start;
    int64_t change;
    if (text == NULL)
        return true;
    if (!request->is_relative)
        return platter_extent_parse(text, is_size ? "min" : "first", is_size ? "max" : "last",
                                    self->job->disk, bytes, error);
    if (!platter_extent_parse_change(text, self->job->disk, &change, error))
        return false;
    *bytes = now + (uint64_t)change;
    return change > -(int64_t)now ||
           platter_fail(error,
                        is_size ? _("it has only %s, so it cannot shrink by %s")
                                : _("it starts at %s, so it cannot move down by %s"),
                        platter_size_format(now).text, platter_size_format((uint64_t)-change).text);
}

/* A device keeps its size, so there it is the volume that changes. */
static uint64_t size_of_whole(const task *self)
{
    const platter_survey *survey = self->job->survey;
    const platter_table *table = &self->step.draft.table;
    return survey->disk->is_device && table->kind == PLATTER_TABLE_NONE &&
                   survey->whole.size_bytes != 0
               ? survey->whole.size_bytes
               : table->disk_sectors * survey->disk->sector_bytes;
}

/* With both a size and a start, which are then figures, it shrinks before it moves, and grows
 * after. */
bool platter_task_reshape(task *self, platter_error *error)
{
    const platter_request *request = self->request;
    const uint32_t unit = self->job->disk->sector_bytes;
    uint64_t size_bytes = 0, start_bytes = 0;
    platter_planner planner;
    if (request->number == 0)
        return read_figure(self, true, size_of_whole(self), &size_bytes, error) &&
               platter_task_push(self, &planner, error) &&
               platter_plan_resize_disk(&planner, size_bytes, error);
    const platter_partition *listed = platter_task_partition(self, error);
    if (listed == NULL ||
        !read_figure(self, true, listed->sector_count * unit, &size_bytes, error) ||
        !read_figure(self, false, listed->start_lba * unit, &start_bytes, error))
        return false;
    const platter_partition old = *listed;
    const bool moves = request->start != NULL, resizes = request->size != NULL,
               shrinks = resizes && (!moves || size_bytes < old.sector_count * unit);
    if (request->makes_room && size_bytes > old.sector_count * unit)
        return grow_with_room(self, &old, size_bytes, error);
    if (is_only_drafted(&self->step.draft, self->job->survey, &old))
        return reshape_entry(self, old, moves ? start_bytes / unit : old.start_lba,
                             resizes ? size_bytes / unit : old.sector_count, error);
    return (!shrinks ||
            reshape_once(self, &old, old.start_lba, platter_plan_resize, size_bytes, error)) &&
           (!moves ||
            reshape_once(self, &old, old.start_lba, platter_plan_move, start_bytes, error)) &&
           (!resizes || shrinks ||
            reshape_once(self, &old, start_bytes / unit, platter_plan_resize, size_bytes, error));
}

bool platter_task_convert(task *self, platter_error *error)
{
    platter_planner planner;
    return platter_task_push(self, &planner, error) &&
           platter_plan_convert(&planner, self->creation.table, error);
}
