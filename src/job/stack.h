/* Changes on top of one another, none written yet: each is planned on the disk as those below it
 * leave it. */
#ifndef PLATTER_JOB_STACK_H
#define PLATTER_JOB_STACK_H

#include "platter/survey/survey.h"

typedef struct platter_layer platter_layer;
struct platter_layer {
    platter_change change;
    const platter_survey *before;
    platter_survey *after; /* once it is sealed */
    platter_layer *below;
};

/* Puts an empty one on `*top`, to be planned on the disk that this survey is of. */
platter_change *platter_layer_push(platter_layer **top, const platter_survey *survey,
                                   platter_error *error);
/* Surveys its result. Fails, as PLATTER_ERROR_UNSOUND, if that has lost what was meant to stay. */
bool platter_layer_seal(platter_layer *layer, const platter_settings *settings,
                        platter_error *error);
void platter_layer_pop(platter_layer **top);

typedef PLATTER_LIST(platter_change) platter_changes;

/* The changes that make the real disk what `top` shows, in order. They are as few as can be, since
 * each is one step for undo: only one that moves data stays apart. The layers must outlive them. */
bool platter_layers_gather(const platter_layer *top, platter_disk *disk, platter_changes *changes,
                           platter_error *error);
void platter_changes_free(platter_changes *changes);

#endif
