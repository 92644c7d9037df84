/* Formatting a partition or a whole disk. */
#include <sys/stat.h>

#include "base/common.h"
#include "job/task.h"
#include "platter/table/type.h"

bool platter_prepare_format(task *self, platter_error *error)
{
    const platter_request *request = self->request;
    const uint32_t disk_unit = MAX(self->job->opening.sector_bytes, PLATTER_SECTOR_MIN),
                   unit = self->creation.recipe.sector_bytes;
    struct stat status;
    if (!request->creates_image)
        return true;
    self->image_bytes =
        round_up(request->volume_bytes + request->offset_sectors * (unit != 0 ? unit : disk_unit),
                 disk_unit);
    return stat(self->job->name, &status) != 0 ||
           platter_fail(error, _("it exists already; leave out -C to format it"));
}

/* An offset at which a partition starts means that partition. */
static bool aim_by_offset(task *self, platter_order *order, platter_error *error)
{
    const platter_survey *survey = self->job->survey;
    const platter_table *table = &self->step.draft.table;
    platter_place place;
    for (size_t i = 0; i < table->count && order->offset_bytes != 0; i++) {
        if (table->partitions[i].start_lba * table->sector_bytes != order->offset_bytes)
            continue;
        order->tag = table->partitions[i].tag;
        order->offset_bytes = 0;
        order->keep_type = true; /* only -p edits the table */
        return true;
    }
    if (order->offset_bytes != 0)
        return survey->foreign_table[0] == '\0' || platter_survey_choose(survey, 0, &place, error);
    /* With no question asked, this is the one guard that mkfs.fat has against a missing digit. */
    if (self->request->spares_partitions && survey->disk->is_device &&
        (table->count > 0 || survey->foreign_table[0] != '\0'))
        return platter_fail(
            error,
            _("the device has partitions; name one of them, or add -I to format the whole device"));
    return platter_draft_start_table(&self->step.draft, PLATTER_TABLE_NONE,
                                     &self->job->settings.stamp, error);
}

/* What an earlier pending format has done to the entry goes with it. */
static bool suit_entry(platter_draft *draft, const platter_partition *partition,
                       platter_order *order, platter_error *error)
{
    platter_table *table = &draft->table;
    const platter_order *earlier = platter_draft_find_order(draft, partition->tag);
    const platter_recipe *recipe = &order->recipe;
    order->tag = partition->tag;
    order->keep_type =
        earlier != NULL && earlier->keep_type && earlier->recipe.options.fs == recipe->options.fs;
    if (earlier != NULL && earlier->recipe.for_bios) {
        draft->install_mbr = false;
        platter_table_set_bootable(table, partition->number, false);
    }
    /* A size that was typed stays; one that is simply the whole disk may lose a little. */
    if (recipe->for_bios && table->is_new)
        platter_draft_suit_emulator(draft,
                                    table->count == 1 && platter_partition_last(partition) +
                                                                 platter_table_grain(table) >=
                                                             table->last_lba);
    platter_draft_follow_growth(draft);
    return (!(recipe->for_uefi || (earlier != NULL && earlier->recipe.for_uefi)) ||
            platter_table_set_type(table, partition->number,
                                   platter_type_of(table->kind, recipe->for_uefi
                                                                    ? PLATTER_TYPE_ESP
                                                                    : PLATTER_TYPE_LINUX),
                                   error)) &&
           (!recipe->for_bios ||
            platter_draft_make_bootable(draft, partition->number, false, error));
}

bool platter_task_format(task *self, platter_error *error)
{
    const platter_job *job = self->job;
    const platter_request *request = self->request;
    platter_draft *draft = platter_task_edit(self);
    platter_order order = {.size_bytes = request->volume_bytes, .recipe = self->creation.recipe};
    order.offset_bytes =
        request->offset_sectors *
        (order.recipe.sector_bytes != 0 ? order.recipe.sector_bytes : job->disk->sector_bytes);
    const platter_partition *partition =
        request->number != 0 ? platter_task_partition(self, error) : NULL;
    return (request->number == 0
                ? aim_by_offset(self, &order, error)
                : partition != NULL && suit_entry(draft, partition, &order, error)) &&
           platter_draft_order(draft, &order, &job->settings.stamp, error) &&
           (!job->is_interactive || platter_draft_rehearse(draft, &order, &job->settings, error));
}

static bool design(const platter_job *job, const platter_order *order, platter_volume *volume,
                   platter_notes *reasons, platter_error *error)
{
    platter_mkfs_target target;
    return platter_draft_mkfs_target(&platter_job_step(job)->draft, order, &target, error) &&
           platter_format_design(&target, &order->recipe, &job->settings.stamp, volume, reasons,
                                 error);
}

bool platter_job_design(const platter_job *job, const platter_partition *partition,
                        const platter_recipe *recipe, platter_volume *volume,
                        platter_notes *reasons, platter_error *error)
{
    return design(
        job, &(platter_order){.tag = partition != NULL ? partition->tag : 0, .recipe = *recipe},
        volume, reasons, error);
}

bool platter_job_volume(const platter_job *job, const platter_partition *partition,
                        platter_volume *volume, const platter_recipe **recipe)
{
    const platter_draft *draft = &platter_job_step(job)->draft;
    const platter_order *order =
        platter_draft_find_order(draft, partition != NULL ? partition->tag : 0);
    const platter_volume *kept = platter_draft_kept_volume(draft, job->survey, partition);
    platter_error ignored;
    *recipe = order != NULL ? &order->recipe : NULL;
    if (kept != NULL)
        *volume = *kept;
    return kept != NULL || (order != NULL && design(job, order, volume, NULL, &ignored));
}
