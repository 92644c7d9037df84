/* Resizing a partition, and an image. */
#include "base/bytes.h"
#include "base/common.h"
#include "disk/container.h"
#include "job/online.h"
#include "job/room.h"

static bool is_blank(const platter_region *region, bool *blank, platter_error *error)
{
    uint8_t block[64 * KIB];
    *blank = true;
    for (uint64_t at = region->offset_bytes, end;
         *blank &&
         platter_disk_find_data(region->disk, &at, region->offset_bytes + region->size_bytes, &end);
         at = end) {
        end = MIN(end, at + sizeof block);
        if (!platter_disk_read(region->disk, at, block, (size_t)(end - at), error))
            return false;
        *blank = all_zero(block, (size_t)(end - at));
    }
    return true;
}

/* Resizes what is in a place, as far as that can be done. */
static bool resize_contents(platter_planner *job, const platter_place *place, uint64_t size_bytes,
                            platter_head *head, platter_fs *fs, platter_error *error)
{
    const platter_volume *volume = place->volume;
    const platter_word name = platter_place_name(place->partition);
    const bool known = volume->type[0] != '\0';
    bool blank = false;
    if (platter_volume_can_resize(volume))
        return volume->size_bytes == size_bytes ||
               platter_reshape_volume(job, place, size_bytes, head, fs, error);
    if (size_bytes >= place->region.size_bytes)
        return true;
    const uint64_t needed = platter_volume_room_needed(&place->region, volume);
    if (needed != 0)
        return size_bytes >= needed ||
               platter_fail(
                   error,
                   _("%s takes %s (--size %jus), and platter cannot resize it; once its own tool has shrunk it, %s can follow"),
                   platter_volume_name(volume).text, platter_size_format(needed).text,
                   divide_up(needed, place->region.disk->sector_bytes), name.text);
    if (known)
        return platter_fail(error, _("platter cannot resize %s, so %s cannot shrink"),
                            platter_volume_title(volume), name.text);
    return is_blank(&place->region, &blank, error) &&
           (blank ||
            platter_fail(
                error,
                _("%s holds data that platter does not recognise, so it cannot shrink; if that is of no value, delete it and add a smaller one"),
                name.text));
}

/* For a request to make it as small as can be. */
static void warn_if_rigid(const platter_planner *job, const platter_partition *partition)
{
    const platter_survey *survey = job->survey;
    if (partition != NULL && platter_partition_is_extended(partition))
        return;
    if (!platter_volume_can_resize(partition != NULL
                                       ? &survey->volumes[partition - survey->table.partitions]
                                       : &survey->whole))
        platter_notes_add(&job->change->notes, PLATTER_NOTE_WARNING,
                          _("platter cannot resize what is in %s, so that keeps its size"),
                          platter_place_name(partition).text);
}

static bool settle_size(const platter_planner *job, const platter_partition *partition,
                        uint64_t *size_bytes, platter_error *error)
{
    const platter_table *table = &job->survey->table;
    const uint64_t largest = platter_table_largest(table, partition),
                   grain = platter_table_grain(table);
    if (*size_bytes == PLATTER_MOST)
        *size_bytes = largest * table->sector_bytes;
    if (*size_bytes != PLATTER_LEAST)
        return true;
    if (!platter_reshape_smallest(job, partition, size_bytes, error))
        return false;
    if (*size_bytes >= partition->sector_count * table->sector_bytes)
        warn_if_rigid(job, partition);
    const uint64_t end = platter_table_align_down(
        table, partition->start_lba + divide_up(*size_bytes, table->sector_bytes) + grain - 1);
    *size_bytes = MIN(end - partition->start_lba, partition->sector_count) * table->sector_bytes;
    return true;
}

bool platter_plan_resize(platter_planner *job, uint32_t number, uint64_t size_bytes,
                         platter_error *error)
{
    const platter_survey *survey = job->survey;
    const uint32_t unit = survey->table.sector_bytes;
    platter_place place;
    platter_draft draft;
    platter_head head = {0};
    platter_draft_init(&draft, survey);
    if (!platter_reshape_find_for(survey, number, size_bytes, &place, error) ||
        !settle_size(job, place.partition, &size_bytes, error))
        return false;
    if (!platter_table_place(&draft.table, number, place.partition->start_lba, size_bytes / unit,
                             error)) {
        if (size_bytes / unit <= place.partition->sector_count)
            return false;
        platter_error_advise(
            error, _("the most that it can have is %s (--size max)"),
            platter_size_format(platter_table_largest(&survey->table, place.partition) * unit)
                .text);
        platter_room_advise(survey, number, size_bytes / unit, error);
        return false;
    }
    const platter_claim *claim = platter_online_find_number(survey->disk, number);
    if (claim != NULL && place.volume != NULL) {
        if (!platter_draft_plan_table(&draft, survey, job->change, error))
            return false;
        platter_plan_grow_mounted(job, &place, claim, size_bytes);
        return true;
    }
    platter_fs fs = place.volume != NULL ? place.volume->fs : PLATTER_FS_NONE;
    if (place.volume != NULL && !resize_contents(job, &place, size_bytes, &head, &fs, error))
        return false;
    if (size_bytes != place.region.size_bytes || head.length != 0)
        platter_reshape_retype(&draft.table, number, fs);
    if (!platter_draft_plan_table(&draft, survey, job->change, error))
        return false;
    if (head.length != 0)
        platter_plan_reveal(&job->change->plan, place.region.offset_bytes, &head);
    return true;
}

