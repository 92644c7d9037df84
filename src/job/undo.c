/* Taking a change back. */
#include "base/common.h"
#include "job/online.h"
#include "job/preview/preview.h"
#include "job/task.h"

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
