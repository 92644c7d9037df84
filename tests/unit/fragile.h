/* A disk that fails on cue, and a machine that loses power with it.
 *
 * The undo records lie under the same failure: their writes, flushes, new names and removals are
 * caught at link time (--wrap), and what is not flushed can be dropped, reordered and torn. */
#ifndef PLATTER_UNIT_FRAGILE_H
#define PLATTER_UNIT_FRAGILE_H

#include "disk/disk.h"
#include "platter/base/list.h"

typedef struct {
    size_t operation;
    uint64_t offset;
    uint8_t before[512], after[512];
} unflushed_sector;

typedef enum { DISK_WRITE, DISK_FLUSH, RECORD_WRITE, RECORD_FLUSH } operation_kind;

typedef struct {
    platter_disk disk;
    uint8_t *bytes; /* as reads see them */
    PLATTER_LIST(unflushed_sector) unflushed;
    platter_spans touched;
    size_t operations; /* writes, zeroings and flushes so far */
    size_t fail_from;  /* the first operation that fails */
    bool forgetful;    /* it accepts writes, and keeps none */
    PLATTER_LIST(operation_kind) log;
} fragile_disk;

void fragile_open(fragile_disk *fragile, uint8_t *bytes, uint64_t size_bytes);
/* From now on, operations on undo records count and fail with the disk's. */
void fragile_share_power(fragile_disk *fragile);
/* Power comes back. Of what was not flushed, each sector has reached its medium with this chance,
 * and in any order. */
void fragile_restart(fragile_disk *fragile, unsigned percent);

typedef struct {
    void (*prepare)(void); /* on the disk as it was at the start; may be NULL */
    bool (*work)(void);
    void (*judge)(bool finished); /* when the power is back */
} cut_test;

/* Runs the work once for each way to cut it off, and leaves the disk as it found it. The power
 * fails at each flush, and for every write since the last one there is a run in which only the
 * writes from that one on have landed. With ALL_CUTS set it also fails at every other operation.
 * `original` is a copy of the disk. */
void fragile_try_cuts(fragile_disk *fragile, const uint8_t *original, const cut_test *test);
/* Whether all that has been written in this run is as in `original`, but for this. */
bool fragile_is_restored(fragile_disk *fragile, const uint8_t *original,
                         const platter_spans *except);

/* For fragile_files.c. */
bool fragile_count(fragile_disk *fragile, operation_kind kind);
void fragile_restart_files(unsigned percent);

#endif