static uint64_t smallest_image(const platter_table *table)
{
    uint64_t end = MAX(table->first_lba + 1, divide_up(table->iso.size_bytes, table->sector_bytes));
    for (size_t i = 0; i < table->count; i++)
        end = MAX(end, platter_partition_last(&table->partitions[i]) + 1);
    /* An ISO's own backup GPT stays where it is, behind some padding. */
    const platter_partition *last = platter_table_last(table);
    if (last != NULL && last->in_iso)
        return MAX(end, MIN(table->gpt.found_backup_lba + 1, table->disk_sectors)) *
               table->sector_bytes;
    return (end + platter_table_tail_sectors(table)) * table->sector_bytes;
}

static bool resize_table(platter_planner *job, uint64_t size_bytes, platter_error *error)
{
    const platter_table *table = &job->survey->table;
    const uint64_t least = smallest_image(table);
    if (size_bytes < least)
        return platter_fail(
            error,
            _("%s would cut into a partition; the smallest that works is %s (--size min), and 'platter resize -p N' shrinks a partition"),
            platter_size_format(size_bytes).text, platter_size_format(least).text);
    platter_table fitted = *table;
    if (!platter_table_follow_disk(&fitted, size_bytes / table->sector_bytes))
        return true;
    platter_notes_add(&job->change->notes, PLATTER_NOTE_ACTION,
                      _("Move the backup GPT to the new end"));
    return platter_table_plan(&fitted, &job->change->plan, &job->change->notes, error);
}

/* A VHD's footer is made anew, since it holds the size; its id stays. */
static bool set_image_size(platter_planner *job, uint64_t size_bytes, uint8_t *footer,
                           platter_error *error)
{
    platter_plan *plan = &job->change->plan;
    platter_disk *disk = plan->disk;
    const uint64_t old_bytes = disk->size_bytes, cylinder = (uint64_t)disk->footer_geometry[1] *
                                                            disk->footer_geometry[2] *
                                                            PLATTER_SECTOR_MIN;
    uint8_t old[PLATTER_VHD_FOOTER_BYTES] = {0};
    platter_notes_add(&job->change->notes, PLATTER_NOTE_ACTION, _("Resize the image from %s to %s"),
                      platter_size_format(old_bytes).text, platter_size_format(size_bytes).text);
    plan->size_bytes = size_bytes;
    if (disk->footer_bytes == 0)
        return true;
    const size_t length = disk->footer_bytes;
    platter_disk_expose_footer(disk);
    plan->size_bytes += sizeof old;
    if (!platter_disk_read(disk, old_bytes, old, length, error) ||
        !platter_container_vhd_footer(size_bytes,
                                      (const uint64_t[3]){cylinder != 0 ? size_bytes / cylinder : 0,
                                                          disk->footer_geometry[1],
                                                          disk->footer_geometry[2]},
                                      old, &job->settings->stamp, footer, error))
        return false;
    if (size_bytes > old_bytes)
        platter_plan_zero(plan, old_bytes, sizeof old);
    return true;
}

bool platter_plan_resize_disk(platter_planner *job, uint64_t size_bytes, platter_error *error)
{
    const platter_survey *survey = job->survey;
    const platter_disk *disk = survey->disk;
    const bool bare = survey->table.kind == PLATTER_TABLE_NONE;
    platter_place place = {0};
    platter_head head = {0};
    platter_fs fs;
    if (!bare && disk->is_device)
        return platter_fail(error, _("a device has its own size; choose a partition with -p"));
    if (!bare && size_bytes == PLATTER_MOST)
        return platter_fail(
            error, _("an image has no largest size; give one, or choose a partition with -p"));
    if (bare && !platter_reshape_find(survey, 0, &place, error))
        return false;
    if (size_bytes == PLATTER_LEAST && bare)
        warn_if_rigid(job, NULL);
    if (size_bytes == PLATTER_LEAST && bare &&
        !platter_reshape_smallest(job, NULL, &size_bytes, error))
        return false;
    size_bytes = size_bytes == PLATTER_MOST    ? platter_region_whole(survey->disk).size_bytes
                 : size_bytes == PLATTER_LEAST ? smallest_image(&survey->table)
                                               : size_bytes;
    if (disk->is_device && size_bytes > disk->size_bytes)
        return platter_fail(error, _("the device has only %s"),
                            platter_size_format(disk->size_bytes).text);
    const bool changes = !disk->is_device && size_bytes != disk->size_bytes,
               is_vhd = changes && disk->footer_bytes != 0;
    uint8_t footer[PLATTER_VHD_FOOTER_BYTES];
    if ((changes && !set_image_size(job, size_bytes, footer, error)) ||
        (bare ? !resize_contents(job, &place, size_bytes, &head, &fs, error)
              : changes && !resize_table(job, size_bytes, error)))
        return false;
    if (is_vhd)
        platter_plan_write(&job->change->plan, size_bytes, footer, sizeof footer);
    if (head.length != 0)
        platter_plan_reveal(&job->change->plan, 0, &head);
    return true;
}
