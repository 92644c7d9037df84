#include "disk/apply.h"

#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "disk/file.h"
#include "disk/online.h"
#include "disk/run.h"

#define ZERO_BYTES (256 * MIB)

/* A plan that was stopped may be applied again. */
static bool start_over(platter_stream *stream, platter_error *error)
{
    if (stream->is_spent && stream->rewind == NULL)
        return platter_fail(error, _("%s has been read already, and cannot be read again"),
                            stream->name);
    return !stream->is_spent || stream->rewind(stream, error);
}

static bool check_plan(const platter_plan *plan, platter_error *error)
{
    if (plan->incomplete)
        return platter_fail_memory(error);
    if (plan->disk->read_only_reason[0] != '\0')
        return platter_fail(error, "%s", plan->disk->read_only_reason);
    if (plan->size_bytes != plan->disk->size_bytes &&
        (plan->disk->is_device || plan->disk->ops->resize == NULL))
        return platter_fail(error, _("only an image file can change its size"));
    for (size_t i = 0; i < plan->steps.count; i++) {
        const platter_step *step = &plan->steps.items[i];
        if (step->kind == PLATTER_STEP_STREAM && !start_over(step->stream, error))
            return false;
        if (step->offset > plan->size_bytes || step->length > plan->size_bytes - step->offset)
            return platter_fail(
                error,
                _("the change reaches past the end of the disk, which may be a truncated image"));
    }
    return platter_online_check_plan(plan, error);
}

/* A short stretch of zeros within a stream is cheaper to write than to leave out. */
static bool continues_batch(const execution *run, const platter_step *step)
{
    return step->length <= 32 * KIB && run->batch_length > 0 &&
           run->batch_offset + run->batch_length == step->offset;
}

static bool run_zero(execution *run, const platter_step *step, platter_error *error)
{
    bool ok = platter_run_write_batch(run, error);
    for (uint64_t done = 0; ok && done < step->length; done += ZERO_BYTES)
        ok = platter_run_zero(run, step->offset + done, MIN(ZERO_BYTES, step->length - done),
                              !step->into_free_space, error) &&
             (done == 0 || platter_run_report(run, error));
    return ok;
}

static bool run_data(execution *run, const platter_step *step, platter_error *error)
{
    for (uint64_t done = 0; done < step->length;) {
        /* A device is quickest when writes start and end on its own boundaries. */
        const uint64_t past = run->disk->is_device ? (step->offset + done) % BATCH_BYTES : 0;
        if (run->batch_length == BATCH_BYTES || (run->disk->is_device && past == 0) ||
            run->batch_offset + run->batch_length != step->offset + done) {
            if (!platter_run_write_batch(run, error) ||
                (!platter_run_report(run, error) &&
                 (step->kind == PLATTER_STEP_COPY || step->kind == PLATTER_STEP_MOVE)))
                return false;
            run->batch_offset = step->offset + done;
        }
        const size_t length =
            (size_t)MIN(BATCH_BYTES - MAX(past, run->batch_length), step->length - done);
        if (!platter_step_render(&run->reader, step, done, run->batch + run->batch_length, length,
                                 error))
            return false;
        run->batch_length += length;
        run->batch_matters |= !step->into_free_space;
        run->done_bytes += step->kind != PLATTER_STEP_ZERO ? length : 0;
        done += length;
    }
    return true;
}

static bool resize(execution *run, platter_error *error)
{
    if (!platter_run_write_batch(run, error) ||
        !run->disk->ops->resize(run->disk, run->plan->size_bytes, error))
        return false;
    run->unflushed = run->changed = true;
    return true;
}

static bool take_digest(execution *run, platter_error *error)
{
    platter_spans rest = platter_spans_copy(&run->record.checked);
    platter_spans_subtract(&rest, &run->proven);
    platter_spans_subtract(&rest, &run->zeroed);
    const bool ok =
        platter_digest_disk(&rest, run->disk, run->known, &run->record.after_digest, error);
    run->record.after_digest += run->proven_digest;
    platter_spans_free(&rest);
    return ok;
}

static bool pass_barrier(execution *run, size_t index, platter_error *error)
{
    const platter_apply_options *options = run->options;
    /* Nobody can see a new image half made. */
    return (run->disk->is_new || platter_run_flush(run, error)) &&
           (options->at_barrier == NULL || options->at_barrier(options->context, index, error));
}

