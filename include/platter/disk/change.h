/* A change: a plan together with the words for it, ready to be shown and then committed. */
#ifndef PLATTER_CHANGE_H
#define PLATTER_CHANGE_H

#include "platter/base/notes.h"
#include "platter/disk/plan.h"

typedef struct {
    platter_plan plan;
    platter_notes notes;
    const struct platter_undo_store *history; /* whose steps new files keep off, or NULL */
    bool moves_partitions;                    /* so the kernel must be told */
} platter_change;

void platter_change_init(platter_change *change, platter_disk *disk);
void platter_change_free(platter_change *change);

#endif
