#include "job/stack.h"

#include "base/common.h"
#include "disk/container.h"
#include "job/preview/preview.h"

bool platter_layer_push(platter_layer **top, platter_planner *planner, platter_error *error)
{
    if (*top != NULL && !platter_layer_seal(*top, planner->settings, error))
        return false;
    platter_layer *layer = calloc(1, sizeof *layer);
    if (layer == NULL)
        return platter_fail_memory(error);
    layer->before = planner->survey = *top != NULL ? (*top)->after : planner->survey;
    layer->below = *top;
    platter_change_init(&layer->change, layer->before->disk);
    planner->change = &layer->change;
    planner->copied_bytes = 0;
    *top = layer;
    return true;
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

bool platter_has_new_footer(const platter_disk *disk)
{
    return !disk->is_device && disk->footer_bytes == 0 &&
           (disk->footer_geometry[1] != 0 || platter_container_is_vhd_name(disk->name));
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
    if (platter_has_new_footer(view))
        (void)platter_container_recognise(view, &ignored);
    /* An image brings its own sector size. */
    if (layer->change.drops_disk && !view->sector_size_known)
        view->sector_bytes = PLATTER_SECTOR_MIN;
    layer->after = survey_result(layer, view, settings, error);
    if (layer->after == NULL)
        platter_disk_close(view, NULL);
    return layer->after != NULL && platter_preview_verify(layer, settings, error);
}

void platter_layers_drop(platter_layer **top, const platter_layer *kept)
{
    while (*top != kept) {
        platter_layer *layer = *top;
        platter_disk *view = layer->after != NULL ? layer->after->disk : NULL;
        *top = layer->below;
        platter_survey_free(layer->after);
        platter_disk_close(view, NULL);
        platter_change_free(&layer->change);
        free(layer);
    }
}

void platter_layers_notes(const platter_layer *top, const platter_layer *base, platter_notes *notes)
{
    if (top == base)
        return;
    platter_layers_notes(top->below, base, notes);
    platter_notes_join(notes, &top->change.notes);
}