static bool run_steps(execution *run, platter_error *error)
{
    const platter_plan *plan = run->plan;
    bool ok = platter_run_report(run, error) &&
              (plan->size_bytes <= run->disk->size_bytes || resize(run, error));
    for (size_t i = 0, count, looked = 0; ok && i < plan->steps.count; i += count) {
        const platter_step *step = &plan->steps.items[i];
        if ((count = platter_pool_count_steps(plan, i, &looked)) > 0) {
            ok = platter_run_write_batch(run, error) && platter_pool_run(run, step, count, error);
            continue;
        }
        for (count = 1; step->kind == PLATTER_STEP_SHIFT && i + count < plan->steps.count &&
                        step[count].kind == step->kind;)
            count++;
        run->steps_begun = i + count;
        if (step->kind == PLATTER_STEP_BARRIER)
            ok = pass_barrier(run, i, error);
        else if (step->kind == PLATTER_STEP_SHIFT)
            ok = platter_run_write_batch(run, error) && platter_run_shift(run, step, count, error);
        else if (step->kind == PLATTER_STEP_STREAM)
            ok = platter_run_write_batch(run, error) && platter_run_stream(run, step, error);
        else if (step->may_discard)
            ok = platter_run_erase(run, step, error);
        else if (step->kind == PLATTER_STEP_ZERO && !continues_batch(run, step))
            ok = run_zero(run, step, error);
        else
            ok = run_data(run, step, error);
    }
    /* What is about to be cut off may hold the only copy of something until all is on the medium.
     */
    ok = ok &&
         (plan->size_bytes == run->disk->size_bytes ||
          (platter_run_flush(run, error) && resize(run, error))) &&
         platter_run_write_batch(run, error);
    /* The digest is taken from the cache while the medium is still busy. */
    return ok &&
           (run->record.fd < 0 || run->options->leaves_no_change || take_digest(run, error)) &&
           platter_run_flush(run, error);
}

/* A failed change that wrote only free space drops its record, so first restore what earlier steps
 * rely on there. */
static bool give_back(execution *run)
{
    const platter_origin origin = {.name = run->record.file, .size_bytes = run->record.length};
    platter_plan begun = *run->plan, back;
    platter_spans reached = {0};
    platter_error ignored;
    begun.steps.count = MIN(run->steps_begun, begun.steps.count);
    platter_plan_spans(&begun, 0, &reached);
    platter_spans_intersect(&reached, &run->shared);
    platter_plan_init(&back, run->disk);
    platter_record_plan_spans(&run->record, &origin, &reached, &back);
    const bool ok = platter_plan_apply(&back, &(platter_apply_options){.is_undo = true}, &ignored);
    platter_plan_free(&back);
    platter_spans_free(&reached);
    return ok;
}

static void abandon(execution *run, bool is_unsound, platter_error *error)
{
    platter_error ignored;
    if (run->unflushed && !run->disk->is_new)
        run->disk->ops->flush(run->disk, &ignored);
    if (run->record.fd >= 0 && !run->changed && !give_back(run))
        run->changed = true;
    if (run->record.fd >= 0 && !run->changed) {
        unlink(run->record.file);
        run->record.id = 0;
    }
    const platter_chain chain =
        run->options->chain != NULL ? *run->options->chain : (platter_chain){0};
    if (run->disk->is_new)
        platter_error_advise(error, _("the image was not created"));
    else if (!run->changed && !chain.has_written)
        platter_error_advise(error, _("nothing was changed"));
    else if (run->options->is_undo)
        platter_error_advise(error, _("the disk is partly restored; run the undo again to finish"));
    else if (run->changed ? run->record.id != 0 || run->plan->log.id != 0 : chain.last_record != 0)
        platter_error_advise(error,
                             is_unsound
                                 ? _("'platter undo %s' restores what it can")
                                 : _("the disk is partly written; 'platter undo %s' restores it"),
                             run->disk->name);
    else
        platter_error_advise(error, _("the disk is partly written, and there is no undo record"));
}

static bool start_record(execution *run, platter_error *error)
{
    if (run->options->undo == NULL || run->disk->is_new || platter_plan_is_idle(run->plan) ||
        platter_record_save(run->plan, run->options, &run->record, &run->shared, error)) {
        run->record.total_bytes = run->total_bytes;
        return true;
    }
    if (error->kind == PLATTER_ERROR_CANCELLED || error->kind == PLATTER_ERROR_BAD_SOURCE)
        return false;
    error->kind = PLATTER_ERROR_NO_UNDO;
    return platter_fail_in(error, _("no undo record can be made"));
}

