/* What follows a raw write: clearing the end of the disk or the partition, moving the backup GPT or
 * fitting the volume to its place, growing, and the summary. */
#include "base/bytes.h"
#include "base/common.h"
#include "disk/bad_sectors.h"
#include "job/flash.h"
#include "job/preview/preview.h"
#include "job/reshape.h"
#include "survey/mend.h"

/* A GPT's backup, RAID and ZFS labels and NTFS's spare boot sector all lie this near the end. */
#define TAIL_BYTES MIB

static bool clear_tail(const flashing *flash, const platter_planner *planner, platter_error *error)
{
    platter_change *change = planner->change;
    platter_disk *disk = change->plan.disk;
    platter_place place = {.region = {disk, 0, disk->size_bytes}};
    if (flash->request.number != 0 &&
        !platter_survey_choose(planner->survey, flash->request.number, &place, error))
        return false;
    const uint64_t start = place.region.offset_bytes,
                   end = start + round_down(place.region.size_bytes, PLATTER_SECTOR_MIN),
                   image_end =
                       start + round_up(platter_download_stream(flash->download)->size_bytes,
                                        PLATTER_SECTOR_MIN);
    uint8_t block[4 * KIB];
    platter_spans used = {0};
    bool ok = true;
    for (uint64_t at = MAX(image_end, end - MIN(end, TAIL_BYTES)); ok && at < end;
         at += sizeof block) {
        const size_t length = (size_t)MIN(sizeof block, end - at);
        ok = platter_disk_read(disk, at, block, length, error);
        if (ok && (!all_zero(block, length) ||
                   platter_spans_touch(platter_disk_bad_sectors(disk), at, at + length)))
            platter_spans_add(&used, at, at + length);
    }
    for (const platter_span *span = used.items; span < PLATTER_END(&used); span++)
        platter_plan_zero(&change->plan, span->start, span->end - span->start);
    change->plan.incomplete |= used.incomplete;
    platter_spans_free(&used);
    /* Until then the old signatures can make the whole disk look like something else. Nothing is
     * abandoned, so undo need not rely on the image. */
    platter_spans_join(&change->given_up, PLATTER_ONE_SPAN(start, start + place.region.size_bytes));
    change->plan.incomplete |= change->given_up.incomplete;
    change->drops_table = place.partition == NULL;
    return ok;
}

static bool move_backup(const platter_planner *planner, platter_error *error)
{
    platter_draft draft;
    platter_draft_init(&draft, planner->survey);
    if (draft.table.iso.size_bytes == 0)
        platter_draft_follow_growth(&draft);
    if (!draft.mend_table)
        return true;
    platter_notes_add(&planner->change->notes, PLATTER_NOTE_ACTION,
                      _("Move the backup GPT to the new end"));
    planner->change->moves_partitions = true;
    return platter_table_plan(&draft.table, &planner->change->plan, &planner->change->notes, error);
}

/* As if it had been made there: its boot sector and the partition's type agree with the table. */
static bool adopt_volume(const platter_planner *planner, uint32_t number, platter_error *error)
{
    platter_place place;
    platter_draft draft;
    platter_draft_init(&draft, planner->survey);
    if (!platter_survey_choose(planner->survey, number, &place, error))
        return false;
    const platter_volume *volume = place.volume;
    const uint64_t hidden = platter_mend_hidden_for(volume, place.region.offset_bytes);
    if (volume->boot.hidden_bytes != 0 && volume->hidden_sectors != hidden) {
        platter_notes_add(&planner->change->notes, PLATTER_NOTE_ACTION,
                          _("Set its hidden sectors to %ju, where it now starts"), hidden);
        if (!platter_mend_hidden(&place, hidden, &planner->change->plan, error))
            return false;
    }
    return volume->fs == PLATTER_FS_NONE ||
           (platter_draft_match_type(&draft, place.partition, volume->fs, error) &&
            platter_draft_plan_table(&draft, planner->survey, planner->change, error));
}

