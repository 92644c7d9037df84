/* What another program works on in place of a volume. Its changes then join a plan.
 *
 * Where the program's I/O can be intercepted, a replica is an overlay. Elsewhere it is a whole copy
 * in a scratch file. Either way the program reads the volume's own bytes, and blanks past its end.
 */
#ifndef PLATTER_FS_REPLICA_H
#define PLATTER_FS_REPLICA_H

#include "base/process.h"
#include "fs/ops.h"
#include "platter/base/io.h"

enum { REPLICA_WORDS = 32 }; /* at most, in a command or its settings */

typedef struct {
    const char *package;
    bool resolves_paths; /* its programs refuse a file without a real name */
} toolset;

typedef struct {
    const toolset *tools;
    platter_region old;  /* the volume, which is empty if there is none yet */
    uint64_t size_bytes; /* of the replica, if that is more */
    uint64_t need_bytes; /* about how much the programs write that is not on the disk already */
    platter_watcher watcher;
    bool intercepts; /* interception is known to work here, so it needs no self-test */
} replica_setup;

/* Offsets are on the volume. */
typedef struct {
    replica_setup setup;
    platter_region region;    /* to read and write it by */
    char path[PATH_MAX + 16]; /* for a program to open */
    process last;

    int window_fd; /* -1 for a copy */
    platter_scratch_folder folder;
    bool planned; /* so the plan owns its disk */
} replica;

/* It must be closed even after a failure. */
bool platter_replica_open(replica *copy, const replica_setup *setup, platter_error *error);
void platter_replica_close(replica *copy);
/* Takes whole sectors. */
bool platter_replica_write(replica *copy, uint64_t offset, const uint8_t *bytes, size_t length,
                           platter_error *error);
/* Runs `words[0]`. Both lists end in NULL, and `settings` may be NULL. */
bool platter_replica_run(replica *copy, const char *const *words, const char *const *settings,
                         platter_error *error);
/* The number that follows these words in what the last program said, or 0. */
uint64_t platter_replica_figure(const replica *copy, const char *words);
/* Until it is called with NULL, adds to `set` at least what programs read of the old volume. */
void platter_replica_log_reads(replica *copy, platter_spans *set);

typedef struct {
    uint64_t size_bytes;             /* of the volume now */
    const platter_spans *free_space; /* of the old volume, or NULL */
    /* The file system's own checker, which is shown the disk as the plan would leave it. */
    bool (*check)(replica *result, platter_error *error);
} replica_outcome;

/* Plans all that was changed, or fails and plans nothing. */
bool platter_replica_plan(replica *copy, const replica_outcome *outcome, platter_plan *plan,
                          platter_error *error);

#endif
