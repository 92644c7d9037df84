/* A change: a plan together with the words for it, ready to be shown and then committed. */
#ifndef PLATTER_CHANGE_H
#define PLATTER_CHANGE_H

#include "disk/plan.h"
#include "platter/base/notes.h"

typedef struct platter_change {
    platter_plan plan;
    platter_notes notes;
    const struct platter_undo_store *history; /* whose steps new files keep off, or NULL */
    bool moves_partitions;                    /* so the kernel must be told */
    /* What it means to do, which the preview holds it to. All else is to stay. */
    platter_spans given_up;  /* the volumes that start in it; normalised */
    platter_spans formatted; /* of that, where it makes new volumes; normalised */
    bool drops_table;
    bool drops_disk;               /* and with the table all that lies outside the partitions */
    uint64_t moves_from, moves_to; /* the start of a partition that moves; equal if none does */
    uint64_t flashed_at;           /* the start of a partition that gets a download, or 0 */
    uint32_t grows_mounted;        /* the partition whose volume the kernel is to grow, or 0 */
    bool makes_bootable;
} platter_change;

void platter_change_init(platter_change *change, platter_disk *disk);
void platter_change_free(platter_change *change);
/* Says that what lies here need not stay. Undo must still find it. */
void platter_change_give_up(platter_change *change, uint64_t start, uint64_t end);

#endif
