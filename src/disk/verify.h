/* Reading back what was written. Worn and counterfeit cards accept writes and then lose them, or
 * put them over something else, so this comes after the last write and past the kernel's cache. */
#ifndef PLATTER_DISK_VERIFY_H
#define PLATTER_DISK_VERIFY_H

#include "disk/plan.h"
#include "platter/base/paths.h"
#include "platter/base/progress.h"

/* What the disk must hold. A zeroed one is empty. */
typedef struct platter_checksums {
    platter_spans written;
    PLATTER_LIST(uint64_t) digests; /* of what is written in each 16 MiB */
    /* For when several plans are verified together. */
    platter_paths records;
    bool has_replaced_head;
} platter_checksums;

/* Before these bytes are written; NULL stands for zeros. `*digest` gets theirs. */
bool platter_checksums_add(platter_checksums *sums, platter_disk *disk, uint64_t offset,
                           const uint8_t *bytes, uint64_t length, uint64_t *digest,
                           platter_error *error);
/* Before these are changed in a way that is verified otherwise. */
bool platter_checksums_drop(platter_checksums *sums, platter_disk *disk, uint64_t offset,
                            uint64_t length, platter_error *error);
/* As adding, for a long run of one value, of which it takes samples. */
bool platter_checksums_sample(platter_checksums *sums, platter_disk *disk, uint64_t offset,
                              uint8_t fill, uint64_t length, platter_error *error);
/* The disk must have been flushed. */
bool platter_checksums_verify(const platter_checksums *sums, platter_disk *disk,
                              const platter_watcher *watcher, platter_error *error);
void platter_checksums_free(platter_checksums *sums);

/* wrap.c */
/* Fails if the device shows its start again where the plan would write. Such a write would read
 * back well, and destroy what is there. */
bool platter_plan_check_no_wrap(const platter_plan *plan, platter_error *error);

/* The same at one place, for a stream that has marked the first sector, which was `old_start`. */
bool platter_disk_check_no_wrap(platter_disk *disk, uint64_t distance, const uint8_t *old_start,
                                platter_error *error);

#endif
