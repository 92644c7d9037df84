/* The executor: the only code that writes to a disk. */
#ifndef PLATTER_APPLY_H
#define PLATTER_APPLY_H

#include "disk/plan.h"
#include "platter/base/notes.h"
#include "platter/base/progress.h"

/* Plans that are applied one after another, and are one step for undo. A zeroed one is new. */
typedef struct {
    uint64_t last_record; /* the id of the newest record so far, or 0 */
    size_t record_count;
    uint64_t record_bytes;
    bool has_written;
} platter_chain;

typedef struct {
    platter_chain *chain;                  /* that this plan continues, or NULL */
    const struct platter_undo_store *undo; /* NULL: keep no record */
    const char *description;               /* of the change, for its record */
    bool is_undo; /* the plan restores a record, so after a failure it can simply be run again */
    struct undo_record *moves_back; /* the record whose shift such a plan reverses, or NULL */
    uint64_t takes_back;            /* the plan is a forced undo of the record with this id */
    /* What is written to a device is read back, but a volume's long runs of one value are only
     * sampled.
     */
    bool skips_verify;
    bool verifies_all; /* those too, and on an image too */
    struct platter_checksums
        *sums; /* optional: gets what platter_chain_verify() is to read back later */
    platter_watcher watcher;
    /* Optional: is told, before the first write, of steps that the change puts out of reach.
     * Returning false stops it. */
    bool (*forewarn)(void *context, const platter_notes *warnings);
    /* Optional: is called at each barrier, with that step's index. Returning false stops it. */
    bool (*at_barrier)(void *context, size_t index, platter_error *error);
    bool leaves_no_change; /* it ends with the old bytes, so its record is only for a cut */
    void *context;
} platter_apply_options;

/* On failure the message says what state the disk is in. If the undo record cannot be made,
 * nothing is written and the error's kind is PLATTER_ERROR_NO_UNDO. */
bool platter_plan_apply(const platter_plan *plan, const platter_apply_options *options,
                        platter_error *error);
/* Reads back what the plans of a chain have added to `options->sums`. If that fails, they count as
 * cut off. */
bool platter_chain_verify(platter_disk *disk, const platter_apply_options *options,
                          platter_error *error);

#endif
