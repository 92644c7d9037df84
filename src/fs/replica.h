/* A sparse copy of a volume, for another program to resize. What that changes then joins a plan. */
#ifndef PLATTER_FS_REPLICA_H
#define PLATTER_FS_REPLICA_H

#include "base/process.h"
#include "platter/fs/row.h"
#include "platter/source/image.h"

/* Places are on the volume. */
typedef struct {
    const platter_resizing *job;
    platter_image *file; /* it belongs to the plan */
    platter_spans live;
    platter_spans present;         /* what the replica has been given of that */
    char said[PROCESS_TAIL_BYTES]; /* by the last program */
} replica;

/* It must be freed even after a failure. */
bool platter_replica_start(replica *copy, const platter_resizing *job, platter_plan *plan,
                           platter_error *error);
void platter_replica_free(replica *copy);
/* Gives it all that is live of what is wanted. */
bool platter_replica_fill(replica *copy, const platter_spans *wanted, platter_error *error);
/* Takes for present whatever another program has put in it that is not zeros. */
bool platter_replica_note_contents(replica *copy, platter_error *error);
/* Runs a program of this package. `words` come after its name, up to NULL. */
bool platter_replica_run(replica *copy, const char *program, const char *package,
                         const char *const *words, platter_error *error);
/* The number that follows these words in what the last program said, or 0. */
uint64_t platter_replica_figure(const replica *copy, const char *words);
/* Plans all that differs from the volume now. */
bool platter_replica_plan(const replica *copy, platter_plan *plan, platter_error *error);

#endif
