/* The part of a resize that concerns the volume: what may be resized, and keeping it booting. */
#include "base/common.h"
#include "job/reshape.h"
#include "platter/survey/check.h"

static bool ask_map(const platter_place *place, platter_spans *free_space, platter_error *error)
{
    const platter_volume *volume = place->volume;
    const platter_fs_row *row = volume->row;
    if (volume->fault[0] != '\0')
        platter_error_set(error, "%s", volume->fault);
    else if (volume->size_bytes > place->region.size_bytes)
        platter_error_set(error, _("the volume is cut short: it needs byte %ju and ends at %ju"),
                          volume->size_bytes, place->region.size_bytes);
    else if (row->map(&place->region, volume, free_space, error) && !free_space->incomplete)
        return true;
    else if (row->map_is_optional)
        free_space->count = 0;
    if (row->map_is_optional && volume->size_bytes <= place->region.size_bytes)
        return true;
    platter_error_advise(error,
                         row->check != NULL
                             ? _("mend it first with 'platter check --repair', or else with '%s'")
                             : _("mend it first with '%s'"),
                         row->mender);
    return false;
}

static bool ask_row(const platter_reshaping *job, const platter_place *place, uint64_t size_bytes,
                    platter_plan *plan, uint64_t *least_bytes, platter_error *error)
{
    platter_spans free_space = {0};
    const platter_resizing request = {
        .region = place->region,
        .volume = place->volume,
        .free_space = &free_space,
        .size_bytes = round_down(size_bytes, MAX(place->volume->sector_bytes, 1)),
        .codepage = job->settings->codepage,
        .watcher = job->watcher};
    *least_bytes = 0;
    const bool ok = ask_map(place, &free_space, error) &&
                    place->volume->row->resize(&request, plan, least_bytes, error);
    platter_spans_free(&free_space);
    return ok;
}

bool platter_job_smallest(const platter_reshaping *job, const platter_partition *partition,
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
    if (place.volume == NULL || platter_volume_row(place.volume)->resize == NULL)
        return true;
    platter_plan_init(&unused, job->survey->disk);
    (void)ask_row(job, &place, 0, &unused, bytes, error);
    platter_plan_free(&unused);
    return *bytes != 0 || platter_fail_in(error, "%s", platter_place_name(partition).text);
}

/* Our loader knows one type of FAT. Other code may know where its files lie. */
static bool keep_booting(const platter_reshaping *job, const platter_place *place,
                         const platter_place *now, platter_error *error)
{
    platter_plan *plan = &job->change->plan;
    const platter_region region = {plan->disk, now->region.offset_bytes, now->region.size_bytes};
    const platter_word name = platter_place_name(place->partition);
    const platter_volume *old = place->volume, *volume = now->volume;
    platter_code code = {0}, after = {0};
    (void)platter_check_read_code(place, &code);
    (void)platter_check_read_code(now, &after);
    const bool gone = old->row->has_bpb && after.kind == PLATTER_CODE_NONE &&
                      (code.kind != PLATTER_CODE_NONE || old->fs != volume->fs),
               beyond_dos =
                   code.protocol == PLATTER_BOOTS_MS_DOS && !platter_fs_has_fixed_root(volume->fs);
    if (code.kind == PLATTER_CODE_LOADER && !beyond_dos && (gone || old->fs != volume->fs))
        return code.protocol == PLATTER_BOOTS_WHOLE
                   ? platter_boot_install_loader(plan, &region, code.short_name, 1, code.address,
                                                 error)
                   : platter_boot_install_ms_dos(plan, &region, code.protocol, code.short_name,
                                                 error);
    if (code.kind >= PLATTER_CODE_LOADER && gone)
        platter_notes_add(
            &job->change->notes, PLATTER_NOTE_LOSS,
            _("the boot code of %s, which is for %s: it will not boot as %s until a boot loader is installed again"),
            name.text, platter_volume_title(old), platter_volume_title(volume));
    else if (code.kind == PLATTER_CODE_OTHER && (old->fs != volume->fs || job->copied_bytes > 0) &&
             old->row->files != NULL)
        platter_notes_add(
            &job->change->notes, PLATTER_NOTE_WARNING,
            _("%s has boot code that is not platter's; if that knows the type of FAT or where its files lie, as SYSLINUX does, it will not boot until it is installed again"),
            name.text);
    return !gone || platter_boot_install_stub(plan, &region, NULL, NULL, error);
}

static bool review(platter_reshaping *job, const platter_place *place, uint64_t size_bytes,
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

bool platter_reshape_volume(platter_reshaping *job, const platter_place *place, uint64_t size_bytes,
                            platter_head *head, platter_fs *fs, platter_error *error)
{
    platter_plan *plan = &job->change->plan;
    const size_t first_step = plan->steps.count;
    uint64_t least_bytes;
    if (!ask_row(job, place, size_bytes, plan, &least_bytes, error)) {
        if (least_bytes != 0)
            platter_error_set(
                error, _("%s is too small for %s; the smallest that works is %s (--size %jus)"),
                platter_size_format(size_bytes).text, platter_volume_name(place->volume).text,
                platter_size_format(least_bytes).text,
                divide_up(least_bytes, plan->disk->sector_bytes));
        return platter_fail_in(error, "%s", platter_place_name(place->partition).text);
    }
    for (size_t i = first_step; i < plan->steps.count; i++)
        job->copied_bytes += plan->steps.items[i].kind == PLATTER_STEP_MOVE ||
                                     plan->steps.items[i].kind == PLATTER_STEP_COPY
                                 ? plan->steps.items[i].length
                                 : 0;
    const size_t length = (size_t)MIN(HEAD_BYTES, MIN(size_bytes, place->volume->size_bytes));
    if (!review(job, place, size_bytes, fs, error) ||
        !platter_plan_hold_back(plan, first_step, place->region.offset_bytes, length, head, error))
        return false;
    platter_plan_hide(plan, first_step, place->region.offset_bytes, length);
    platter_plan_barrier(plan);
    return true;
}
