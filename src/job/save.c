/* Saving a disk to an image. Recovering and shrinking are planned and never written: the image is
 * read through them. */
#include <fcntl.h>
#include <fnmatch.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "disk/container.h"
#include "disk/machine.h"
#include "job/altered.h"
#include "job/reshape.h"
#include "job/save.h"
#include "platter/survey/map.h"
#include "source/output.h"

/* The disk as the copy will have it. */
typedef struct {
    platter_job *job;
    platter_saving *order;
    platter_layer *layers;
    platter_planner planner;
} copying;

static const char *name_of(const char *path)
{
    return strcmp(path, "-") == 0 ? _("standard output") : path;
}

static const platter_survey *survey_of(const copying *state)
{
    return state->layers != NULL ? state->layers->after : state->job->real;
}

/* A volume that cannot be recovered is copied whole, as it is. */
static bool recover_all(copying *state, platter_error *error)
{
    platter_planner *planner = &state->planner;
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(survey_of(state), &cursor, &place);) {
        const uint32_t number = place.partition != NULL ? place.partition->number : 0;
        const platter_layer *kept = state->layers;
        if (!place.volume->dirty || platter_volume_ops(place.volume)->recover == NULL ||
            (state->order->number != 0 && state->order->number != number))
            continue;
        if (platter_layer_push(&state->layers, planner, error) &&
            platter_reshape_find(planner->survey, number, &place, error) &&
            platter_reshape_recover(planner, &place, error) &&
            platter_layer_seal(state->layers, planner->settings, error))
            continue;
        platter_layers_drop(&state->layers, kept);
        if (error->kind == PLATTER_ERROR_CANCELLED)
            return false;
        platter_notes_add(&state->job->notes, PLATTER_NOTE_WARNING, _("%s is copied as it is: %s"),
                          platter_place_name(place.partition).text, error->message);
    }
    return true;
}

/* Shrinks a partition or, with 0, the image. */
static bool shrink(copying *state, uint32_t number, platter_error *error)
{
    platter_planner *planner = &state->planner;
    return platter_layer_push(&state->layers, planner, error) &&
           (number != 0 ? platter_plan_resize(planner, number, PLATTER_LEAST, error)
                        : platter_plan_resize_disk(planner, PLATTER_LEAST, error)) &&
           platter_layer_seal(state->layers, planner->settings, error);
}

static bool shrink_all(copying *state, platter_error *error)
{
    const uint32_t chosen = state->order->number;
    const platter_partition *last = platter_table_last(&survey_of(state)->table);
    const uint32_t number = chosen != 0 || last == NULL ? chosen : last->number;
    if (!platter_altered_detach(&state->layers, &state->planner, error))
        return false;
    if ((chosen != 0 || (last != NULL && !last->in_iso)) && !shrink(state, number, error))
        return false;
    const platter_partition *extended = platter_table_extended(&survey_of(state)->table);
    last = platter_table_last(&survey_of(state)->table);
    return chosen != 0 || ((extended == NULL || last == NULL || !last->logical ||
                            shrink(state, extended->number, error)) &&
                           shrink(state, 0, error));
}

static bool copy_out(const platter_job *job, const platter_region *region,
                     const platter_spans *wanted, platter_output *out, platter_error *error)
{
    uint8_t *block = malloc(MIB);
    bool ok = block != NULL || platter_fail_memory(error);
    const uint64_t end = region->offset_bytes + region->size_bytes;
    /* Only now, since a map that took bad sectors for zeros could call files free. */
    platter_disk_tolerate(job->disk, PLATTER_ALL_BAD_IS_ZEROS);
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
    platter_disk_tolerate(job->disk, PLATTER_BAD_FAILS);
    free(block);
    return ok;
}

/* A good backup that is there already is worth more than this one. */
static void account_for_damage(platter_job *job, platter_saving *saving,
                               const platter_spans *wanted, platter_output *out)
{
    platter_spans bad = platter_spans_copy(platter_disk_bad_sectors(job->disk));
    if (!saving->shrink)
        platter_spans_intersect(&bad, wanted);
    saving->unreadable_bytes = platter_spans_total(&bad);
    if (bad.count > 0) {
        platter_save_name_damage(job->real, &bad, &job->notes);
        platter_error_set(&saving->shortfall,
                          _("%s could not be read, so the disk is failing; all the rest is in %s"),
                          platter_size_format(saving->unreadable_bytes).text,
                          platter_output_spare_old(out));
    }
    platter_spans_free(&bad);
}

