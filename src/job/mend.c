/* Rescuing lost volumes, and repairing faults. */
#include "base/common.h"
#include "job/task.h"

const platter_search *platter_job_search(platter_job *job, platter_error *error)
{
    platter_search *search =
        platter_job_settle(job, error)
            ? platter_search_run(job->survey, &job->settings, &job->watcher, error)
            : NULL;
    return search != NULL && platter_plan_own(&platter_job_step(job)->owner, search,
                                              platter_search_free, error)
               ? search
               : NULL;
}

bool platter_task_rescue(task *self, platter_error *error)
{
    platter_planner planner;
    platter_draft *draft = &self->step.draft;
    bool changed;
    /* What a search finds may be long out of date. */
    self->step.needs_answer = true;
    return platter_task_push(self, &planner, error) &&
           platter_draft_rescue(draft, planner.survey, self->request->search, self->creation.table,
                                &planner.settings->stamp, &changed, error) &&
           (changed
                ? platter_draft_plan(draft, planner.survey, planner.settings, planner.change, error)
                : !self->job->is_interactive ||
                      platter_fail(
                          error,
                          _("No volume that was found is missing from the table, so nothing is changed.")));
}

bool platter_task_repair(task *self, platter_error *error)
{
    platter_planner planner;
    platter_report unused = {0};
    const bool ok =
        platter_task_push(self, &planner, error) &&
        platter_check_plan(planner.survey, planner.settings,
                           self->request->report != NULL ? self->request->report : &unused,
                           planner.change, error);
    platter_report_free(&unused);
    return ok;
}
