/* The one way to stack changes. Each layer is a change that is planned on the disk as those below
 * it leave it, and none is written yet. */
#ifndef PLATTER_JOB_STACK_H
#define PLATTER_JOB_STACK_H

#include "draft/draft.h"
#include "platter/base/progress.h"

typedef struct platter_layer platter_layer;
struct platter_layer {
    platter_change change;
    const platter_survey *before;
    platter_survey *after; /* once it is sealed */
    platter_layer *below;
};

/* All that planning one layer takes. */
typedef struct {
    const platter_survey *survey;
    const platter_settings *settings;
    platter_watcher watcher;
    platter_change *change;
    uint64_t copied_bytes; /* set by a resize or a move */
} platter_planner;

/* Seals `*top`, and puts an empty layer on it; or, if there is none, on the disk that
 * `planner->survey` is of. It points the planner at the new one. */
bool platter_layer_push(platter_layer **top, platter_planner *planner, platter_error *error);
/* Surveys its result. Fails, as PLATTER_ERROR_UNSOUND, if that has lost what was meant to stay. */
bool platter_layer_seal(platter_layer *layer, const platter_settings *settings,
                        platter_error *error);
/* A plan that makes or resizes a VHD writes its footer as part of the disk, where it is then to be
 * recognised. */
bool platter_has_new_footer(const platter_disk *disk);
/* Frees the layers above `kept`, which may be NULL. */
void platter_layers_drop(platter_layer **top, const platter_layer *kept);
/* Adds the notes of the layers above `base`, in order. */
void platter_layers_notes(const platter_layer *top, const platter_layer *base,
                          platter_notes *notes);

#endif
