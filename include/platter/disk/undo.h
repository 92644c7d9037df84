/* A change that can be undone. */
#ifndef PLATTER_UNDO_H
#define PLATTER_UNDO_H

#include <stdbool.h>
#include <stdint.h>

#include "platter/base/list.h"

typedef struct {
    int64_t time;
    char description[256];
    uint64_t record_bytes;
    bool finished;                    /* otherwise the change, or its undo, was cut off, */
    uint64_t done_bytes, total_bytes; /* with at least so much of it on the medium */
    bool out_of_reach; /* data that it, or a later step, needs was overwritten unsaved */
    bool damaged;
} platter_undo_step;

typedef PLATTER_LIST(platter_undo_step) platter_undo_steps;

#endif
