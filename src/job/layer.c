#include "platter/job/layer.h"

#include "base/common.h"

platter_change *platter_layer_push(platter_layer **top, const platter_survey *survey,
                                   platter_error *error)
{
    platter_layer *layer = calloc(1, sizeof *layer);
    if (layer == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    platter_change_init(&layer->change, survey->disk);
    layer->below = *top;
    *top = layer;
    return &layer->change;
}

bool platter_layer_seal(platter_layer *layer, const platter_settings *settings,
                        platter_error *error)
{
    platter_disk *view = platter_plan_view(&layer->change.plan, error);
    if (view != NULL && (layer->survey = platter_survey_take(view, settings, error)) == NULL)
        platter_disk_close(view, NULL);
    return layer->survey != NULL;
}

void platter_layer_pop(platter_layer **top)
{
    platter_layer *layer = *top;
    platter_disk *view = layer->survey != NULL ? layer->survey->disk : NULL;
    *top = layer->below;
    platter_survey_free(layer->survey);
    platter_disk_close(view, NULL);
    platter_change_free(&layer->change);
    free(layer);
}
