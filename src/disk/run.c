/* The executor's writes and flushes, for each kind of step to use. */
#include "disk/run.h"

#include "base/bytes.h"
#include "base/common.h"

/* A volume that is marked as under way comes back only by its last step, or by a record. */
static bool has_safe_point(const execution *run)
{
    return run->plan->hidden.count == 0 || !run->changed || run->record.fd >= 0 ||
           run->options->is_undo || run->disk->is_new;
}

bool platter_run_report(execution *run, platter_error *error)
{
    const platter_watcher *watcher = &run->options->watcher;
    if (!run->finishing && platter_watcher_tell(watcher, PLATTER_PHASE_WRITING, run->done_bytes,
                                                run->total_bytes, error))
        return true;
    run->finishing = !has_safe_point(run);
    if (run->finishing)
        (void)platter_watcher_tell(watcher, PLATTER_PHASE_FINISHING, run->done_bytes,
                                   run->total_bytes, error);
    return run->finishing;
}

/* Before each write. `bytes` is NULL for zeros. A file's data is never just sampled. */
static bool keep_track(execution *run, uint64_t offset, const uint8_t *bytes, uint64_t length,
                       bool may_sample, platter_error *error)
{
    const platter_spans *span = PLATTER_ONE_SPAN(offset, offset + length);
    uint64_t digest;
    if (run->is_streaming)
        return true;
    if (bytes == NULL && length >= PLATTER_LONG_ZEROS_BYTES && run->disk->is_device)
        platter_spans_join(&run->zeroed, span);
    else if (bytes != NULL && platter_spans_touch(&run->zeroed, offset, offset + length))
        platter_spans_subtract(&run->zeroed, span);
    if (run->sums != NULL && may_sample && !run->options->verifies_all &&
        length >= PLATTER_LONG_ZEROS_BYTES && (bytes == NULL || all_alike(bytes, (size_t)length)))
        return platter_checksums_sample(run->sums, run->disk, offset, bytes != NULL ? *bytes : 0,
                                        length, error);
    return run->sums == NULL ||
           platter_checksums_add(run->sums, run->disk, offset, bytes, length, &digest, error);
}

bool platter_run_zero(execution *run, uint64_t offset, uint64_t length, bool matters,
                      platter_error *error)
{
    uint64_t start = offset, end;
    if (!platter_disk_find_data(run->disk, &start, offset + length, &end))
        return true;
    run->unflushed = true;
    run->changed |= matters;
    platter_digest_note(&run->known, offset, NULL, length);
    return keep_track(run, offset, NULL, length, matters, error) &&
           run->disk->ops->zero(run->disk, start, offset + length - start, error);
}

bool platter_run_put(execution *run, uint64_t offset, const uint8_t *bytes, uint64_t length,
                     platter_error *error)
{
    if (bytes == NULL)
        return platter_run_zero(run, offset, length, true, error);
    run->unflushed = run->changed = true;
    platter_digest_note(&run->known, offset, NULL, length);
    return keep_track(run, offset, bytes, length, false, error) &&
           run->disk->ops->write(run->disk, offset, bytes, (size_t)length, error);
}

bool platter_run_write_batch(execution *run, platter_error *error)
{
    const size_t length = run->batch_length;
    const bool matters = run->batch_matters;
    run->batch_length = 0;
    run->batch_matters = false;
    if (length == 0)
        return true;
    if (length == BATCH_BYTES && all_zero(run->batch, length))
        return platter_run_zero(run, run->batch_offset, length, matters, error);
    run->unflushed = true;
    run->changed |= matters;
    if (run->record.fd >= 0)
        platter_digest_note(&run->known, run->batch_offset, matters ? run->batch : NULL, length);
    return keep_track(run, run->batch_offset, run->batch, length, matters, error) &&
           run->disk->ops->write(run->disk, run->batch_offset, run->batch, length, error);
}

bool platter_run_flush(execution *run, platter_error *error)
{
    if (!platter_run_write_batch(run, error) ||
        (run->unflushed && !run->disk->ops->flush(run->disk, error)))
        return false;
    /* The note of progress may lag, and so needs no flush of its own. */
    platter_error ignored;
    run->record.done_bytes = run->done_bytes;
    if (run->unflushed && run->record.fd >= 0)
        (void)platter_journal_set_state(&run->record, RECORD_STARTED, &ignored);
    run->unflushed = false;
    return true;
}
