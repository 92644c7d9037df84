/* The end of the road: previewing what is pending, and having it confirmed. */
#include "base/common.h"
#include "disk/bad_sectors.h"
#include "disk/container.h"
#include "job/flash.h"
#include "job/online.h"
#include "job/preview/preview.h"

bool platter_job_ask(platter_job *job, platter_question question, bool needs_answer,
                     const platter_notes *notes, platter_error *error)
{
    if (notes->incomplete)
        return platter_fail_memory(error);
    if (job->confirm != NULL ? job->confirm(job->context, question, needs_answer, notes, error)
                             : !needs_answer || platter_fail(error, _("Nothing was written.")))
        return true;
    error->kind = PLATTER_ERROR_DECLINED;
    return false;
}

bool platter_job_check_writable(platter_job *job, platter_error *error)
{
    uint64_t fingerprint;
    if (job->disk->read_only_reason[0] != '\0')
        return platter_fail(error, "%s", job->disk->read_only_reason);
    if (!platter_disk_check_unused(job->disk, error) ||
        !platter_survey_fingerprint(job->real, &fingerprint, error))
        return false;
    return fingerprint == job->state->fingerprint ||
           platter_fail(
               error,
               _("something else has changed the disk since it was read, so nothing is written; quit and open it again"));
}

bool platter_job_check_valid(platter_job *job, const platter_layer *top, platter_error *error)
{
    bool ok = !job->is_interactive || platter_job_check_writable(job, error);
    for (; ok && job->is_interactive && top != NULL; top = top->below)
        ok = platter_plan_check_origins(&top->change.plan, error);
    return ok;
}

static void note_totals(const platter_layer *top, platter_notes *notes)
{
    uint64_t written = 0;
    size_t changes = 0;
    for (; top != NULL; top = top->below) {
        const platter_plan *plan = &top->change.plan;
        changes += plan->steps.count > 0;
        for (const platter_step *step = plan->steps.items; step < PLATTER_END(&plan->steps);
             step++) {
            written += step->kind != PLATTER_STEP_ZERO ? step->length : 0;
        }
    }
    if (changes > 1)
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("In all, %s will be written."),
                          platter_size_format(written).text);
}

/* What will follow a download, if that can be read at will. Its actions are told once they are
 * done. */
static bool look_ahead(platter_job *job, const flashing *flash, platter_layer **top,
                       platter_notes *actions, platter_error *error)
{
    platter_notes notes = {0};
    platter_error shortfall = {0};
    const bool can_look = platter_download_stream(flash->download)->whole != NULL;
    bool ok =
        !can_look || platter_flash_follow_up(flash, job->real, top, &notes, &shortfall, error);
    if (ok &&
        (shortfall.kind == PLATTER_ERROR_UNSOUND || shortfall.kind == PLATTER_ERROR_CANCELLED)) {
        *error = shortfall;
        ok = false;
    }
    if (shortfall.message[0] != '\0')
        platter_notes_add(&notes, PLATTER_NOTE_WARNING,
                          flash->request.number != 0
                              ? _("the volume will not be grown: %s")
                              : _("the last partition will not be grown: %s"),
                          shortfall.message);
    if (!can_look && flash->request.grows)
        platter_notes_add(&notes, PLATTER_NOTE_ACTION, "%s",
                          flash->request.number != 0 ? _("Grow the volume")
                                                     : _("Grow the last partition"));
    for (const platter_note *note = notes.lines.items; note < PLATTER_END(&notes.lines); note++)
        platter_notes_add(job->dry_run || note->kind == PLATTER_NOTE_LOSS ||
                                  note->kind == PLATTER_NOTE_WARNING
                              ? &job->notes
                              : actions,
                          note->kind, "%s", note->text);
    job->notes.incomplete |= notes.incomplete;
    platter_notes_free(&notes);
    return ok;
}

/* Of the layers, only the first is planned on the disk that the records are of. */
static void foresee(platter_job *job, const platter_layer *top)
{
    platter_error later;
    const platter_undo_store *store =
        job->no_undo || job->disk->is_new ? NULL : platter_job_store(job, &later);
    while (top->below != NULL)
        top = top->below;
    if (store != NULL)
        platter_undo_foresee(store, &top->change.plan, &job->notes);
}

