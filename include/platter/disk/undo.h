/* Undo: the records that the executor keeps of what it overwrites, and going back by them. */
#ifndef PLATTER_UNDO_H
#define PLATTER_UNDO_H

#include "platter/base/notes.h"
#include "platter/disk/apply.h"

typedef struct platter_undo_store {
    char folder[1024]; /* empty if the user has no home */
    uint64_t record_limit_bytes;
    uint64_t total_limit_bytes; /* of all records, of all disks; the oldest go first */
} platter_undo_store;

/* From XDG_STATE_HOME or HOME, PLATTER_UNDO_LIMIT and PLATTER_UNDO_TOTAL. */
bool platter_undo_store_init(platter_undo_store *store, platter_error *error);

typedef struct {
    int64_t time;
    char description[256];
    uint64_t record_bytes;
    bool finished; /* otherwise the change, or its undo, was cut off */
    bool damaged;
} platter_undo_step;

typedef PLATTER_LIST(platter_undo_step) platter_undo_steps;

/* The changes to a disk that can be undone, newest first. */
bool platter_undo_list(const platter_undo_store *store, const platter_disk *disk,
                       platter_undo_steps *steps, platter_error *error);

typedef struct {
    bool force; /* even on another disk, or over later changes */
    bool dry_run;
    /* Optional, in a dry run: is shown the plan that would be applied. */
    bool (*preview)(const platter_plan *plan, platter_notes *notes, platter_error *error);
    platter_progress *progress;
    void *context;
} platter_undo_options;

/* Takes back the newest change, and drops its record. A VHD's footer must be exposed. */
bool platter_undo_last(const platter_undo_store *store, platter_disk *disk,
                       const platter_undo_options *options, platter_notes *notes,
                       platter_error *error);

#endif
