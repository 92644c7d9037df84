/* The steps that are pending in a job. */
#include "base/common.h"
#include "job/task.h"
#include "survey/undo/callbacks.h"

job_step *platter_job_step(const platter_job *job)
{
    return &job->state->steps.items[job->pending];
}

void platter_job_go_to(platter_job *job, size_t pending)
{
    job->pending = pending;
    job->taken_back = job->state->steps.count - 1 - pending;
    const job_step *step = platter_job_step(job);
    job->survey = step->layers != NULL ? step->layers->after : job->real;
    job->table = &step->draft.table;
    job->geometry_source = step->draft.geometry_source;
    job->retranslates = step->draft.retranslate;
}

void platter_step_free(job_step *step, const platter_layer *kept)
{
    platter_layers_drop(&step->layers, kept);
    platter_draft_free(&step->draft);
    platter_notes_free(&step->remarks);
    platter_plan_free(&step->owner);
}

static void cut_steps(struct job_state *state, size_t count)
{
    while (state->steps.count > count) {
        job_step *step = &state->steps.items[--state->steps.count];
        platter_step_free(step, state->steps.count > 0 ? step[-1].layers : NULL);
    }
}

bool platter_job_add_step(platter_job *job, const job_step *step, platter_error *error)
{
    cut_steps(job->state, job->pending + 1);
    job_step *added = PLATTER_APPEND(&job->state->steps);
    if (added != NULL)
        *added = *step;
    if (job->state->steps.count > 0)
        platter_job_go_to(job, job->state->steps.count - 1);
    return added != NULL || platter_fail_memory(error);
}

static bool have_state(platter_job *job, platter_error *error)
{
    return job->state != NULL || (job->state = calloc(1, sizeof *job->state)) != NULL ||
           platter_fail_memory(error);
}

const platter_undo_store *platter_job_store(platter_job *job, platter_error *error)
{
    if (job->store != NULL)
        return job->store;
    return have_state(job, error) &&
                   platter_undo_store_init(&job->state->store, &platter_survey_callbacks, error)
               ? &job->state->store
               : NULL;
}

platter_survey *platter_job_take_survey(const platter_job *job, platter_error *error)
{
    platter_spans unreadable = {0};
    platter_survey *survey = platter_survey_take(job->disk, &job->settings, error);
    const platter_error cause = survey == NULL ? *error : (platter_error){0};
    platter_disk *tolerant = survey == NULL && job->takes_bad_sectors
                                 ? platter_disk_tolerant(job->disk, &unreadable, error)
                                 : NULL;
    if (tolerant != NULL &&
        (survey = platter_survey_take(tolerant, &job->settings, error)) != NULL) {
        job->disk->sector_bytes = tolerant->sector_bytes;
        survey->disk = job->disk;
    }
    /* An edit would write a table back without what could not be read of it. */
    if (tolerant != NULL && survey != NULL && job->is_interactive &&
        survey->table.kind != PLATTER_TABLE_NONE) {
        platter_survey_free(survey);
        survey = NULL;
        *error = cause;
    }
    platter_disk_close(tolerant, NULL);
    platter_spans_free(&unreadable);
    return survey;
}

static void forget_disk(platter_job *job)
{
    if (job->state != NULL) {
        cut_steps(job->state, 0);
        platter_survey_free(job->state->result);
        job->state->result = NULL;
    }
    platter_survey_free(job->real);
    job->survey = job->real = NULL;
    job->table = NULL;
    job->pending = job->taken_back = 0;
}

bool platter_job_read(platter_job *job, platter_error *error)
{
    job_step first = {0};
    forget_disk(job);
    if (!have_state(job, error) || (job->real = platter_job_take_survey(job, error)) == NULL ||
        (job->is_interactive &&
         !platter_survey_fingerprint(job->real, &job->state->fingerprint, error)))
        return false;
    platter_draft_init(&first.draft, job->real);
    return platter_job_add_step(job, &first, error);
}

bool platter_job_borrow(platter_job *job, platter_disk *disk, platter_error *error)
{
    if (!have_state(job, error))
        return false;
    job->state->borrows_disk = true;
    job->disk = disk;
    job->name = disk->name;
    return platter_job_read(job, error);
}

