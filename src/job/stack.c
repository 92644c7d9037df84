#include "job/stack.h"

#include "base/common.h"
#include "job/preview/preview.h"
#include "platter/disk/container.h"

platter_change *platter_layer_push(platter_layer **top, const platter_survey *survey,
                                   platter_error *error)
{
    platter_layer *layer = calloc(1, sizeof *layer);
    if (layer == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    platter_change_init(&layer->change, survey->disk);
    layer->before = survey;
    layer->below = *top;
    *top = layer;
    return &layer->change;
}

/* A bad sector that the survey of the disk did not meet must not stop a change either. */
static platter_survey *survey_result(const platter_layer *layer, platter_disk *view,
                                     const platter_settings *settings, platter_error *error)
{
    platter_spans written = {0}, unreadable = {0};
    platter_plan_spans(&layer->change.plan, 0, &written);
    platter_disk *tolerant = !written.incomplete && !layer->change.plan.incomplete
                                 ? platter_disk_tolerant(view, &unreadable, error)
                                 : (platter_error_memory(error), NULL);
    platter_survey *after =
        tolerant != NULL ? platter_survey_revise(layer->before, tolerant, &written, settings, error)
                         : NULL;
    if (after != NULL) {
        view->sector_bytes = tolerant->sector_bytes;
        after->disk = view;
        after->table.alignment = layer->before->table.alignment;
    }
    platter_disk_close(tolerant, NULL);
    platter_spans_free(&written);
    platter_spans_free(&unreadable);
    return after;
}

bool platter_layer_seal(platter_layer *layer, const platter_settings *settings,
                        platter_error *error)
{
    platter_error ignored;
    if (layer->after != NULL)
        return true;
    platter_disk *view = platter_plan_view(&layer->change.plan, error);
    if (view == NULL)
        return false;
    /* A plan that makes or resizes a VHD writes its footer as part of the disk. */
    if (!view->is_device && view->footer_bytes == 0 &&
        (view->footer_geometry[1] != 0 || platter_container_is_vhd_name(view->name)))
        (void)platter_container_recognise(view, &ignored);
    layer->after = survey_result(layer, view, settings, error);
    if (layer->after == NULL)
        platter_disk_close(view, NULL);
    return layer->after != NULL && platter_preview_verify(layer, settings, error);
}

void platter_layer_pop(platter_layer **top)
{
    platter_layer *layer = *top;
    platter_disk *view = layer->after != NULL ? layer->after->disk : NULL;
    *top = layer->below;
    platter_survey_free(layer->after);
    platter_disk_close(view, NULL);
    platter_change_free(&layer->change);
    free(layer);
}

static bool moves_data(const platter_plan *plan)
{
    bool moves = plan->hidden.count > 0;
    for (size_t i = 0; i < plan->steps.count; i++)
        moves |= plan->steps.items[i].kind == PLATTER_STEP_MOVE ||
                 plan->steps.items[i].kind == PLATTER_STEP_SHIFT ||
                 plan->steps.items[i].kind == PLATTER_STEP_STREAM;
    return moves;
}

static void merge(platter_change *change, const platter_change *next)
{
    platter_plan *plan = &change->plan;
    const size_t first = plan->steps.count;
    if (first > 0)
        platter_plan_barrier(plan);
    platter_plan_append(plan, &next->plan);
    /* What is free only since an earlier layer is still live on the disk. */
    for (platter_step *step = plan->steps.items + first;
         first > 0 && step < PLATTER_END(&plan->steps); step++)
        step->into_free_space &=
            !platter_spans_touch(&plan->released, step->offset, step->offset + step->length);
    if (next->plan.released.count > 0)
        plan->releases_only_live = next->plan.releases_only_live &&
                                   (plan->releases_only_live || plan->released.count == 0);
    for (size_t i = 0; i < next->plan.released.count; i++)
        platter_spans_add(&plan->released, next->plan.released.items[i].start,
                          next->plan.released.items[i].end);
    platter_spans_tidy(&plan->released);
    if (next->plan.hidden.count > 0) /* then it is alone */
        plan->hidden = platter_spans_copy(&next->plan.hidden);
    plan->incomplete |=
        plan->released.incomplete || plan->hidden.incomplete || next->plan.released.incomplete;
    plan->size_bytes = next->plan.size_bytes;
    platter_notes_join(&change->notes, &next->notes);
    change->moves_partitions |= next->moves_partitions;
}

bool platter_layers_gather(const platter_layer *top, platter_disk *disk, platter_changes *changes,
                           platter_error *error)
{
    if (top == NULL)
        return true;
    if (!platter_layers_gather(top->below, disk, changes, error))
        return false;
    if (top->change.plan.steps.count == 0)
        return true;
    if (changes->count == 0 || moves_data(&top->change.plan) ||
        moves_data(&changes->items[changes->count - 1].plan)) {
        if (PLATTER_APPEND(changes) == NULL)
            return platter_fail_memory(error);
        platter_change_init(&changes->items[changes->count - 1], disk);
    }
    merge(&changes->items[changes->count - 1], &top->change);
    return true;
}

void platter_changes_free(platter_changes *changes)
{
    for (size_t i = 0; i < changes->count; i++)
        platter_change_free(&changes->items[i]);
    free(changes->items);
}
