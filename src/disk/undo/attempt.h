/* An undo while it is being considered. */
#ifndef PLATTER_DISK_UNDO_ATTEMPT_H
#define PLATTER_DISK_UNDO_ATTEMPT_H

#include "disk/undo/store.h"

/* An undo by one record. */
typedef struct attempt {
    store_item item;
    undo_record record;
    platter_supplier supplier;
    platter_origin origin;
    platter_plan plan;
    platter_plan outline;
    platter_disk *then;        /* the view of that: the disk as the undo leaves it */
    struct attempt *earlier;   /* the record that this one continues, tried on `then` */
    platter_spans overwritten; /* of what the record has kept */
    bool is_foreign;           /* the record is of another disk */
    bool is_touched;           /* something else has written where the change did */
    bool has_rival;            /* another disk's record fits as well */
    bool is_orphan;            /* the record that it continues is gone */
    bool is_at_home;           /* it is of a move, and nothing is left to move back */
    platter_spans in_use;      /* by the table and the partitions, in that case */
    platter_judgement verdict;
    platter_spans affected; /* what is restored, or spoilt */
    bool is_housekept;      /* all that others have added is housekeeping, */
    platter_notes chores;   /* such as this */
    platter_notes remarks;
} attempt;

typedef struct {
    const platter_undo_store *store;
    platter_disk *disk;
    platter_disk *view; /* of that, as the chosen record has it */
    const platter_undo_options *options;
    platter_apply_options applying;
    disk_history history;
    uint64_t first_choice; /* what a second try must be of; 0 in the first */
    bool forgives;         /* sectors that cannot be written */
} undoing;

/* attempt.c */
/* Loads a record, and works out what it would give. The attempt must be ended even after a failure.
 */
bool platter_attempt_start(const undoing *state, const store_item *item, platter_disk *disk,
                           attempt *own, platter_error *error);
/* The same for one that has its record already. */
bool platter_attempt_start_loaded(const undoing *state, platter_disk *disk, attempt *own,
                                  platter_error *error);
void platter_attempt_end(attempt *own);
bool platter_attempt_is_exact(const attempt *own);

/* choose.c */
/* Starts one for the disk's last change. `*buried` says whether forced undos lie on top of that. */
bool platter_attempt_last(undoing *state, attempt *own, bool *buried, platter_error *error);
/* Adds the other records of a change that has several. */
bool platter_attempt_chain(const undoing *state, attempt *own, platter_error *error);

#endif
