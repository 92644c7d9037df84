/* Changes that were cut off, and those that a cut would cost a volume. */
#include "base/common.h"
#include "disk/machine.h"
#include "job/task.h"

static platter_span extent_of(const platter_place *place)
{
    return (platter_span){place->region.offset_bytes,
                          place->region.offset_bytes + place->region.size_bytes};
}

/* Undo restores the table's sectors as they were, and the data may lie in any free space. So only
 * the insides of the other partitions are left. */
static bool keeps_away(const platter_survey *survey, const platter_layer *top)
{
    platter_spans written = {0};
    platter_place place;
    for (; top != NULL; top = top->below) {
        platter_plan_spans(&top->change.plan, 0, &written);
        if (top->change.plan.size_bytes != survey->disk->size_bytes)
            platter_spans_join(&written, PLATTER_ONE_SPAN(0, UINT64_MAX));
    }
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);)
        if (!place.volume->under_way)
            platter_spans_subtract(
                &written, PLATTER_ONE_SPAN(extent_of(&place).start, extent_of(&place).end));
    const bool is_away = written.count == 0 && !written.incomplete;
    platter_spans_free(&written);
    return is_away;
}

static bool gives_up(const platter_layer *top, const platter_place *place)
{
    const uint64_t start = place->region.offset_bytes;
    while (top != NULL && !top->change.drops_disk &&
           !platter_spans_touch(&top->change.given_up, start, start + 1))
        top = top->below;
    return top != NULL;
}

/* A node that the kernel still has at a partition's old start shows no mark of its own. */
static bool spare_on_parent(platter_job *job, platter_error *error)
{
    platter_mark mark;
    char fault[sizeof job->real->whole.fault];
    const platter_undo_store *store = platter_job_store(job, error);
    if (store == NULL ||
        platter_undo_find_way_back(store, job->disk, &mark) == PLATTER_NO_WAY_BACK ||
        mark.kind != PLATTER_MARK_MOVE)
        return true;
    platter_mark_describe(&mark, fault, sizeof fault);
    platter_error_set(error, "%s", fault);
    platter_error_advise(error, _("run that on the whole disk, %s"), job->disk->parent_node);
    return false;
}

bool platter_job_spare_unfinished(platter_job *job, const platter_layer *top, platter_error *error)
{
    platter_place place;
    platter_mark mark;
    if (job->disk->is_partition && !spare_on_parent(job, error))
        return false;
    if (!platter_survey_find_cut(job->real, &place) || keeps_away(job->real, top) ||
        !platter_mark_read(job->disk, place.region.offset_bytes, &mark))
        return true;
    if (!platter_mark_holds_files(&mark, place.partition != NULL))
        return true;
    const platter_undo_store *store = platter_job_store(job, error);
    if (store == NULL)
        return false;
    const platter_way_back way = platter_undo_find_way_back(store, job->disk, &mark);
    if (way == PLATTER_NO_WAY_BACK && gives_up(top, &place))
        return true;
    platter_error_set(
        error, _("%s: %s; until then nothing else may change it, the table or the free space"),
        platter_place_name(place.partition).text, place.volume->fault);
    if (way == PLATTER_BACK_BY_RECORD)
        platter_error_advise(error, _("'platter undo --forget' gives it up instead"));
    if (way == PLATTER_NO_WAY_BACK)
        platter_error_advise(
            error,
            _("this user has no record of that, so run it where the change was made, or give the volume up by deleting or formatting it"));
    return false;
}

bool platter_job_warn_of_volatile_store(platter_job *job)
{
    platter_error later;
    const platter_undo_store *store = job->no_undo ? NULL : platter_job_store(job, &later);
    if (store == NULL || !platter_machine_is_volatile("", store->folder, job->disk))
        return false;
    platter_notes_add(
        &job->notes, PLATTER_NOTE_WARNING,
        _("the undo record is kept in memory (%s), so a power cut during this change would lose the volume's files; to keep it on another disk, run platter with XDG_STATE_HOME set to a folder there"),
        store->folder);
    return true;
}

bool platter_job_warn_of_volatile_record(platter_job *job, const platter_layer *top)
{
    while (top != NULL && !platter_plan_needs_record(&top->change.plan))
        top = top->below;
    return top != NULL && !job->disk->is_new && platter_job_step(job)->flash == NULL &&
           platter_job_warn_of_volatile_store(job);
}
