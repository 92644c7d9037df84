/* Rescuing lost volumes, and repairing faults. */
#include "base/common.h"
#include "job/task.h"

static bool read_range(const platter_disk *disk, const char *start, const char *size,
                       platter_span *range, platter_error *error)
{
    const uint64_t total = disk->size_bytes;
    uint64_t length = total;
    if ((start != NULL &&
         !platter_size_parse(start, disk->sector_bytes, total, &range->start, error)) ||
        (size != NULL && !platter_size_parse(size, disk->sector_bytes, total, &length, error)))
        return false;
    if (range->start >= total)
        return platter_fail(error, _("the disk has only %s"), platter_size_format(total).text);
    range->end = round_up(range->start + MIN(length, total - range->start), disk->sector_bytes);
    range->start = round_down(range->start, disk->sector_bytes);
    return true;
}

/* Parts of a volume that is half moved look like whole ones. What a flash has not reached may still
 * be worth finding. */
static bool check_finished(const platter_survey *survey, platter_error *error)
{
    platter_place place;
    platter_mark mark = {0};
    return !platter_survey_find_cut(survey, &place) ||
           !platter_mark_read(survey->disk, place.region.offset_bytes, &mark) ||
           !platter_mark_holds_files(&mark, place.partition != NULL) ||
           platter_fail(error, "%s: %s", platter_place_name(place.partition).text,
                        place.volume->fault);
}

platter_search *platter_job_search(platter_job *job, const char *start, const char *size,
                                   platter_error *error)
{
    platter_span range = {0};
    const bool has_range = start != NULL || size != NULL;
    platter_search *search =
        read_range(job->disk, start, size, &range, error) && platter_job_settle(job, error) &&
                check_finished(job->survey, error)
            ? platter_search_run(job->survey, &job->settings, has_range ? &range : NULL,
                                 &job->watcher, error)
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