static bool grow(platter_planner *planner, uint32_t number, platter_error *error)
{
    const platter_partition *own = platter_table_find(&planner->survey->table, number);
    if (own != NULL && !platter_volume_can_resize(
                           &planner->survey->volumes[own - planner->survey->table.partitions]))
        return platter_fail(error, _("platter cannot resize what is in %s, so that keeps its size"),
                            platter_place_name(own).text);
    if (own != NULL)
        return platter_plan_resize(planner, number,
                                   own->sector_count * planner->survey->table.sector_bytes, error);
    const platter_partition *last = platter_table_last(&planner->survey->table);
    return last != NULL ? platter_plan_resize(planner, last->number, PLATTER_MOST, error)
                        : platter_plan_resize_disk(planner, PLATTER_MOST, error);
}

bool platter_flash_follow_up(const flashing *flash, const platter_survey *survey,
                             platter_layer **top, platter_notes *notes, platter_error *shortfall,
                             platter_error *error)
{
    const platter_settings *settings = &flash->job->settings;
    platter_planner planner = platter_job_planner(flash->job, survey);
    const uint32_t number = flash->request.number;
    *shortfall = (platter_error){0};
    if (!platter_layer_push(top, &planner, error) || !clear_tail(flash, &planner, error))
        return false;
    const platter_layer *image = *top;
    if (!platter_layer_push(top, &planner, error) ||
        !(number != 0 ? adopt_volume(&planner, number, error) : move_backup(&planner, error)) ||
        !platter_layer_seal(*top, settings, error))
        return false;
    if (platter_flash_is_cut_short(flash, image->after,
                                   platter_download_stream(flash->download)->size_bytes))
        platter_flash_warn_of_cut(notes);
    const platter_layer *whole = *top;
    if (flash->request.grows &&
        !(platter_layer_push(top, &planner, error) && grow(&planner, number, error) &&
          platter_layer_seal(*top, settings, error))) {
        *shortfall = *error;
        platter_layers_drop(top, whole);
    }
    platter_layers_notes(*top, image, notes);
    return platter_preview(*top, image, settings, notes, error);
}

static void tell_outcome(const flashing *flash, platter_notes *lines)
{
    const platter_job *job = flash->job;
    const platter_stream *stream = platter_download_stream(flash->download);
    if (flash->request.mode == PLATTER_FLASH_RAW)
        platter_notes_add(
            lines, PLATTER_NOTE_DETAIL,
            stream->wrote_extra
                ? (job->flashed.verified ? _("%s of %s was written; all is verified.")
                                         : _("%s of %s was written; nothing is verified."))
            : job->flashed.verified ? _("%s of %s differed and was written; all is verified.")
                                    : _("%s of %s differed and was written; nothing is verified."),
            platter_size_format(MIN(stream->written_bytes, stream->size_bytes)).text,
            platter_size_format(stream->size_bytes).text);
    else
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, "%s",
                          job->flashed.verified ? _("Its files are written; all is verified.")
                                                : _("Its files are written; nothing is verified."));
    if (flash->request.number == 0)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL,
                          _("To use the whole disk for files again: platter create %s"), job->name);
}

void platter_flash_sum_up(const flashing *flash)
{
    platter_job *job = flash->job;
    platter_notes *lines = &job->flashed.summary;
    platter_download_take_notes(flash->download, &job->notes);
    job->flashed.mode = flash->request.mode;
    job->flashed.written_bytes = platter_download_stream(flash->download)->written_bytes;
    job->flashed.verified = !job->no_verify && !job->dry_run;
    if (!job->dry_run)
        tell_outcome(flash, lines);
    for (const platter_note *note = job->notes.lines.items; note < PLATTER_END(&job->notes.lines);
         note++)
        if (note->kind == PLATTER_NOTE_FACT)
            platter_notes_add(lines, note->kind, "%s", note->text);
    image_contents written = {0};
    if (!flash->contents.is_whole && !job->dry_run)
        platter_flash_describe_written(flash, &written);
    const image_contents *contents = written.is_whole ? &written : &flash->contents;
    job->flashed.boots_uefi = contents->boots_uefi;
    platter_notes_join(lines, &contents->lines);
    platter_notes_free(&written.lines);
}