bool platter_job_close(platter_job *job, platter_error *error)
{
    forget_disk(job);
    const bool ok =
        (job->state != NULL && job->state->borrows_disk) || platter_disk_close(job->disk, error);
    if (job->state != NULL)
        free(job->state->steps.items);
    free(job->state);
    job->state = NULL;
    job->disk = NULL;
    platter_notes_free(&job->notes);
    platter_paths_free(&job->members);
    platter_notes_free(&job->flashed.summary);
    job->flashed.fell_short = false;
    return ok;
}

bool platter_job_open(platter_job *job, platter_error *error)
{
    /* The disk does not record its alignment, so the choice must outlast a write. */
    const bool is_again = job->table != NULL && job->disk->name == job->name;
    const platter_alignment alignment = is_again ? job->table->alignment : (platter_alignment){0};
    if (!platter_job_close(job, error) || !platter_job_release(job, error) ||
        (job->disk = platter_disk_open(job->name, &job->opening, error)) == NULL ||
        (!job->opening.raw && !platter_job_read(job, error)))
        return false;
    if (is_again)
        job->real->table.alignment = platter_job_step(job)->draft.table.alignment = alignment;
    return true;
}

platter_planner platter_job_planner(const platter_job *job, const platter_survey *survey)
{
    return (platter_planner){.survey = survey, .settings = &job->settings, .watcher = job->watcher};
}

bool platter_step_plan_draft(platter_job *job, const job_step *step, platter_layer **layers,
                             platter_error *error)
{
    platter_planner planner = platter_job_planner(job, job->real);
    if (!step->edited)
        return true;
    if (!platter_layer_push(layers, &planner, error))
        return false;
    platter_notes_join(&planner.change->notes, &step->remarks);
    return platter_draft_plan(&step->draft, planner.survey, &job->settings, planner.change, error);
}

bool platter_step_settle(platter_job *job, job_step *step, platter_error *error)
{
    platter_layer *const kept = step->layers;
    if (!platter_step_plan_draft(job, step, &step->layers, error) ||
        (step->layers != NULL && !platter_layer_seal(step->layers, &job->settings, error))) {
        platter_layers_notes(step->layers, kept, &job->notes);
        platter_layers_drop(&step->layers, kept);
        return false;
    }
    if (step->layers == NULL)
        return true;
    /* The disk records neither its alignment nor always its geometry. */
    platter_table *table = &step->layers->after->table;
    table->alignment = step->draft.table.alignment;
    if (step->draft.geometry_source == PLATTER_GEOMETRY_GIVEN) {
        table->geometry = step->draft.table.geometry;
        step->layers->after->geometry_source = PLATTER_GEOMETRY_GIVEN;
    }
    platter_draft_free(&step->draft);
    platter_draft_init(&step->draft, step->layers->after);
    platter_notes_free(&step->remarks);
    step->edited = false;
    return true;
}

bool platter_job_settle(platter_job *job, platter_error *error)
{
    if (!platter_job_step(job)->edited)
        return true;
    cut_steps(job->state, job->pending + 1);
    const bool ok = platter_step_settle(job, platter_job_step(job), error);
    platter_job_go_to(job, job->pending);
    return ok;
}

platter_draft *platter_task_edit(task *self)
{
    self->step.edited = true;
    return &self->step.draft;
}

bool platter_task_push(task *self, platter_planner *planner, platter_error *error)
{
    *planner = platter_job_planner(self->job, self->job->real);
    return platter_step_settle(self->job, &self->step, error) &&
           platter_layer_push(&self->step.layers, planner, error);
}

const platter_partition *platter_task_partition(task *self, platter_error *error)
{
    const uint32_t number = self->request->number;
    const platter_partition *partition = platter_table_find(&self->step.draft.table, number);
    platter_place place;
    if (partition == NULL && platter_survey_choose(self->job->survey, number, &place, error))
        platter_error_set(error, _("there is no partition %u"), number);
    return partition;
}

bool platter_job_draws_on(const platter_job *job, const char *path)
{
    for (const platter_layer *layer = platter_job_step(job)->layers; layer != NULL;
         layer = layer->below)
        if (platter_plan_draws_on(&layer->change.plan, path))
            return true;
    return false;
}
