/* Undo: the records that the executor keeps of what it overwrites, and going back by them. The
 * protocol, and why it is safe, is in src/disk/undo/record.h. */
#ifndef PLATTER_DISK_UNDO_PRIVATE_H
#define PLATTER_DISK_UNDO_PRIVATE_H

#include "disk/apply.h"
#include "disk/undo/callbacks.h"
#include "platter/disk/undo.h"

typedef struct platter_undo_store {
    char folder[1024];        /* empty if the user has no home */
    char former_folder[1024]; /* where root's records under sudo -E used to go; only read, or empty
                               */
    uint64_t record_limit_bytes;
    uint64_t total_limit_bytes;              /* of all records, of all disks */
    const platter_undo_callbacks *callbacks; /* NULL: disks are mere bytes */
} platter_undo_store;

/* From XDG_STATE_HOME or HOME, PLATTER_UNDO_LIMIT and PLATTER_UNDO_TOTAL. */
bool platter_undo_store_init(platter_undo_store *store, const platter_undo_callbacks *callbacks,
                             platter_error *error);

/* The changes to a disk that can be undone, newest first. */
bool platter_undo_list(const platter_undo_store *store, platter_disk *disk,
                       platter_undo_steps *steps, platter_error *error);
typedef enum { PLATTER_NO_WAY_BACK, PLATTER_BACK_BY_RECORD, PLATTER_BACK_BY_LOG } platter_way_back;
/* For the change that the disk is marked with, or that concerns this partition of it. */
platter_way_back platter_undo_find_way_back(const platter_undo_store *store, platter_disk *disk,
                                            platter_mark *mark);
/* Tells a plan where the last `depth` steps still have data, so that new files go elsewhere first.
 */
void platter_undo_avoid(const platter_undo_store *store, size_t depth, platter_plan *plan);
/* For a dry run: adds a warning for each step that applying the plan would put out of reach. */
void platter_undo_foresee(const platter_undo_store *store, const platter_plan *plan,
                          platter_notes *notes);
/* Deletes the records of a disk or, where `disk` is NULL, of an image that was at `path`. */
bool platter_undo_forget(const platter_undo_store *store, platter_disk *disk, const char *path,
                         bool dry_run, size_t *count, platter_error *error);

typedef struct {
    bool force; /* even on another disk, over later changes, or with files that would be wrong */
    bool dry_run;
    /* Optional, in a dry run: is shown the disk as the undo would leave it. */
    bool (*preview)(platter_disk *now, platter_disk *then, platter_notes *notes,
                    platter_error *error);
    /* Optional: is asked whether to go over others' housekeeping, which the notes name. Without it
     * that is refused, but for a dry run. */
    bool (*agree)(void *context, const platter_notes *notes, platter_error *error);
    /* Optional: is shown what each record would leave, before anything is written. */
    bool (*vet)(platter_disk *then, platter_error *error);
    void *context;
    bool skips_verify;
    platter_watcher watcher;
} platter_undo_options;

/* Takes back the newest change, and drops its record. A VHD's footer must be exposed. Whether it
 * refuses or is forced, warnings in `notes` name the files that are not as they were. */
bool platter_undo_last(const platter_undo_store *store, platter_disk *disk,
                       const platter_undo_options *options, platter_notes *notes,
                       platter_error *error);

#endif
