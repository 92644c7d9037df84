/* The executor: the only code that writes to a disk. */
#ifndef PLATTER_APPLY_H
#define PLATTER_APPLY_H

#include "platter/plan.h"

/* Told of the work done. Returning false asks to stop at the next safe point. */
typedef bool platter_progress(void *context, uint64_t done_bytes, uint64_t total_bytes);

typedef struct {
    platter_progress *progress; /* may be NULL */
    void *context;
} platter_apply_options;

/* On failure the message says what state the disk is in. */
bool platter_plan_apply(const platter_plan *plan, const platter_apply_options *options,
                        platter_error *error);

#endif
