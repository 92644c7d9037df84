/* A copy that differs from its disk. The changes are planned and never written: the copy is read
 * through them. */
#ifndef PLATTER_JOB_ALTERED_H
#define PLATTER_JOB_ALTERED_H

#include "job/stack.h"

/* Stacks an empty layer, above which the disk is a plain image, whose size can change. */
bool platter_altered_detach(platter_layer **top, platter_planner *planner, platter_error *error);
/* Previews the layers, and adds their notes as those of a copy. */
bool platter_altered_preview(platter_layer *top, const platter_settings *settings,
                             platter_notes *notes, platter_error *error);

#endif
