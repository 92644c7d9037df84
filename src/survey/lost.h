/* The search for volumes that no table lists any more. */
#ifndef PLATTER_SURVEY_LOST_PRIVATE_H
#define PLATTER_SURVEY_LOST_PRIVATE_H

#include "platter/survey/lost.h"
#include "survey/survey.h"

typedef struct platter_find {
    platter_candidate candidate;
    uint64_t clue_offset;
    platter_volume volume;
    platter_notes names;       /* a few, from its root */
    platter_partition listing; /* what an EBR says of it, if it has sectors */
    bool is_listed;            /* the table has an entry that holds it, and it needs no mending */
    bool is_empty, is_damaged;
    uint64_t room_end; /* where the table has its entry end, or the next begin */

    /* Among those that overlap. */
    bool is_sound;       /* its checker passes it */
    bool is_overwritten; /* another starts among its files */
    bool is_dropped;
    bool is_chosen;                   /* it is to have an entry */
    size_t preference;                /* higher for the user's later choices; otherwise 0 */
    const struct platter_find *rival; /* one that it overlaps, chosen if possible; or NULL */
} platter_find;

struct platter_search {
    const platter_survey *survey;
    uint32_t codepage;
    uint64_t cylinders[2];                    /* their likely sizes, in bytes */
    size_t choices;                           /* that the user has made */
    platter_disk *disk;                       /* the disk, with zeros where it cannot be read */
    PLATTER_LIST(platter_find) finds;         /* in disk order */
    PLATTER_LIST(platter_partition) listings; /* of all the EBRs that were met */
    platter_spans unreadable;
    platter_geometry geometry; /* that the volumes were made for */
};

/* The survey must outlive it. In a `range`, which may be NULL, every sector is read. NULL on
 * failure. */
platter_search *platter_search_run(const platter_survey *survey, const platter_settings *settings,
                                   const platter_span *range, const platter_watcher *watcher,
                                   platter_error *error);
/* Takes a platter_search, or NULL. */
void platter_search_free(void *object);
/* The volume as it is once mended. The caller closes `region->disk`. */
bool platter_find_view(const platter_find *find, platter_region *region, platter_error *error);

typedef bool platter_find_filter(const platter_survey *survey, const platter_find *find);
/* A quick look at the first mebibytes of a region in which nothing is recognised, and no further
 * than `stop`. True if there are traces of a volume that `counts`, which may be NULL. `*first`
 * comes without mends or names. */
bool platter_search_quickly(const platter_survey *survey, const platter_region *region,
                            uint64_t stop, platter_find_filter *counts, platter_find *first);

#endif