static bool confirm(platter_job *job, const platter_layer *top, const platter_notes *later_actions,
                    bool is_volatile, platter_error *error)
{
    const flashing *flash = platter_job_step(job)->flash;
    const bool is_doubtful = is_volatile || platter_job_step(job)->is_doubtful ||
                             (flash != NULL && flash->contents.is_bare) ||
                             platter_layers_grow_mounted(top, 0);
    platter_notes asked = {0};
    platter_notes_join(&asked, &job->notes);
    platter_notes_join(&asked, later_actions);
    if (flash != NULL)
        platter_notes_join(&asked, &flash->contents.lines);
    note_totals(top, &asked);
    const bool matters = job->is_interactive || platter_job_step(job)->needs_answer ||
                         platter_notes_count(&asked, PLATTER_NOTE_LOSS) > 0;
    const bool ok =
        (matters || !is_doubtful || job->assumes_yes ||
         platter_job_ask(job, PLATTER_ASK_DOUBT, false, &asked, error)) &&
        platter_job_ask(job, PLATTER_ASK_CHANGE, matters && !job->assumes_yes, &asked, error);
    platter_notes_free(&asked);
    return ok;
}

static bool is_idle(const platter_layer *top)
{
    while (top != NULL && platter_plan_is_idle(&top->change.plan) && top->change.grows_mounted == 0)
        top = top->below;
    return top == NULL;
}

static void warn_of_bad_sectors(platter_job *job)
{
    const platter_bad_sectors *bad = job->disk->bad_sectors;
    if (bad == NULL)
        return;
    platter_spans healed = platter_spans_copy(&bad->ever);
    platter_spans_subtract(&healed, &bad->now);
    platter_bad_sectors_warn(
        &healed, job->disk->sector_bytes,
        _("sectors %ju to %ju could not be read, and are overwritten; undo cannot bring back what they held"),
        &job->notes);
    platter_bad_sectors_warn(&bad->now, job->disk->sector_bytes,
                             _("sectors %ju to %ju cannot be read, so the disk may be failing"),
                             &job->notes);
    platter_spans_free(&healed);
}

bool platter_job_commit(platter_job *job, platter_error *error)
{
    job_step *step = platter_job_step(job);
    const flashing *flash = step->flash;
    platter_layer *top = step->layers;
    platter_notes later_actions = {0};
    platter_notes_free(&job->notes);
    job->has_written = false;
    platter_disk_tolerate(job->disk,
                          step->takes_bad_sectors ? PLATTER_BAD_IS_ZEROS : PLATTER_BAD_FAILS);
    bool ok = platter_job_check_valid(job, NULL, error) &&
              platter_step_plan_draft(job, step, &top, error);
    platter_layers_notes(top, NULL, &job->notes);
    if (ok && job->is_interactive && is_idle(top)) {
        ok = platter_fail(error, _("There is nothing to write."));
        error->kind = PLATTER_ERROR_DECLINED;
    }
    platter_layer *ahead = top;
    ok = ok && platter_layers_spare_used(job, top, error) &&
         ((step->gives_up_unfinished && !job->disk->is_partition) ||
          platter_job_spare_unfinished(job, top, error)) &&
         platter_preview(top, NULL, &job->settings, &job->notes, error) &&
         (flash == NULL || !flash->has_follow_up ||
          look_ahead(job, flash, &ahead, &later_actions, error));
    const bool is_volatile = ok && platter_job_warn_of_volatile_record(job, top);
    if (ok && job->dry_run) {
        if (top != NULL)
            foresee(job, top);
        step->layers = top = ahead; /* for platter_job_result() */
        step->edited = false;
    }
    platter_layers_drop(&ahead, top);
    ok = ok && (job->dry_run ||
                (confirm(job, top, &later_actions, is_volatile, error) &&
                 platter_job_check_valid(job, top, error) && platter_job_write(job, top, error)));
    if (ok && flash != NULL)
        platter_flash_sum_up(flash);
    warn_of_bad_sectors(job);
    platter_disk_tolerate(job->disk, PLATTER_BAD_FAILS);
    platter_layers_drop(&top, step->layers);
    platter_notes_free(&later_actions);
    return ok;
}

const platter_survey *platter_job_result(platter_job *job, platter_error *error)
{
    platter_layer *top = platter_job_step(job)->layers;
    platter_disk *disk = job->disk;
    if (job->dry_run && top != NULL)
        return platter_layer_seal(top, &job->settings, error) ? top->after : NULL;
    if (platter_has_new_footer(disk) && !platter_container_recognise(disk, error))
        return NULL;
    platter_survey_free(job->state->result);
    return job->state->result = platter_job_take_survey(job, error);
}
