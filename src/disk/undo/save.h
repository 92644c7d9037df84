/* The parts of making a record. */
#ifndef PLATTER_DISK_UNDO_SAVE_H
#define PLATTER_DISK_UNDO_SAVE_H

#include "base/common.h"
#include "disk/undo/store.h"

typedef struct {
    const platter_plan *plan;
    const platter_undo_store *store;
    platter_undo_store fitted; /* the same, where its file system has less room than the limit */
    platter_apply_options options; /* with that */
    record_saver saver;
    undo_record *record;
    platter_undo_context *context; /* NULL without callbacks */
    disk_history history;
    platter_spans written;
    platter_spans spare; /* of that, what is free now and not saved yet */
    platter_spans *shared;
    uint64_t reserved_bytes; /* of the limit, for what streams will save */
} saving;

static inline uint64_t limit_of(const saving *state)
{
    return MIN(state->store->record_limit_bytes, state->store->total_limit_bytes);
}

/* save_losses.c */
/* What in `set` an earlier step relies on or checks. */
platter_spans platter_save_needed_by(const saving *state, const history_step *step,
                                     const platter_spans *set);
/* Finds the earlier steps whose data this one overwrites unsaved. It adds warnings or, if
 * `warnings` is NULL, marks their records. */
bool platter_save_tell_losses(const saving *state, platter_notes *warnings, platter_error *error);
bool platter_save_forewarn(const saving *state, platter_error *error);
/* save_evidence.c */
bool platter_save_add_evidence(saving *state, platter_error *error);

#endif
