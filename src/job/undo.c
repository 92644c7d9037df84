/* Taking a change back, and telling the kernel of a new table. */
#include "base/common.h"
#include "disk/machine.h"
#include "job/online.h"
#include "job/preview/preview.h"
#include "job/task.h"

void platter_job_tell_kernel(const platter_job *job, platter_notes *notes)
{
    platter_disk *disk = job->disk;
    if (!disk->is_device || disk->is_partition)
        return;
    platter_kernel_partition partitions[PLATTER_PARTITIONS_MAX];
    platter_error error;
    platter_survey *survey = platter_survey_take(disk, &(platter_settings){0}, &error);
    const size_t count = survey != NULL ? survey->table.count : 0;
    for (size_t i = 0; i < count; i++) {
        const platter_partition *partition = &survey->table.partitions[i];
        uint64_t size_bytes = partition->sector_count * disk->sector_bytes;
        /* The kernel shows only the head of an extended partition, which keeps formatters off. */
        if (platter_partition_is_extended(partition))
            size_bytes = MIN(size_bytes, MAX(KIB, disk->sector_bytes));
        partitions[i] = (platter_kernel_partition){
            partition->number, partition->start_lba * disk->sector_bytes, size_bytes};
    }
    if (survey == NULL || !platter_machine_announce(disk, partitions, count, &error))
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("the table is written, but the kernel could not be told (%s); plug the disk in again, or restart, before using it"),
            error.message);
    platter_survey_free(survey);
}

/* The editor has asked already, with the notes of a dry run. */
static bool agree(void *context, const platter_notes *notes, platter_error *error)
{
    platter_job *job = context;
    return job->is_interactive ||
           platter_job_ask(job, PLATTER_ASK_HOUSEKEEPING, !job->assumes_yes, notes, error);
}

bool platter_job_undo_now(platter_job *job, platter_undo_options options, platter_notes *notes,
                          platter_error *error)
{
    platter_disk *disk = job->disk;
    const platter_undo_store *store = platter_job_store(job, error);
    const uint32_t footer_bytes = disk->footer_bytes;
    platter_disk_expose_footer(disk);
    options.preview = platter_preview_undo;
    options.vet = platter_undo_spare_used;
    options.watcher = job->watcher;
    options.skips_verify = job->no_verify;
    const bool ok = store != NULL && platter_undo_last(store, disk, &options, notes, error);
    if (ok && !options.dry_run)
        platter_job_tell_kernel(job, notes);
    disk->footer_bytes = (uint32_t)MIN(footer_bytes, disk->size_bytes);
    disk->size_bytes -= disk->footer_bytes;
    return ok;
}

bool platter_job_undo(platter_job *job, bool force, platter_error *error)
{
    platter_notes_free(&job->notes);
    job->has_written = false;
    if (job->is_interactive &&
        !(platter_job_undo_now(job, (platter_undo_options){.force = force, .dry_run = true},
                               &job->notes, error) &&
          platter_job_ask(job, PLATTER_ASK_CHANGE, true, &job->notes, error)))
        return false;
    platter_notes_free(&job->notes);
    if (job->is_interactive && !platter_job_check_writable(job, error))
        return false;
    job->has_written = job->is_recorded = !job->dry_run;
    return platter_job_undo_now(
        job,
        (platter_undo_options){
            .force = force, .dry_run = job->dry_run, .agree = agree, .context = job},
        &job->notes, error);
}

bool platter_job_history(platter_job *job, platter_undo_steps *steps, platter_error *error)
{
    const platter_undo_store *store = platter_job_store(job, error);
    return store != NULL && platter_undo_list(store, job->disk, steps, error);
}

bool platter_job_forget(platter_job *job, size_t *count, platter_error *error)
{
    const platter_undo_store *store = platter_job_store(job, error);
    return store != NULL &&
           platter_undo_forget(store, job->disk, job->name, job->dry_run, count, error);
}
