/* The part of a resize that concerns the volume: what may be resized, and keeping it booting. */
#include "base/common.h"
#include "job/reshape.h"
#include "survey/check.h"

/* To a hibernated Linux its volumes are still mounted, and on waking it would corrupt them. */
static bool check_awake(const platter_survey *survey, platter_error *error)
{
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);)
        if (place.volume->hibernated_os != NULL &&
            strcmp(place.volume->hibernated_os, "Linux") == 0)
            return platter_fail(
                error,
                _("it is in use by the Linux that is hibernated in %s; wake that and shut it down first"),
                platter_place_name(place.partition).text);
    return true;
}

static bool make_request(const platter_planner *job, const platter_place *place,
                         uint64_t size_bytes, platter_resizing *request, platter_error *error)
{
    const platter_volume *volume = place->volume;
    *request =
        (platter_resizing){.region = place->region,
                           .volume = volume,
                           .size_bytes = round_down(size_bytes, MAX(volume->sector_bytes, 1)),
                           .codepage = job->settings->codepage,
                           .watcher = job->watcher};
    if (volume->fault[0] != '\0')
        platter_error_set(error, "%s", volume->fault);
    else if (volume->size_bytes > place->region.size_bytes)
        platter_error_set(error, _("the volume is cut short: it needs byte %ju and ends at %ju"),
                          volume->size_bytes, place->region.size_bytes);
    else
        return !volume->dirty || check_awake(job->survey, error);
    platter_error_advise(error, _("'platter check' says what can be done"));
    return false;
}

static void note_recovery(const platter_planner *job, const platter_volume *volume)
{
    if (volume->dirty)
        platter_notes_add(&job->change->notes, PLATTER_NOTE_ACTION,
                          _("Recover %s, which was not unmounted"),
                          platter_volume_name(volume).text);
}

bool platter_reshape_recover(platter_planner *job, const platter_place *place, platter_error *error)
{
    platter_resizing request;
    note_recovery(job, place->volume);
    return make_request(job, place, 0, &request, error) &&
           place->volume->ops->recover(&request, &job->change->plan, error);
}

static bool ask_kind(const platter_planner *job, const platter_place *place, uint64_t size_bytes,
                     platter_plan *plan, uint64_t *least_bytes, platter_error *error)
{
    platter_resizing request;
    *least_bytes = 0;
    return make_request(job, place, size_bytes, &request, error) &&
           place->volume->ops->resize(&request, plan, least_bytes, error);
}

bool platter_reshape_smallest(const platter_planner *job, const platter_partition *partition,
                              uint64_t *bytes, platter_error *error)
{
    const platter_table *table = &job->survey->table;
    platter_place place;
    platter_plan unused;
    if (!platter_reshape_find(job->survey, partition != NULL ? partition->number : 0, &place,
                              error))
        return false;
    *bytes = place.region.size_bytes;
    if (place.volume == NULL) {
        *bytes = table->sector_bytes;
        for (size_t i = 0; i < table->count && partition != NULL; i++)
            if (table->partitions[i].logical)
                *bytes = MAX(*bytes, (platter_partition_last(&table->partitions[i]) + 1 -
                                      partition->start_lba) *
                                         table->sector_bytes);
    }
    if (place.volume == NULL)
        return true;
    if (!platter_volume_can_resize(place.volume)) {
        const uint64_t needed = platter_volume_room_needed(&place.region, place.volume);
        *bytes = needed != 0 ? MIN(*bytes, round_up(needed, table->sector_bytes)) : *bytes;
        return true;
    }
    platter_plan_init(&unused, job->survey->disk);
    (void)ask_kind(job, &place, 0, &unused, bytes, error);
    platter_plan_free(&unused);
    return *bytes != 0 || platter_fail_in(error, "%s", platter_place_name(partition).text);
}

