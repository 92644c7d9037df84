#include "platter/base/spans.h"

#include "base/common.h"
#include "platter/base/list.h"

void platter_spans_add(platter_spans *set, uint64_t start, uint64_t end)
{
    platter_span *last = set->count > 0 ? &set->items[set->count - 1] : NULL;
    if (start >= end)
        return;
    if (last == NULL || start < last->start || start > last->end) {
        if ((last = PLATTER_APPEND(set)) == NULL) {
            set->incomplete = true;
            return;
        }
        last->start = start;
    }
    last->end = MAX(last->end, end);
}

void platter_spans_bridge(platter_spans *set, uint64_t gap_bytes)
{
    size_t count = 0;
    for (size_t i = 0; i < set->count; i++) {
        platter_span *last = count > 0 ? &set->items[count - 1] : NULL;
        if (last != NULL && set->items[i].start - MIN(set->items[i].start, last->end) <= gap_bytes)
            last->end = MAX(last->end, set->items[i].end);
        else
            set->items[count++] = set->items[i];
    }
    set->count = count;
}

void platter_spans_normalise(platter_spans *set)
{
    PLATTER_SORT(set, compare_first_fields);
    platter_spans_bridge(set, 0);
}

void platter_spans_free(platter_spans *set)
{
    free(set->items);
    *set = (platter_spans){0};
}

platter_spans platter_spans_moved(const platter_spans *set, uint64_t by)
{
    platter_spans copy = {.incomplete = set->incomplete};
    for (size_t i = 0; i < set->count; i++)
        platter_spans_add(&copy, set->items[i].start + by, set->items[i].end + by);
    return copy;
}

platter_spans platter_spans_copy(const platter_spans *set)
{
    return platter_spans_moved(set, 0);
}

void platter_spans_join(platter_spans *set, const platter_spans *other)
{
    set->incomplete |= other->incomplete;
    for (size_t i = 0; i < other->count; i++)
        platter_spans_add(set, other->items[i].start, other->items[i].end);
    platter_spans_normalise(set);
}

static void sift(platter_spans *set, const platter_spans *other, bool keep)
{
    platter_spans result = {.incomplete = set->incomplete || other->incomplete};
    for (size_t i = 0; i < set->count; i++) {
        const platter_span own = set->items[i];
        uint64_t at = own.start;
        for (size_t k = platter_spans_seek(other, at);
             k < other->count && other->items[k].start < own.end; k++) {
            const uint64_t start = MAX(at, other->items[k].start),
                           end = MIN(own.end, other->items[k].end);
            platter_spans_add(&result, keep ? start : at, keep ? end : start);
            at = end;
        }
        if (!keep)
            platter_spans_add(&result, at, own.end);
    }
    free(set->items);
    *set = result;
}

void platter_spans_subtract(platter_spans *set, const platter_spans *other)
{
    sift(set, other, false);
}

void platter_spans_intersect(platter_spans *set, const platter_spans *other)
{
    sift(set, other, true);
}

size_t platter_spans_seek(const platter_spans *set, uint64_t offset)
{
    size_t low = 0;
    for (size_t high = set->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (set->items[middle].end <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool platter_spans_touch(const platter_spans *set, uint64_t start, uint64_t end)
{
    const size_t index = platter_spans_seek(set, start);
    return start < end && index < set->count && set->items[index].start < end;
}

bool platter_spans_meet(const platter_spans *set, const platter_spans *other)
{
    for (size_t i = 0; i < set->count; i++)
        if (platter_spans_touch(other, set->items[i].start, set->items[i].end))
            return true;
    return false;
}

uint64_t platter_spans_total(const platter_spans *set)
{
    uint64_t total = 0;
    for (size_t i = 0; i < set->count; i++)
        total += set->items[i].end - set->items[i].start;
    return total;
}
