/* Saving a disk to an image. Recovering and shrinking are planned and never written: the image is
 * read through them. */
#include <sys/stat.h>

#include "base/common.h"
#include "job/flash.h"
#include "job/reshape.h"
#include "job/stack.h"
#include "platter/disk/container.h"
#include "platter/disk/machine.h"
#include "platter/source/output.h"
#include "platter/survey/map.h"

/* Moves `*survey` on to the result of the top layer. */
static bool adopt(const platter_saving *job, platter_layer *layer, const platter_survey **survey,
                  platter_notes *notes, platter_error *error)
{
    if (!platter_layer_seal(layer, job->settings, error))
        return false;
    for (size_t i = 0; i < layer->change.notes.lines.count; i++) {
        const platter_note *note = &layer->change.notes.lines.items[i];
        if (note->kind != PLATTER_NOTE_DETAIL)
            platter_notes_add(notes,
                              note->kind == PLATTER_NOTE_LOSS ? PLATTER_NOTE_WARNING : note->kind,
                              note->kind == PLATTER_NOTE_LOSS ? _("the copy leaves out %s")
                                                              : _("In the copy: %s"),
                              note->text);
    }
    *survey = layer->after;
    return true;
}

/* A volume that cannot be recovered is copied whole, as it is. */
static bool recover_all(const platter_saving *job, platter_layer **layers,
                        const platter_survey **survey, platter_notes *notes, platter_error *error)
{
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(*survey, &cursor, &place);) {
        const uint32_t number = place.partition != NULL ? place.partition->number : 0;
        if (!place.volume->dirty || platter_volume_row(place.volume)->recover == NULL ||
            (job->number != 0 && job->number != number))
            continue;
        platter_planner recovery = {*survey, job->settings, job->watcher,
                                    platter_layer_push(layers, *survey, error), 0};
        if (recovery.change == NULL)
            return false;
        if (platter_reshape_find(*survey, number, &place, error) &&
            platter_reshape_recover(&recovery, &place, error)) {
            if (!adopt(job, *layers, survey, notes, error))
                return false;
            continue;
        }
        platter_layer_pop(layers);
        if (error->kind == PLATTER_ERROR_CANCELLED)
            return false;
        platter_notes_add(notes, PLATTER_NOTE_WARNING, _("%s is copied as it is: %s"),
                          platter_place_name(place.partition).text, error->message);
    }
    return true;
}

/* Shrinks a partition or, with 0, the image. */
static bool shrink(const platter_saving *job, uint32_t number, platter_layer **layers,
                   const platter_survey **survey, platter_notes *notes, platter_error *error)
{
    platter_planner reshaping = {*survey, job->settings, job->watcher,
                                 platter_layer_push(layers, *survey, error), 0};
    return reshaping.change != NULL &&
           (number != 0 ? platter_plan_resize(&reshaping, number, PLATTER_LEAST, error)
                        : platter_plan_resize_disk(&reshaping, PLATTER_LEAST, error)) &&
           adopt(job, *layers, survey, notes, error);
}

static bool shrink_all(const platter_saving *job, platter_layer **layers,
                       const platter_survey **survey, platter_notes *notes, platter_error *error)
{
    const platter_partition *last = platter_table_last(&(*survey)->table);
    const uint32_t number = job->number != 0 || last == NULL ? job->number : last->number;
    if (platter_layer_push(layers, *survey, error) == NULL ||
        !platter_layer_seal(*layers, job->settings, error))
        return false;
    *survey = (*layers)->after;
    (*survey)->disk->is_device = false;
    (*survey)->disk->footer_bytes = 0;
    if (number != 0 && !shrink(job, number, layers, survey, notes, error))
        return false;
    const platter_partition *extended = platter_table_extended(&(*survey)->table);
    last = platter_table_last(&(*survey)->table);
    return job->number != 0 || ((extended == NULL || last == NULL || !last->logical ||
                                 shrink(job, extended->number, layers, survey, notes, error)) &&
                                shrink(job, 0, layers, survey, notes, error));
}

