/* Telling a person how far a long task has got. */
#ifndef PLATTER_PROGRESS_H
#define PLATTER_PROGRESS_H

#include <stdint.h>

#include "platter/base/error.h"

typedef enum {
    PLATTER_PHASE_SAVING, /* old data, for undo */
    PLATTER_PHASE_WRITING,
    PLATTER_PHASE_SEARCHING,
    PLATTER_PHASE_CHECKING, /* a source, before any of it is written */
    PLATTER_PHASE_READING,
    PLATTER_PHASE_VERIFYING,
    PLATTER_PHASE_FINISHING, /* writing on though asked to stop, since that would lose files */
    PLATTER_PHASE_TESTING,
} platter_phase;

/* A total of 0 is unknown. Returning false asks to stop at the next safe point. */
typedef bool platter_progress(void *context, platter_phase phase, uint64_t done_bytes,
                              uint64_t total_bytes);

typedef struct {
    platter_progress *tell; /* may be NULL */
    void *context;
} platter_watcher;

/* Fails, as PLATTER_ERROR_CANCELLED, if the watcher asks to stop. */
bool platter_watcher_tell(const platter_watcher *watcher, platter_phase phase, uint64_t done_bytes,
                          uint64_t total_bytes, platter_error *error);

/* Puts progress into words. A zeroed one is ready. */
typedef struct {
    platter_phase phase;
    int64_t started_ms; /* of the phase */
    int64_t due_ms;
    char line[200]; /* Written: 1 GiB of 2 GiB (50%), 20 MiB/s, 0:51 left */
} platter_meter;

int64_t platter_clock_ms(void);
/* True if `line` is new, which it is ten times a second at most. */
bool platter_meter_update(platter_meter *meter, int64_t now_ms, platter_phase phase,
                          uint64_t done_bytes, uint64_t total_bytes);

#endif
