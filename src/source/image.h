/* A file of raw contents that a plan copies from. */
#ifndef PLATTER_IMAGE_H
#define PLATTER_IMAGE_H

#include <limits.h>

#include "disk/plan.h"
#include "platter/base/notes.h"

typedef struct {
    platter_origin origin;
    int fd;
    char path[PATH_MAX];
} platter_image;

/* An image that is not open yet. The plan closes and frees it. */
platter_image *platter_image_hold(platter_plan *plan, platter_error *error);
/* Plans a copy of the file at `path` to the start of a region; its holes become zeros. It may be
 * any kind of download. */
bool platter_image_copy(const platter_region *region, const char *path, platter_plan *plan,
                        platter_notes *notes, platter_error *error);

#endif