static bool copy_out(platter_saving *job, const platter_region *region, const platter_spans *wanted,
                     platter_output *out, platter_error *error)
{
    uint8_t *block = malloc(MIB);
    bool ok = block != NULL || platter_fail_memory(error);
    const uint64_t end = region->offset_bytes + region->size_bytes;
    for (uint64_t at = region->offset_bytes, length; ok && at < end; at += length) {
        const size_t index = platter_spans_seek(wanted, at);
        const platter_span next =
            index < wanted->count ? wanted->items[index] : (platter_span){end, end};
        const bool reads = next.start <= at;
        length = reads ? MIN(MIB, next.end - at) : MIN(64 * MIB, next.start - at);
        ok = (!reads || platter_disk_read(region->disk, at, block, (size_t)length, error)) &&
             platter_output_write(out, reads ? block : NULL, (size_t)length, error) &&
             platter_watcher_tell(&job->watcher, PLATTER_PHASE_READING, at - region->offset_bytes,
                                  region->size_bytes, error);
    }
    free(block);
    return ok;
}

static bool save(platter_saving *job, const platter_survey *survey, platter_notes *notes,
                 platter_error *error)
{
    platter_place place = {.region = platter_region_whole(survey->disk)};
    uint8_t footer[PLATTER_VHD_FOOTER_BYTES];
    const size_t footer_bytes = platter_container_is_vhd_name(job->path) ? sizeof footer : 0;
    if (job->number != 0 && !platter_survey_choose(survey, job->number, &place, error))
        return false;
    if (place.partition != NULL &&
        place.region.size_bytes < place.partition->sector_count * survey->table.sector_bytes)
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          _("%s reaches past the end of the disk, so the copy is cut short"),
                          platter_place_name(place.partition).text);
    platter_map *map = platter_map_open(survey, error);
    if (map == NULL)
        return false;
    platter_spans wanted = platter_spans_copy(PLATTER_ONE_SPAN(
        place.region.offset_bytes, place.region.offset_bytes + place.region.size_bytes));
    platter_disk_keep_data(survey->disk, &wanted);
    platter_map_cut_free(map, &wanted);
    platter_notes_join(notes, platter_map_doubts(map));
    platter_map_close(map);
    job->image_bytes = place.region.size_bytes;
    job->read_bytes = platter_spans_total(&wanted);
    platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Save %s (%s) to %s, reading %s of it"),
                      platter_place_name(place.partition).text,
                      platter_size_format(job->image_bytes).text, job->path,
                      platter_size_format(job->read_bytes).text);
    platter_output *out = NULL;
    const bool ok =
        (!wanted.incomplete || platter_fail_memory(error)) &&
        (footer_bytes == 0 ||
         platter_container_vhd_footer(job->image_bytes, (const uint64_t[3]){0}, NULL,
                                      &job->settings->stamp, footer, error)) &&
        (job->dry_run || ((out = platter_output_open(job->path, job->image_bytes, error)) != NULL &&
                          copy_out(job, &place.region, &wanted, out, error) &&
                          platter_output_write(out, footer, footer_bytes, error) &&
                          platter_output_finish(out, &job->file_bytes, error)));
    platter_output_close(out);
    platter_spans_free(&wanted);
    return ok;
}

bool platter_job_save(platter_saving *job, const platter_survey *survey, platter_notes *notes,
                      platter_error *error)
{
    struct stat from, to;
    platter_layer *layers = NULL;
    if (stat(job->path, &to) == 0 && S_ISBLK(to.st_mode))
        return platter_fail(
            error,
            _("the arguments look swapped; the disk that is saved comes first: platter save %s %s"),
            job->path, survey->disk->name);
    if (stat(job->path, &to) == 0 && stat(survey->disk->name, &from) == 0 &&
        from.st_dev == to.st_dev && from.st_ino == to.st_ino)
        return platter_fail(error, _("%s is the disk that is being saved"), job->path);
    char user[PLATTER_USER_BYTES];
    if (stat(job->path, &to) == 0 && platter_machine_find_user("", &to, user))
        return platter_fail(error, "%s: %s", job->path, user);
    const bool ok = platter_output_check_name(job->path, error) &&
                    platter_disk_check_unused(survey->disk, error) &&
                    recover_all(job, &layers, &survey, notes, error) &&
                    (!job->shrink || shrink_all(job, &layers, &survey, notes, error)) &&
                    save(job, survey, notes, error);
    while (layers != NULL)
        platter_layer_pop(&layers);
    return ok;
}
