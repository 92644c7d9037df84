/* A file of raw contents that a plan copies from. */
#ifndef PLATTER_IMAGE_H
#define PLATTER_IMAGE_H

#include <limits.h>

#include "platter/disk/plan.h"

typedef struct {
    platter_origin origin;
    int fd;
    char path[PATH_MAX];
} platter_image;

/* An image that is not open yet. The plan closes and frees it. */
platter_image *platter_image_hold(platter_plan *plan, platter_error *error);
/* Opens it as a sparse scratch file, in which written zeros stay data and all else is a hole. It
 * lies in memory if it is to `stay_small`, or if the folder for scratch files cannot do that. */
bool platter_image_scratch(platter_image *file, uint64_t size_bytes, bool stay_small, bool named,
                           platter_error *error);
/* Plans a copy of its data to the start of a region. */
void platter_image_plan(const platter_region *region, const platter_image *file, bool zero_holes,
                        platter_plan *plan);
/* Both at once, for the file at `path`; its holes become zeros. It may be any kind of download. */
bool platter_image_copy(const platter_region *region, const char *path, platter_plan *plan,
                        platter_error *error);

#endif
