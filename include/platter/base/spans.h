/* Sets of bytes on a disk. A zeroed set is empty. */
#ifndef PLATTER_SPANS_H
#define PLATTER_SPANS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "platter/base/list.h"

/* From `start` up to but not including `end`. */
typedef struct {
    uint64_t start, end;
} platter_span;

/* A set is normalised when its spans are in order and apart, as adding them in order leaves it. All
 * functions but the first three need normalised sets, and leave them so. */
typedef struct {
    platter_span *items;
    size_t count, capacity;
    bool incomplete; /* memory ran out, here or in a set that this one came from */
} platter_spans;

void platter_spans_add(platter_spans *set, uint64_t start, uint64_t end);
void platter_spans_normalise(platter_spans *set);
void platter_spans_free(platter_spans *set);

platter_spans platter_spans_copy(const platter_spans *set);
/* A copy at another offset; `by` may have wrapped around, for a lower one. */
platter_spans platter_spans_moved(const platter_spans *set, uint64_t by);
/* Fills in the gaps that are no longer than this. */
void platter_spans_bridge(platter_spans *set, uint64_t gap_bytes);
/* Union, difference and intersection. */
void platter_spans_join(platter_spans *set, const platter_spans *other);
void platter_spans_subtract(platter_spans *set, const platter_spans *other);
void platter_spans_intersect(platter_spans *set, const platter_spans *other);

/* The first span that ends after `offset`, or the count. */
size_t platter_spans_seek(const platter_spans *set, uint64_t offset);
bool platter_spans_touch(const platter_spans *set, uint64_t start, uint64_t end);
bool platter_spans_meet(const platter_spans *set, const platter_spans *other);
uint64_t platter_spans_total(const platter_spans *set);

/* A set of one span, for use as an operand. */
#define PLATTER_ONE_SPAN(start, end)                                                               \
    (&(const platter_spans){&(platter_span){start, end}, 1, 1, false})

#endif