static bool write_image(platter_job *job, platter_saving *saving, const platter_region *region,
                        const platter_spans *wanted, platter_error *error)
{
    uint8_t footer[PLATTER_VHD_FOOTER_BYTES];
    char plain[PATH_MAX];
    const size_t footer_bytes =
        platter_container_is_vhd_name(platter_output_plain_name(saving->path, plain))
            ? sizeof footer
            : 0;
    if (footer_bytes != 0 &&
        !platter_container_vhd_footer(saving->image_bytes, (const uint64_t[3]){0}, NULL,
                                      &job->settings.stamp, footer, error))
        return false;
    if (job->dry_run)
        return true;
    platter_spans data = platter_spans_moved(wanted, 0 - region->offset_bytes);
    platter_spans_add(&data, saving->image_bytes, saving->image_bytes + footer_bytes);
    platter_output *out =
        platter_output_open(saving->path, saving->image_bytes + footer_bytes, &data, error);
    bool ok = out != NULL && copy_out(job, region, wanted, out, error) &&
              (!job->disk->is_device || platter_disk_check_still(job->disk, error));
    if (ok)
        account_for_damage(job, saving, wanted, out);
    ok = ok && platter_output_write(out, footer, footer_bytes, error) &&
         platter_output_finish(out, &saving->file_bytes, error);
    platter_output_close(out);
    platter_spans_free(&data);
    return ok;
}

/* People have long called any raw copy so, and it is not refused. */
static void warn_of_iso_name(const platter_saving *saving, const platter_survey *survey,
                             platter_notes *notes)
{
    char plain[PATH_MAX];
    if (fnmatch("*.iso", platter_output_plain_name(saving->path, plain), FNM_CASEFOLD) == 0 &&
        survey->table.iso.size_bytes == 0 && strcmp(survey->whole.type, "iso9660") != 0 &&
        strcmp(survey->whole.type, "udf") != 0)
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          _("%s is a raw image, and no ISO; .img is the usual ending"),
                          saving->path);
}

static bool save(platter_job *job, platter_saving *saving, const platter_survey *survey,
                 platter_error *error)
{
    platter_notes *notes = &job->notes;
    platter_place place = {.region = platter_region_whole(survey->disk)};
    if (saving->number != 0 && !platter_survey_choose(survey, saving->number, &place, error))
        return false;
    if (place.partition != NULL &&
        place.region.size_bytes < place.partition->sector_count * survey->table.sector_bytes)
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          _("%s reaches past the end of the disk, so the copy is cut short"),
                          platter_place_name(place.partition).text);
    warn_of_iso_name(saving, survey, notes);
    platter_map *map = platter_map_open(survey, error);
    if (map == NULL)
        return false;
    platter_spans wanted = platter_spans_copy(PLATTER_ONE_SPAN(
        place.region.offset_bytes, place.region.offset_bytes + place.region.size_bytes));
    platter_disk_keep_data(survey->disk, &wanted);
    platter_map_subtract_free(map, &wanted);
    platter_notes_join(notes, platter_map_doubts(map));
    platter_map_close(map);
    saving->image_bytes = place.region.size_bytes;
    saving->read_bytes = platter_spans_total(&wanted);
    platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Save %s (%s) to %s, reading %s of it"),
                      platter_place_name(place.partition).text,
                      platter_size_format(saving->image_bytes).text, name_of(saving->path),
                      platter_size_format(saving->read_bytes).text);
    const bool ok = (!wanted.incomplete || platter_fail_memory(error)) &&
                    write_image(job, saving, &place.region, &wanted, error);
    platter_spans_free(&wanted);
    return ok;
}

static bool check_destination(const platter_job *job, const char *path, platter_error *error)
{
    struct stat from, to;
    char user[PLATTER_USER_BYTES];
    const bool is_stream = strcmp(path, "-") == 0;
    if ((is_stream ? fstat(STDOUT_FILENO, &to) : stat(path, &to)) != 0)
        return true;
    if (S_ISBLK(to.st_mode))
        return is_stream
                   ? platter_fail(
                         error,
                         _("standard output is a disk; 'platter flash' copies one disk to another, with undo"))
                   : platter_fail(
                         error,
                         _("the arguments look swapped; the disk that is saved comes first: platter save %s %s"),
                         path, job->name);
    if (stat(job->name, &from) == 0 && from.st_dev == to.st_dev && from.st_ino == to.st_ino)
        return platter_fail(error, _("%s is the disk that is being saved"), name_of(path));
    return !S_ISREG(to.st_mode) || !platter_machine_find_user("", &to, user) ||
           platter_fail(error, "%s: %s", name_of(path), user);
}

bool platter_job_save(platter_job *job, platter_saving *saving, platter_error *error)
{
    copying state = {job, saving, NULL, platter_job_planner(job, job->real)};
    platter_notes_free(&job->notes);
    if (!check_destination(job, saving->path, error))
        return false;
    /* Nothing can mount a device that is claimed. One that cannot be is ours already, or is looked
     * at again. */
    const int claim =
        job->disk->is_device && !job->dry_run ? open(job->name, O_RDONLY | O_EXCL | O_CLOEXEC) : -1;
    const bool ok = platter_output_check_name(saving->path, error) &&
                    platter_disk_check_still(job->disk, error) && recover_all(&state, error) &&
                    (!saving->shrink || shrink_all(&state, error)) &&
                    platter_altered_preview(state.layers, &job->settings, &job->notes, error) &&
                    save(job, saving, survey_of(&state), error);
    platter_layers_drop(&state.layers, NULL);
    if (claim >= 0)
        close(claim);
    return ok;
}