static bool read_back(execution *run, platter_error *error)
{
    platter_error ignored;
    if (run->sums == NULL || run->options->sums != NULL ||
        platter_checksums_verify(run->sums, run->disk,
                                 run->finishing ? &(platter_watcher){0} : &run->options->watcher,
                                 error))
        return true;
    if (run->sums->has_replaced_head && error->kind != PLATTER_ERROR_CANCELLED)
        (void)platter_run_mark_flash(run, &ignored);
    return false;
}

static bool check_medium(const execution *run, platter_error *error)
{
    return run->sums == NULL || !run->disk->is_device || run->options->is_undo ||
           platter_plan_check_no_wrap(run->plan, error);
}

/* If one that is of no more use stays, undoing it changes nothing. */
static void close_record(execution *run)
{
    platter_error ignored;
    if (!run->options->leaves_no_change)
        platter_record_finish(&run->record, run->options->undo, run->disk);
    else if (unlink(run->record.file) == 0 && platter_file_sync_parent(run->record.file, &ignored))
        run->record.id = 0;
}

static void tell_chain(const execution *run)
{
    platter_chain *chain = run->options->chain;
    platter_error ignored;
    if (chain == NULL)
        return;
    chain->has_written |= run->changed;
    if (run->record.id == 0)
        return;
    chain->last_record = run->record.id;
    chain->record_count++;
    chain->record_bytes += run->record.length;
    if (run->options->sums != NULL)
        (void)platter_paths_add(&run->options->sums->records, run->record.file, "", &ignored);
}

static uint64_t count_bytes(const platter_plan *plan)
{
    uint64_t total = 0;
    for (size_t i = 0; i < plan->steps.count; i++)
        if (plan->steps.items[i].kind != PLATTER_STEP_ZERO &&
            plan->steps.items[i].kind != PLATTER_STEP_STREAM)
            total += plan->steps.items[i].length;
    return total;
}

bool platter_plan_apply(const platter_plan *plan, const platter_apply_options *options,
                        platter_error *error)
{
    if (!check_plan(plan, error))
        return false;
    execution run = {.plan = plan,
                     .options = options,
                     .disk = plan->disk,
                     .reader = STEP_READER_OF(plan->disk),
                     .record.fd = -1,
                     .batch = malloc(BATCH_BYTES)};
    if (run.batch == NULL)
        return platter_fail_memory(error);
    platter_checksums own = {0};
    if (!options->skips_verify && (run.disk->is_device || options->verifies_all))
        run.sums = options->sums != NULL ? options->sums : &own;
    run.total_bytes = count_bytes(plan);
    const bool is_written = check_medium(&run, error) &&
                            platter_step_reader_stash(&run.reader, plan, error) &&
                            start_record(&run, error) && run_steps(&run, error);
    platter_step_reader_close(&run.reader);
    const bool ok = is_written && read_back(&run, error) &&
                    (!run.disk->is_new || platter_file_publish(run.disk, error)),
               is_whole = ok || (is_written && error->kind == PLATTER_ERROR_CANCELLED &&
                                 !run.disk->is_new);
    if (!is_whole)
        abandon(&run, is_written, error);
    else if (!ok)
        platter_error_advise(error, _("what was written has not been verified"));
    if (is_whole && run.record.fd >= 0)
        close_record(&run);
    tell_chain(&run);
    platter_checksums_free(&own);
    platter_spans_free(&run.shared);
    platter_spans_free(&run.proven);
    platter_spans_free(&run.zeroed);
    platter_record_close(&run.record);
    free(run.batch);
    return ok;
}

/* Undo would otherwise take what the disk has lost for another program's work. */
static void reopen_records(const platter_paths *files)
{
    for (size_t i = 0; i < files->count; i++) {
        undo_record record;
        platter_error ignored;
        if (platter_record_open(files->items[i], &record, &ignored))
            (void)platter_journal_set_state(&record, RECORD_STARTED, &ignored);
        platter_record_close(&record);
    }
}

bool platter_chain_verify(platter_disk *disk, const platter_apply_options *options,
                          platter_error *error)
{
    execution run = {.options = options, .disk = disk, .record.fd = -1};
    platter_error ignored;
    if (platter_checksums_verify(options->sums, disk, &options->watcher, error))
        return true;
    if (error->kind == PLATTER_ERROR_CANCELLED) {
        platter_error_advise(error, _("what was written has not been verified"));
        return false;
    }
    reopen_records(&options->sums->records);
    if (options->sums->has_replaced_head)
        (void)platter_run_mark_flash(&run, &ignored);
    run.changed = run.unflushed = false;
    abandon(&run, true, error);
    return false;
}
