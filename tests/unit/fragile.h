/* A disk back end that fails on cue: it loses power, or refuses a write or a flush. */
#ifndef PLATTER_UNIT_FRAGILE_H
#define PLATTER_UNIT_FRAGILE_H

#include "platter/base/list.h"
#include "platter/disk/disk.h"

typedef struct {
    uint64_t offset;
    uint8_t before[512], after[512];
} unflushed_sector;

typedef struct {
    platter_disk disk;
    uint8_t *bytes; /* as reads see them */
    PLATTER_LIST(unflushed_sector) unflushed;
    size_t operations; /* writes, zeroings and flushes so far */
    size_t fail_from;  /* the first operation that fails */
    bool forgetful;    /* it accepts writes, and keeps none */
} fragile_disk;

void fragile_open(fragile_disk *fragile, uint8_t *bytes, uint64_t size_bytes);
/* Power comes back. Of the unflushed sectors, each has reached the medium with this chance, and
 * in any order. */
void fragile_restart(fragile_disk *fragile, unsigned percent);

#endif
