/* The time and the ids that go on a disk: fresh, or fixed so that a build can be repeated. */
#ifndef PLATTER_STAMP_H
#define PLATTER_STAMP_H

#include <stddef.h>
#include <stdint.h>

#include "platter/base/error.h"

typedef struct {
    int64_t now; /* seconds since 1970 */
    bool fixed;  /* times are in UTC and never after `now`; ids follow from `seed` */
    uint64_t seed;
} platter_stamp;

/* `epoch` is the value of SOURCE_DATE_EPOCH, or NULL. */
bool platter_stamp_init(platter_stamp *stamp, const char *epoch, platter_error *error);
/* An id for the thing that `purpose` and `which` name. */
uint64_t platter_stamp_id(const platter_stamp *stamp, const char *purpose, uint64_t which);

#endif