/* Our loader knows one type of FAT. */
static bool keep_booting(const platter_planner *job, const platter_place *place,
                         const platter_place *now, platter_error *error)
{
    platter_plan *plan = &job->change->plan;
    const platter_region region = {plan->disk, now->region.offset_bytes, now->region.size_bytes};
    const platter_volume *old = place->volume, *volume = now->volume;
    platter_code code = {0}, after = {0};
    (void)platter_check_read_code(place, &code);
    (void)platter_check_read_code(now, &after);
    const bool gone = old->ops->has_bpb && after.kind == PLATTER_CODE_NONE &&
                      (code.kind != PLATTER_CODE_NONE || old->fs != volume->fs),
               beyond_dos =
                   code.protocol == PLATTER_BOOTS_MS_DOS && !platter_fs_has_fixed_root(volume->fs);
    if (code.kind == PLATTER_CODE_LOADER && !beyond_dos && (gone || old->fs != volume->fs))
        return code.protocol == PLATTER_BOOTS_WHOLE
                   ? platter_boot_install_loader(plan, &region, code.short_name, 1, code.address,
                                                 error)
                   : platter_boot_install_ms_dos(plan, &region, code.protocol, code.short_name,
                                                 error);
    return !gone || platter_boot_install_stub(plan, &region, NULL, NULL, error);
}

static bool review(platter_planner *job, const platter_place *place, uint64_t size_bytes,
                   platter_fs *fs, platter_error *error)
{
    const platter_volume *old = place->volume;
    platter_notes *notes = &job->change->notes;
    platter_volume volume;
    const platter_place now = {
        {platter_plan_view(&job->change->plan, error), place->region.offset_bytes, size_bytes},
        place->partition,
        &volume};
    bool ok = now.region.disk != NULL &&
              platter_volume_probe(&now.region, job->settings->codepage, false, &volume, error);
    if (ok) {
        *fs = volume.fs;
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Resize %s from %s to %s, copying %s"),
                          platter_volume_name(old).text, platter_size_format(old->size_bytes).text,
                          platter_size_format(size_bytes).text,
                          platter_size_format(job->copied_bytes).text);
    }
    if (ok &&
        (volume.fs != old->fs || volume.layout.cluster_sectors != old->layout.cluster_sectors))
        platter_notes_add(
            notes, PLATTER_NOTE_ACTION,
            _("Change it from %s with clusters of %s to %s with clusters of %s, as that size needs"),
            platter_volume_title(old),
            platter_size_format((uint64_t)old->layout.cluster_sectors * old->sector_bytes).text,
            platter_volume_title(&volume),
            platter_size_format((uint64_t)volume.layout.cluster_sectors * volume.sector_bytes)
                .text);
    ok = ok && keep_booting(job, place, &now, error);
    platter_disk_close(now.region.disk, NULL);
    return ok;
}

bool platter_reshape_volume(platter_planner *job, const platter_place *place, uint64_t size_bytes,
                            platter_head *head, platter_fs *fs, platter_error *error)
{
    platter_plan *plan = &job->change->plan;
    const size_t first_step = plan->steps.count;
    uint64_t least_bytes;
    if (!ask_kind(job, place, size_bytes, plan, &least_bytes, error)) {
        if (least_bytes != 0)
            platter_error_set(
                error, _("%s is too small for %s; the smallest that works is %s (--size %jus)"),
                platter_size_format(size_bytes).text, platter_volume_name(place->volume).text,
                platter_size_format(least_bytes).text,
                divide_up(least_bytes, plan->disk->sector_bytes));
        return platter_fail_in(error, "%s", platter_place_name(place->partition).text);
    }
    note_recovery(job, place->volume);
    for (size_t i = first_step; i < plan->steps.count; i++)
        job->copied_bytes += plan->steps.items[i].kind == PLATTER_STEP_MOVE ||
                                     plan->steps.items[i].kind == PLATTER_STEP_COPY
                                 ? plan->steps.items[i].length
                                 : 0;
    const size_t length =
        (size_t)MIN(HIDDEN_HEAD_BYTES, MIN(size_bytes, place->volume->size_bytes));
    if (!review(job, place, size_bytes, fs, error) ||
        !platter_plan_hold_back(plan, first_step, place->region.offset_bytes, length, head, error))
        return false;
    plan->mark = (platter_mark){.kind = PLATTER_MARK_RESIZE, .from = place->region.offset_bytes};
    platter_plan_hide(plan, first_step, place->region.offset_bytes, length);
    return true;
}
