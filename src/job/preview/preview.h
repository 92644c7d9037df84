/* The preview: the disk as it will be, compared with the disk as it is. No command keeps a list of
 * what it might harm. It says what it gives up (disk/change.h), and the rest follows from the two
 * surveys. */
#ifndef PLATTER_JOB_PREVIEW_PREVIEW_H
#define PLATTER_JOB_PREVIEW_PREVIEW_H

#include "job/stack.h"

/* Adds what the layers above `base`, taken together, destroy and put at risk. `base` is NULL, or a
 * layer that has replaced the whole disk, so that what lies outside its partitions is lost already.
 */
bool platter_preview(platter_layer *top, const platter_layer *base,
                     const platter_settings *settings, platter_notes *notes, platter_error *error);
/* Fails if a table or a volume that the layer does not give up is no longer recognised or sound. */
bool platter_preview_verify(const platter_layer *layer, const platter_settings *settings,
                            platter_error *error);
/* For an undo, which gives up nothing but may take away a volume that was made since. */
bool platter_preview_undo(platter_disk *now, platter_disk *then, platter_notes *notes,
                          platter_error *error);

/* Where the data ends that lies in front of the first partition and may be a boot loader; 0 if
 * there is none. `*is_loader` says that it is known to be one. */
uint64_t platter_preview_front_bytes(const platter_survey *survey, bool *is_loader);
/* The name of the board's loader of which this partition may hold a stage, or NULL. Stages find
 * each other by sector. */
const char *platter_preview_loader_of(const platter_survey *survey, const platter_place *place);

#endif
