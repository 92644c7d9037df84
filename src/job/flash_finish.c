/* What follows a raw write, once that is verified. Each stage reads the disk as the last left it.
 */
#include "base/bytes.h"
#include "base/common.h"
#include "job/flash.h"
#include "platter/job/reshape.h"

/* A GPT's backup, RAID and ZFS labels and NTFS's spare boot sector all lie this near the end. */
#define TAIL_BYTES MIB

typedef bool stage(platter_flash *job, const platter_survey *survey, platter_change *change,
                   platter_error *error);

static bool move_backup(platter_flash *job, const platter_survey *survey, platter_change *change,
                        platter_error *error)
{
    platter_draft draft;
    platter_draft_init(&draft, survey);
    (void)job;
    if (survey->table.iso.size_bytes == 0)
        platter_draft_follow_growth(&draft);
    if (!draft.mend_table)
        return true;
    platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Move the backup GPT to the new end"));
    return platter_table_plan(&draft.table, &change->plan, &change->notes, error);
}

static bool grow(platter_flash *job, const platter_survey *survey, platter_change *change,
                 platter_error *error)
{
    platter_planner reshaping = {survey, job->settings, job->watcher, change, 0};
    const platter_partition *last = platter_table_last(&survey->table);
    return last != NULL ? platter_plan_resize(&reshaping, last->number, PLATTER_MOST, error)
                        : platter_plan_resize_disk(&reshaping, PLATTER_MOST, error);
}

static void free_survey(void *survey)
{
    platter_survey_free(survey);
}

static bool plan_stage(platter_flash *job, stage *plan, platter_plan *next, platter_error *error)
{
    platter_change change;
    if (!next->disk->sector_size_known)
        next->disk->sector_bytes = PLATTER_SECTOR_MIN;
    platter_survey *survey = platter_survey_take(next->disk, job->settings, error);
    platter_change_init(&change, next->disk);
    const bool ok = survey != NULL && platter_plan_keep(&change.plan, survey, free_survey, error) &&
                    plan(job, survey, &change, error);
    for (const platter_note *note = change.notes.lines.items;
         ok && note < PLATTER_END(&change.notes.lines); note++)
        if (note->kind != PLATTER_NOTE_LOSS)
            platter_notes_add(&job->change->notes, note->kind, "%s", note->text);
    if (ok) {
        const platter_plan empty = *next;
        *next = change.plan;
        change.plan = empty;
    }
    platter_change_free(&change);
    return ok;
}

/* The image is whole without it, so a refusal is told afterwards. */
static bool plan_growth(void *context, platter_plan *next, platter_error *error)
{
    platter_flash *job = context;
    (void)error;
    job->grow_failed = !plan_stage(job, grow, next, &job->grow_error);
    if (job->grow_failed)
        platter_error_prefix(&job->grow_error,
                             _("the image is written, but it could not be grown"));
    return true;
}

static bool plan_backup(void *context, platter_plan *next, platter_error *error)
{
    platter_flash *job = context;
    const bool ok = plan_stage(job, move_backup, next, error);
    next->sequel = (platter_sequel){job->grow ? plan_growth : NULL, job};
    return ok;
}

bool platter_flash_follow_up(void *context, platter_plan *next, platter_error *error)
{
    const platter_flash *job = context;
    const uint64_t end = round_down(next->disk->size_bytes, PLATTER_SECTOR_MIN),
                   image_end = round_up(platter_download_stream(job->download)->size_bytes,
                                        PLATTER_SECTOR_MIN);
    uint8_t block[4 * KIB];
    if (platter_flash_is_cut_short(job))
        platter_notes_add(
            &job->change->notes, PLATTER_NOTE_WARNING,
            _("the image ends before its last partition does, so it may be cut short"));

    for (uint64_t at = MAX(image_end, end - MIN(end, TAIL_BYTES)); at < end; at += sizeof block) {
        const size_t length = (size_t)MIN(sizeof block, end - at);
        if (!platter_disk_read(next->disk, at, block, length, error))
            return false;
        if (!all_zero(block, length))
            platter_plan_zero(next, at, length);
    }
    next->sequel = (platter_sequel){plan_backup, context};
    return true;
}
