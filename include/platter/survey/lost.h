/* What the search for lost volumes has found. */
#ifndef PLATTER_LOST_H
#define PLATTER_LOST_H

#include "platter/base/progress.h"
#include "platter/survey/survey.h"

typedef struct platter_search platter_search;

typedef struct {
    uint64_t start_lba, sector_count;
    platter_basis basis;
    bool is_listed; /* the table has an entry that holds it, and it needs no mending */
    bool is_chosen; /* it gets an entry: no other overlaps it, or it is preferred */
    bool has_rival;
    bool is_unsized; /* it does not say where it ends */
    const platter_volume *volume;
    const platter_notes *names; /* a few, from its root */
} platter_found;

/* In disk order; false past the last. */
bool platter_search_at(const platter_search *search, size_t index, platter_found *found);
/* Prefers it to those that it overlaps. False for mere traces. */
bool platter_search_choose(platter_search *search, size_t index);
/* That volume as it is once mended. The caller closes `region->disk`. */
bool platter_search_view(const platter_search *search, size_t index, platter_region *region,
                         platter_error *error);
const platter_spans *platter_search_unreadable(const platter_search *search);

/* A find and what was skipped, in words. */
void platter_search_lines(const platter_search *search, platter_notes *lines);

/* Whether a disk without partitions has traces of a volume. */
bool platter_survey_has_traces(const platter_survey *survey);

const char *platter_traces_hint(void);

#endif
